"""The largest Σ budget·flow, by HiGHS."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from flowauction.base.arrays import Floats
from flowauction.base.errors import SolverError
from flowauction.base.watch import Watch
from flowauction.mechanism.problem import Problem
from flowauction.mechanism.setting import Setting
from flowauction.solvers.lp import LinearProgram, unit_for
from flowauction.solvers.mip import IntegerProgram
from flowauction.verify.arcs import add_arcs

HELD_WITHIN = 1e-10
"""A flow that is held may fall short by this part, lest rounding put it over a capacity."""


class Held(NamedTuple):
    """A request whose flow is given."""

    request: int
    flow: float


class Optimiser:
    """One model for many budgets. Convex constraints enter as tangents, which can only widen it."""

    def __init__(self, setting: Setting, watch: Watch | None = None) -> None:
        problem = self.problem = setting.problem
        self.watch = watch or Watch("The cross-check")
        edges, self.known = problem.contested, set[Hashable]()
        limit, size = problem.capacity[edges], len(problem.demand)
        if problem.routing or not (problem.packing and limit.any()):
            sizes = problem.ceiling
        else:
            sizes = limit
        self.unit = unit_for(sizes, 2.0**7 if problem.discrete or problem.routing else 2.0**14)
        self.width = size + len(problem.sides or ())
        if problem.discrete:
            self.program: LinearProgram = _integer_program(problem, self.unit, self.watch)
        else:
            self.program = LinearProgram(np.zeros(size), problem.ceiling / self.unit, presolve=True)
            self.program.add_rows(
                problem.matrix(edges), np.full(len(edges), -np.inf), limit / self.unit
            )
        if problem.routing:
            add_arcs(self.program, problem.routing, self.unit)

    def add_tangent(self, key: Hashable, point: Floats) -> None:
        assert self.problem.convex
        value, gradient, _ = self.problem.convex.tangent(key, point)
        size = unit_for(gradient, 1.0)
        self.program.add_row(gradient / size, float(gradient @ point - value) / size / self.unit)
        self.known.add(key)

    def relaxed(self, budget: Floats, held: Held | None = None) -> Floats:
        """An optimum within the tangents so far: the flows, and then any lesser loads."""
        self.watch.tick()
        present = np.isfinite(budget)
        upper, cost = present * self.problem.ceiling / self.unit, np.where(present, budget, 0.0)
        # What is too small for HiGHS to see may have a budget that would drown all the others.
        unseen = np.flatnonzero((upper > 0) & (upper < 1e-8) & self.problem.plain)
        upper[unseen] = cost[unseen] = 0.0
        lower = np.zeros(len(upper))
        if held and held.request not in unseen:
            upper[held.request] = held.flow / self.unit
            lower[held.request] = upper[held.request] * (1 - HELD_WITHIN)
        self.program.bound(np.arange(len(upper)), lower, upper)
        top = 2.0**7 if self.problem.discrete else 2.0**14
        point, problem = (
            self.program.maximise(cost / unit_for(cost, top)).x * self.unit,
            self.problem,
        )
        room = problem.capacity.copy()
        for i in sorted(unseen[budget[unseen] > 0], key=lambda i: -budget[i]):
            edges = problem.uses[[problem.route[i]]].indices
            point[i] = room[edges].min(initial=problem.demand[i])
            room[edges] -= point[i]
        return point[: self.width]

    def best(self, budget: Floats, held: Held | None = None) -> float:
        """The optimum. It raises `Infeasible` if a flow is `held` that does not fit."""
        convex = self.problem.convex
        for _ in range(2000):
            point = self.relaxed(budget, held)
            broken = [
                key
                for key, value in (convex.tightest(point) if convex else ())
                if value > 1e-11 and not (convex and convex.linear and key in self.known)
            ]
            if not broken:
                return float(np.where(np.isfinite(budget), budget, 0.0) @ point[: len(budget)])
            for key in broken:
                self.add_tangent(key, point)
        raise SolverError("the cross-check did not converge on its convex constraints.")


def _integer_program(problem: Problem, unit: float, watch: Watch) -> IntegerProgram:
    """A lesser load is its first sum less a relief, which is the first's lead over the second or 0.

    The variables are the flows, the loads, the reliefs, whether each is taken, and who is served.
    """
    demand, sides, edges = problem.ceiling / unit, problem.sides, problem.contested
    size, count = len(demand), len(sides or ())
    widths = [size, count, count, count, size]
    sums = sides.sums(problem.ceiling) / unit if sides else np.zeros((2, 0))
    upper = np.concatenate(
        [demand, sums[0], sums[0], np.ones(count), problem.least > 0], dtype=np.float64
    )
    program = IntegerProgram(0 * upper, upper, np.arange(size + 2 * count, len(upper)), watch)

    def at_most(blocks: dict[int, object], limit: Floats) -> None:
        parts = [blocks.get(k, (len(limit), width)) for k, width in enumerate(widths)]
        matrix = csr_array(hstack([csr_array(part) for part in parts]))  # type: ignore[call-overload]
        program.add_rows(matrix, np.full(len(limit), -np.inf), limit)

    own, one = eye_array(size, format="csr")[problem.least > 0], eye_array(count)
    at_most({0: own, 4: -own @ diags_array(demand)}, np.zeros(own.shape[0]))
    at_most(
        {0: -own, 4: own @ diags_array(problem.least_within_ceiling / unit)}, np.zeros(own.shape[0])
    )
    loads: dict[int, object] = {0: problem.matrix(edges)}
    if sides:
        first, second = sides.members[:count], sides.members[count:]
        ahead = sides.ahead.reshape(2, -1) / unit
        loads[1] = eye_array(count + 1, count, format="csr")[sides.of_row[edges]]
        at_most({0: first, 1: -one, 2: -one}, -ahead[0])
        at_most({2: one, 3: diags_array(-sums[0])}, np.zeros(count))
        at_most({0: second - first, 2: one, 3: diags_array(sums[1])}, sums[1] + ahead[0] - ahead[1])
    at_most(loads, problem.capacity[edges] / unit)
    return program
