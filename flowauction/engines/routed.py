"""Free routes, in one HiGHS model over paths that stays warm."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from flowauction.base.arrays import Floats
from flowauction.engines.base import Engine, InSessions, changed
from flowauction.engines.optima import CLEAR, Optima
from flowauction.engines.warm import TIE
from flowauction.mechanism.problem import Problem, Solution
from flowauction.mechanism.ties import Ties
from flowauction.solvers.lp import Infeasible, Optimum, unit_for
from flowauction.solvers.paths import Paths


class RoutedOptima(Optima):
    """Later objectives are added to a multiple of the first, large enough that it loses nothing.

    No row becomes an equation, so no price is negative, and a better path is Dijkstra's to find.
    """

    def __init__(self, problem: Problem) -> None:
        routing, size = problem.routing, len(problem.demand)
        assert routing
        self.problem, self.cells = problem, routing.capacity.size
        sizes = np.append(problem.ceiling, routing.booked)
        self.unit = unit_for(np.minimum(sizes, routing.capacity.max() or np.inf), 2.0**10)
        self.points = problem.contested[problem.contested >= self.cells]
        rows = [routing.members, problem.matrix(self.points)]
        limit = np.concatenate([-routing.booked, problem.capacity[self.points]])
        super().__init__(csr_array(vstack(rows)), limit / self.unit, problem.ceiling / self.unit)
        self.demand, self.goal, self.weight = problem.demand / self.unit, np.zeros(size + 1), 1.0
        self.program.add_variable(0.0, self.demand.max(initial=0.0))  # pro rata's least share
        self.paths = Paths(self.program, routing.graph, routing.capacity / self.unit, routing.trips)
        self.paths.add([(path.trip, path.cells) for path in routing.booked_paths])
        self.paths.add(routing.shortest(np.arange(len(routing.booked))))
        self.duals, self.costs = np.zeros(0), np.zeros(size)
        """At the last `optimise`; `costs` are what a unit of each flow has to be worth."""

    def optimise(self, budget: Floats, lower: Floats, upper: Floats) -> "RoutedOptima":
        """Start again, and keep the optima among the flows within bounds."""
        self.least, self.full = lower / self.unit, np.where(budget >= 0, upper, 0.0) / self.unit
        self.goal, everyone = 0 * self.goal, np.arange(len(budget))
        if lower.any():  # it may take more paths to carry the lower bounds
            self.program.bound(everyone, 0 * self.least, self.least)
            if (self._solve(np.ones(len(budget))).x[everyone] < self.least - self.blur).any():
                raise Infeasible("the minimums do not fit.")
        self.lower, self.upper = self.least.copy(), self.full.copy()
        self.program.bound(everyone, self.lower, self.upper)
        worth = budget.clip(min=0)
        self.duals = self._narrow(worth, TIE)
        self.duals[self.duals <= TIE * worth.max(initial=0.0)] = 0.0
        # An idle trip's dual may stop at its budget, and so hide that all its paths cost more.
        self.costs = self.problem.route_price(self.prices())
        self.fix(self.free & (worth < self.costs - CLEAR * worth.max(initial=0.0)), self.point())
        self.goal = np.append(self.free * worth / unit_for(self.free * worth, 1.0), 0.0)
        self.weight = 2.0**8
        return self

    def prices(self) -> Floats:
        """Of the problem's rows, at the last `optimise`."""
        price, trips = np.zeros(len(self.problem.capacity)), len(self.paths.trips.span)
        duals = np.append(self.duals, np.zeros(self.program.rows - len(self.duals)))
        price[: self.cells] = self.paths.prices(duals)
        price[self.points] = duals[trips : trips + len(self.points)]
        return price

    def settled(self, i: int) -> bool:
        """Whether all the optima agree on one flow."""
        only, before = np.eye(1, len(self.x), i)[0], self.x
        return not self.free[i] or all(
            abs(self.best(way * only).x[i] - before[i]) <= 100 * self.blur for way in (1, -1)
        )

    def narrow(self, objective: Floats) -> None:
        """After `optimise`, an objective is a single flow."""
        self._narrow(objective, CLEAR)
        self.fix(objective > 0, self.point())

    def _narrow(self, objective: Floats, tie: float) -> Floats:
        self.x, duals, reduced = self.best(objective)
        self.fix(self.free & (np.abs(reduced) > tie * objective.max(initial=0.0)), self.point())
        return duals

    def _solve(self, cost: Floats) -> Optimum:
        cost = np.append(cost, np.zeros(len(self.goal) - len(cost)))
        while True:
            found = self.paths.maximise(cost + self.weight * self.goal)
            lost = self.goal[:-1] @ (self.x - found.x[: len(self.x)])
            if lost <= 100 * self.blur or self.weight * TIE > 1 / 4:
                return found
            self.weight *= 32

    def _add_row(self, row: Floats, limit: float) -> int:
        self.program.add_row(row, limit)
        return self.program.rows - 1


class Routed(InSessions):
    def session(self) -> Engine:
        return _Session(self.problem, self.ties)


class _Session(Engine):
    _out = b"", -1, 0.0
    """The others' budgets, a request, and a budget below which it is known to get nothing."""

    @cached_property
    def model(self) -> RoutedOptima:
        return RoutedOptima(self.problem)

    def allocate(self, budget: Floats) -> Solution:
        price = self._optima(budget).prices()
        return Solution(self._settle(None), price)

    def flow_of(self, budget: Floats, i: int) -> float:
        others = changed(budget, i, 0.0).tobytes()
        if (others, i) == self._out[:2] and budget[i] < self._out[2]:
            return 0.0
        optima = self._optima(budget)
        if budget[i] >= 0 and not optima.upper[i]:
            self._out = others, i, optima.costs[i] - 1e-6 * budget.max()
        return float(optima.point()[i] * optima.unit if optima.settled(i) else self._settle(i)[i])

    def optimum(self, budget: Floats) -> Floats:
        return self._optima(budget).point() * self.model.unit

    def _optima(self, budget: Floats) -> RoutedOptima:
        return self.model.optimise(budget, 0 * self.problem.demand, self.problem.ceiling)

    def _settle(self, only: int | None) -> Floats:
        model = self.model
        if self.ties is Ties.PRO_RATA:
            return model.fairest(model.demand, only) * model.unit
        return model.first_in_order(until=only) * model.unit
