"""The allocation with some discrete choices made, and the others relaxed."""

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.engines.highs import Highs
from flowauction.engines.routed import RoutedOptima
from flowauction.engines.warm import Scaled, WarmOptima
from flowauction.mechanism.problem import Problem, Solution
from flowauction.solvers.lp import Infeasible

OPEN = -1


class Choices(NamedTuple):
    """Bounds on the flows, and for each lesser load the sum that stands for it, or OPEN."""

    lower: Floats
    upper: Floats
    side: Ints


def choices_of(problem: Problem, flow: Floats) -> Choices:
    """Those that an allocation has made."""
    on = flow > 0
    side = problem.sides.lesser(flow) if problem.sides else np.zeros(0, dtype=np.int64)
    return Choices(problem.least * on, problem.ceiling * (on | (problem.least == 0)), side)


def no_choices(problem: Problem, budget: Floats) -> Choices:
    """Every minimum relaxed, and every lesser load open."""
    side = np.full(len(problem.sides or ()), OPEN)
    return Choices(np.zeros(len(budget)), problem.ceiling * (budget >= 0), side)


class Relaxation(Protocol):
    def solve(self, budget: Floats, choices: Choices, depth: int) -> Floats | None:
        """An optimum whose first `depth` flows follow the order of ties; None if nothing fits."""


class ByBuyIn:
    """A capacity with a lesser load has a row for each sum, which counts once that is chosen."""

    def __init__(self, problem: Problem) -> None:
        from flowauction.engines.buyin.engine import Resolver

        self.edges, self.sides = problem.series.narrowest, problem.sides
        rows, capacity = [problem.matrix(self.edges)], [problem.capacity[self.edges]]
        self.load = self.side = np.zeros(0, dtype=np.int64)
        if sides := problem.sides:
            own = np.flatnonzero(sides.of_row[self.edges] >= 0)
            load = sides.of_row[self.edges[own]]
            for sums in (load, load + len(sides)):
                rows.append(csr_array(rows[0][own] + sides.members[sums]))
                capacity.append(capacity[0][own] - sides.ahead[sums])
            self.load, self.side = np.tile(load, 2), np.repeat([0, 1], len(load))
        self.matrix, self.capacity = csr_array(vstack(rows)), np.concatenate(capacity)
        self.ample = self.matrix @ problem.ceiling + 1e-3 * problem.ceiling.max()
        self.resolver = Resolver(self.matrix, problem.ceiling)

    def solve(self, budget: Floats, choices: Choices, depth: int) -> Floats | None:
        lower, upper, side = choices
        held = self.matrix @ lower
        room, idle = self.capacity - held, side[self.load] != self.side
        room[len(self.edges) :][idle] = self.ample[len(self.edges) :][idle]
        if (room < -1e-13 * held).any():
            return None
        room[room <= 1e-13 * held] = 0.0
        more = self.resolver.flows(budget, upper - lower, room)
        return np.where(more == upper - lower, upper, lower + more)


class ByHighs:
    """Each lesser load is a variable, which has to cover the sum that is chosen for it."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.size = problem, len(problem.demand)
        self.edges, wider = problem.series.narrowest, problem
        if sides := problem.sides:
            cover, count = eye_array(len(sides), format="csr"), len(sides)
            on_rows = csr_array(vstack([cover, csr_array((1, count))]))[sides.of_row[self.edges]]
            blocks = [problem.matrix(self.edges), on_rows], [sides.members, -vstack([cover, cover])]
            uses = csr_array(vstack([hstack(row) for row in blocks]).T)
            demand = np.append(problem.ceiling, 2 * sides.sums(problem.ceiling).max(axis=0))
            capacity = np.append(problem.capacity[self.edges], -sides.ahead)
            wider = Problem(uses, np.arange(len(demand)), demand, capacity, problem.convex)
        self.scaled: Highs = Scaled(replace(wider, minimum=None))
        self.optima = WarmOptima(self.scaled, self.size)

    def narrowed(self, budget: Floats, choices: Choices) -> WarmOptima:
        scaled, optima, count = self.scaled, self.optima, len(choices.side)
        lower, upper = np.zeros(len(scaled.upper)), scaled.upper.copy()
        lower[: self.size] = choices.lower / scaled.unit
        upper[: self.size] = np.where(budget >= 0, choices.upper, 0.0) / scaled.unit
        optima.reset(upper, lower)
        if count:
            rows = len(self.edges) + np.arange(2 * count)
            counts = np.concatenate([choices.side == 0, choices.side == 1])
            optima.set_limits(rows, np.where(counts, scaled.limit[rows], np.inf))
        optima.narrow(np.append(budget.clip(min=0), np.zeros(count)))
        return optima

    def solve(self, budget: Floats, choices: Choices, depth: int) -> Floats | None:
        try:
            optima = self.narrowed(budget, choices)
        except Infeasible:
            return None
        return optima.first_in_order(depth)[: self.size] * self.scaled.unit

    def fairest(self, budget: Floats, choices: Choices) -> Floats:
        point = self.narrowed(budget, choices).fairest(self.problem.demand / self.scaled.unit)
        return point[: self.size] * self.scaled.unit

    def could_get_more(self, budget: Floats, choices: Choices, flow: Floats) -> Flags:
        """Whom an equally good allocation within some choices gives more than its `flow`."""
        return self.narrowed(budget, choices).could_get_more(flow / self.scaled.unit)

    def priced(self, budget: Floats, flow: Floats) -> Solution:
        """The duals of an optimum, with its discrete choices fixed."""
        optima, rows = self.narrowed(budget, choices_of(self.problem, flow)), len(self.edges)
        price = np.zeros(len(self.problem.capacity))
        price[self.edges] = optima.duals[:rows] / self.scaled.row_unit[:rows]
        return Solution(flow, price, optima.multipliers())


class ByRoutes:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.optima = problem, RoutedOptima(problem)

    def solve(self, budget: Floats, choices: Choices, depth: int) -> Floats | None:
        try:
            optima = self.optima.optimise(budget, choices.lower, choices.upper)
        except Infeasible:
            return None
        return optima.first_in_order(depth) * optima.unit

    def fairest(self, budget: Floats, choices: Choices) -> Floats:
        optima = self.optima.optimise(budget, choices.lower, choices.upper)
        return optima.fairest(optima.demand) * optima.unit

    def could_get_more(self, budget: Floats, choices: Choices, flow: Floats) -> Flags:
        optima = self.optima.optimise(budget, choices.lower, choices.upper)
        return optima.could_get_more(flow / self.optima.unit)

    def priced(self, budget: Floats, flow: Floats) -> Solution:
        lower, upper, _ = choices_of(self.problem, flow)
        return Solution(flow, self.optima.optimise(budget, lower, upper).prices())
