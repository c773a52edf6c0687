"""Smooth convex constraints (Theorem 2): Clarabel finds an optimum, and HiGHS settles the ties."""

from dataclasses import replace
from typing import cast

import numpy as np
from scipy.sparse import csr_array, vstack

from flowauction.base.arrays import Flags, Floats
from flowauction.base.errors import SolverError
from flowauction.constraints.constraint import Solution
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.engines.base import Engine
from flowauction.engines.highs.engine import NewRelaxation, optima_or_refusal
from flowauction.engines.highs.model import Model
from flowauction.engines.highs.optima import Optima
from flowauction.engines.highs.prices import Pricing
from flowauction.engines.highs.sqp import (
    MET,
    TIED,
    UNSETTLED,
    Curves,
    Multipliers,
    Polytope,
    independent_rows,
    maximise_within_curves,
)
from flowauction.solvers.scaling import unit_for

BETTER_POINT = 1e-6
"""The optimum was missed if the tangents allow a point better by this part of the costs."""
SAME_DIRECTION = 1e-6
"""Rows that differ by less than this say the same, as curvatures are known no better."""


class Curved(Optima):
    """The optima among the points that also meet the smooth constraints.

    All optima of a linear objective agree in every direction in which a binding constraint
    bends. So once one optimum is known, linear equations keep the rest, and HiGHS can go on.
    Those stay in the model, which therefore serves only once.
    """

    largest_flow = 1.0
    largest_cost = 1.0
    blur = 1e-8

    def __init__(self, model: Model, lower: Floats, upper: Floats) -> None:
        super().__init__(model, lower, upper)
        assert model.feasible.convex
        self.multipliers: list[Multipliers] = []
        """Those of the smooth constraints that bind, for each objective so far."""
        self._curves = Curves(model.feasible.convex, model.formulation.unit)
        self._matrix = model.formulation.matrix

    def narrow(self, objective: Floats) -> Floats:
        """Keep only the optima of one more objective. Returns the rows' duals for it."""
        scale = unit_for(np.where(self.free, objective, 0.0), 1.0)
        cost = np.where(self.free, objective, 0.0) / scale
        self.x, duals, _ = self.probe(cost)
        multipliers: Multipliers = {}
        # A constraint that only touches may still leave no room along the linear optima.
        pinned = {key for earlier in self.multipliers for key in earlier}
        in_the_way = [
            key
            for key, value in self._curves.tightest(self.x)
            if value > (MET if key in pinned else -MET)
        ]
        if in_the_way:
            self.x, multipliers = maximise_within_curves(
                cost, self._polytope(), self._curves, self.x, in_the_way
            )
            multipliers = {key: price for key, price in multipliers.items() if price > TIED}
            self._pin(multipliers)
            duals = self._confirm(cost)

        unit = self.model.formulation.unit
        self.multipliers.append({key: price * scale * unit for key, price in multipliers.items()})
        reduced = cost - self._matrix.T @ duals
        self.model.program.tighten(duals > TIED)
        self.fix(
            self.free & (np.abs(reduced) > TIED), np.where(reduced > 0, self.upper, self.lower)
        )
        if multipliers:
            self._fix_stuck()
        return duals * scale

    def _polytope(self) -> Polytope:
        program = self.model.program
        return Polytope(
            matrix=self._matrix,
            limit=program.limit,
            tight=program.tight,
            lower=self.lower,
            upper=self.upper,
        )

    def _pin(self, multipliers: Multipliers) -> None:
        """Add equations that keep the binding constraints' gradients and bends as they are."""
        if not multipliers:
            return
        tangents = [self._curves.tangent(key, self.x) for key in multipliers]
        rows = np.vstack([part for t in tangents for part in (t.curvature.toarray(), t.gradient)])
        rows *= self.free
        size = np.abs(rows).max(axis=1)
        rows = rows[size > 0] / size[size > 0, None]
        rows = rows[independent_rows(rows, SAME_DIRECTION)]
        self.model.program.add_rows(csr_array(rows), rows @ self.x, rows @ self.x)
        self._matrix = csr_array(vstack([self._matrix, csr_array(rows)]))

    def _confirm(self, cost: Floats) -> Floats:
        """Have HiGHS find the optimum again within the pins, and return its duals."""
        x, duals, _ = self.probe(cost)
        if cost @ (x - self.x) > BETTER_POINT * np.abs(cost).sum():
            raise SolverError(UNSETTLED)
        if not self._curves.broken(x):
            self.x = x
        return duals

    def _fix_stuck(self) -> None:
        """Fix what the equations hold at a bound: their rounding would else bind the others."""
        x = self.point()
        inwards = self.free * ((x == self.lower).astype(float) - (x == self.upper))
        while inwards.any():
            can_move = inwards * (self.probe(inwards).x - x) > 10 * self.blur
            if not can_move.any():
                break
            inwards[can_move] = 0.0
        self.fix(inwards != 0, x)


class WithSmoothConstraints(Engine):
    """Solves rows and smooth constraints. A `quick` engine for the rows alone is tried first."""

    def __init__(self, feasible: FeasibleSet, new_relaxation: NewRelaxation, quick: Engine) -> None:
        super().__init__(feasible)
        self._new_relaxation = new_relaxation
        self._quick = quick

    def allocate(self, budget: Floats) -> Solution:
        """The rows' own optimum if it meets the smooth constraints, and else the curved one."""
        solution = self._quick.allocate(budget)
        if self._holds(solution.flow):
            return solution
        relaxation = self._new_relaxation()
        optima = cast(Curved, optima_or_refusal(relaxation, budget))
        flow = relaxation.first_in_order(optima, depth=len(budget))
        smooth_prices = Solution(flow, np.zeros(len(solution.price)), optima.multipliers[0])
        pricing = Pricing(relaxation.model, flow, relaxation.taking_part(budget), 10 * optima.blur)
        return replace(smooth_prices, price=pricing.lowest_beside(budget, smooth_prices, TIED))

    def flows(self, budget: Floats) -> Floats:
        """The same allocation, without its prices."""
        flow = self._quick.flows(budget)
        if self._holds(flow):
            return flow
        relaxation = self._new_relaxation()
        return relaxation.first_in_order(optima_or_refusal(relaxation, budget), depth=len(budget))

    def lost_ties(self, budget: Floats, solution: Solution) -> Flags:
        """Whom another optimal allocation gives more."""
        relaxation = self._new_relaxation()
        return relaxation.could_get_more(optima_or_refusal(relaxation, budget), solution.flow)

    def _holds(self, flow: Floats) -> bool:
        assert self.feasible.convex
        return self.feasible.convex.holds(flow, MET)
