"""The largest Σ budget × flow, by HiGHS, in a model that shares no code with the engines'."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints, columns_of
from flowauction.base.errors import SolverError
from flowauction.base.watch import Watch
from flowauction.constraints.constraint import Kind
from flowauction.mechanism.setting import Setting
from flowauction.solvers.program import Program
from flowauction.solvers.scaling import unit_for
from flowauction.verify.arcs import add_arcs
from flowauction.verify.switches import integer_program

LARGE_SCALE = 2.0**14
"""Scaled to this, rounding stays below HiGHS's tolerance and small numbers stay above it."""
SMALL_SCALE = 2.0**7
"""Integer programs and flows over arcs add up more rounding, and need this lower scale."""
TOO_SMALL_TO_SEE = 1e-8
"""HiGHS may take a scaled flow below this for 0."""
HELD_WITHIN = 1e-10
"""A flow that is held may fall short by this part, lest rounding put it over a capacity."""
BROKEN = 1e-11
"""A convex constraint whose value is above this gets a tangent."""
MOST_ROUNDS = 2000


class Held(NamedTuple):
    """A request whose flow is given."""

    request: int
    flow: float


class Optimiser:
    """One model for many budgets. Convex constraints enter as tangents, which can only widen it."""

    def __init__(
        self, setting: Setting, watch: Watch | None = None, choices_of: Floats | None = None
    ) -> None:
        """With `choices_of`, the discrete choices are fixed as that allocation has made them."""
        feasible = setting.feasible
        self._least = np.zeros(len(feasible.demand))
        self._most = feasible.ceiling
        if choices_of is not None:
            self._least, self._most, _ = feasible.choices_of(choices_of)
            feasible = feasible.with_sides_of(choices_of)
        has_choices = feasible.discrete and choices_of is None
        self._feasible = feasible
        self._watch = watch or Watch("The cross-check")
        self._tangents: set[Hashable] = set()
        self._point_size = len(feasible.point(feasible.demand))
        self._largest_cost = SMALL_SCALE if setting.feasible.discrete else LARGE_SCALE

        rows = feasible.contested
        limit = feasible.limit[rows]
        if feasible.free_routes:
            self._unit = unit_for(feasible.ceiling, SMALL_SCALE)
        else:
            limits_bound_flows = feasible.unit_coefficients and limit.any()
            sizes = limit if limits_bound_flows else feasible.ceiling
            self._unit = unit_for(sizes, self._largest_cost)

        if has_choices:
            self._program = integer_program(feasible, self._unit, self._watch)
        else:
            upper = feasible.ceiling / self._unit
            self._program = Program(np.zeros(len(upper)), upper, presolve=True)
            self._program.add_limits(feasible.matrix(rows), limit / self._unit)
        if feasible.free_routes:
            add_arcs(self._program, feasible.free_routes, self._unit)

    def add_tangent(self, key: Hashable, point: Floats) -> None:
        """Add one convex constraint's tangent at a point as a row."""
        assert self._feasible.convex
        value, gradient, _ = self._feasible.convex.tangent(key, point)
        size = unit_for(gradient, 1.0)
        limit = float(gradient @ point - value) / size / self._unit
        self._program.add_limit(gradient / size, limit)
        self._tangents.add(key)

    def relaxed(self, budget: Floats, held: Held | None = None) -> Floats:
        """An optimum within the tangents so far: the flows, and then any lesser loads."""
        self._watch.tick()
        takes_part = np.isfinite(budget)
        cost = np.where(takes_part, budget, 0.0)
        upper = takes_part * self._most / self._unit
        lower = np.minimum(self._least / self._unit * (1 - HELD_WITHIN), upper)
        # What is too small for HiGHS to see may have a budget that would drown all the others.
        unseen = np.flatnonzero((upper > 0) & (upper < TOO_SMALL_TO_SEE) & self._feasible.plain)
        upper[unseen] = cost[unseen] = 0.0
        if held and held.request not in unseen:
            upper[held.request] = held.flow / self._unit
            lower[held.request] = upper[held.request] * (1 - HELD_WITHIN)
        self._program.bound(np.arange(len(upper)), lower, upper)
        point = self._program.maximise(cost / unit_for(cost, self._largest_cost)).x * self._unit
        self._serve_unseen(unseen[budget[unseen] > 0], budget, point)
        return point[: self._point_size]

    def best(self, budget: Floats, held: Held | None = None) -> float:
        """The optimum. It raises `Infeasible` if a flow is `held` that does not fit."""
        for _ in range(MOST_ROUNDS):
            point = self.relaxed(budget, held)
            broken = self._broken_by(point)
            if not broken:
                return float(np.where(np.isfinite(budget), budget, 0.0) @ point[: len(budget)])
            for key in broken:
                self.add_tangent(key, point)
        raise SolverError("the cross-check did not converge on its convex constraints.")

    def _serve_unseen(self, unseen: Ints, budget: Floats, point: Floats) -> None:
        """Serve the tiny requests, best budget first. Beside them the others' loads do not show."""
        capacities = self._feasible.capacities
        room = capacities.limit.copy()
        for i in sorted(unseen, key=lambda i: -budget[i]):
            rows = columns_of(capacities.uses, capacities.route[i])
            point[i] = room[rows].min(initial=self._feasible.demand[i])
            room[rows] -= point[i]

    def _broken_by(self, point: Floats) -> list[Hashable]:
        """The convex constraints that need a tangent at a point. A linear one needs only one."""
        convex = self._feasible.convex
        if not convex:
            return []
        broken = [key for key, value in convex.tightest(point) if value > BROKEN]
        if convex.kind is Kind.LAZY_ROWS:
            return [key for key in broken if key not in self._tangents]
        return broken
