"""Linear constraints that are too many to list, in one HiGHS model that stays warm.

A constraint becomes a row once a solution breaks it. The family is fixed before the bids and
nothing is returned that breaks any of it, so the auction stays exactly truthful.
"""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.engines.base import Clearing, Engine, Plays
from flowauction.engines.highs import Highs
from flowauction.engines.optima import Optima
from flowauction.mechanism.payments import Tariff
from flowauction.mechanism.problem import Problem, Solution
from flowauction.solvers.lp import Optimum, unit_for

TIE = 1e-9
"""Reduced costs and duals below this part of the largest cost are zero."""
MET = 1e-12
"""A constraint whose value is below this holds."""
MOST_ROWS = 120
"""With this many more rows than a first solve needed, the model starts afresh."""


class Warm(Highs):
    """Where the capacities' own optimum meets the other constraints, it is the answer.

    Each call has a model of its own, so that no result depends on threads or on earlier calls.
    """

    largest = 2.0**10

    def __init__(self, problem: Problem, linear: Engine) -> None:
        super().__init__(problem, linear.ties)
        self.linear = linear

    def allocate(self, budget: Floats) -> Solution:
        return Session(self).allocate(budget)

    def flows(self, budget: Floats) -> Floats:
        return Session(self).flows(budget)

    def clear(self, budget: Floats, tariff: Tariff | None) -> Clearing:
        return Session(self).clear(budget, tariff)

    def play(self, budgets: Floats, tariff: Tariff | None, payers: Ints) -> Plays:
        return Session(self).play(budgets, tariff, payers)

    def curve(self, budget: Floats, i: int, options: Floats) -> Floats:
        return Session(self).curve(budget, i, options)

    def optima(self, budgets: Floats) -> Floats:
        return Session(self).optima(budgets)

    def breakpoints(self, budget: Floats, i: int, floor: float) -> Floats:
        return Session(self).breakpoints(budget, i, floor)


class Session(Highs):
    def __init__(self, engine: Warm) -> None:
        vars(self).update(vars(engine))
        self.linear = engine.linear

    @cached_property
    def model(self) -> "WarmOptima":
        return WarmOptima(self)

    def allocate(self, budget: Floats) -> Solution:
        solution, family = self.linear.allocate(budget), self.problem.convex
        if family and all(value <= MET for _, value in family.tightest(solution.flow)):
            return solution
        optima = self._optima(budget)
        duals, x = optima.duals, self._settle(optima)
        own = duals[: len(self.limit)]
        multipliers = {
            key: float(duals[row] / size)
            for key, (row, size) in optima.keys.items()
            if row < len(duals) and duals[row]
        }
        price = np.zeros(len(self.problem.capacity))
        found = Solution(x * self.unit, price, multipliers)
        full = self.matrix @ x >= self.limit - self.blur
        if (own[full] > 0).all() and ((x > 0) & (x < self.upper)).sum() >= np.count_nonzero(duals):
            price[self.edges] = own / self.row_unit  # no others fit
            return found
        return Solution(found.flow, self._prices_beside(budget, found, TIE), multipliers)

    def flow_of(self, budget: Floats, i: int) -> float:
        return float(self._settle(self._optima(budget), i)[i] * self.unit)

    def optimum(self, budget: Floats) -> Floats:
        return self._optima(budget).point() * self.unit

    def _optima(self, budget: Floats) -> "WarmOptima":
        if self.model.outgrown:
            del self.model
        present = self._taking_part(budget)
        self.model.reset(self.upper * present)
        self.model.narrow(np.where(present, budget, 0.0))
        return self.model


class WarmOptima(Optima):
    """It can be widened again, and it takes in the rows that its solutions break."""

    def __init__(self, engine: Highs) -> None:
        super().__init__(engine.matrix, engine.limit, engine.upper)
        self.family, self.unit = engine.problem.convex, engine.unit
        self.keys: dict[Hashable, tuple[int, float]] = {}
        """The constraints that have rows, each with its number and what it was divided by."""
        self.duals, self.needed = np.zeros(0), 0

    @property
    def outgrown(self) -> bool:
        return len(self.keys) > 2 * self.needed + MOST_ROWS

    def reset(self, upper: Floats) -> None:
        self.lower, self.upper, self.full = np.zeros(len(upper)), upper.copy(), upper
        self.program.bound(np.arange(len(upper)), self.lower, upper)
        rows = np.flatnonzero(self.tight)
        self.program.bound_rows(rows, np.full(len(rows), -np.inf), self.limit[rows])
        self.tight[:] = False

    def _solve(self, cost: Floats) -> Optimum:
        unit = unit_for(cost, 2.0**10)
        while True:
            x, duals, reduced = self.program.maximise(cost / unit)
            if not self._cut_off(x[: len(self.x)]):
                self.needed = self.needed or len(self.keys)
                return Optimum(x, duals * unit, reduced * unit)

    def narrow(self, objective: Floats) -> None:
        self.x, duals, reduced = self.best(objective)
        clear = TIE * np.abs(objective[self.free]).max(initial=0.0)
        self.duals = np.where(duals > clear, duals, 0.0)
        self.tighten(duals > clear)
        self.fix(self.free & (np.abs(reduced) > clear), self.point())
        if self._unique():
            self.lower, self.upper = self.point(), self.point()

    def _unique(self) -> bool:
        """Whether all that is not yet fixed is basic, so that it follows from the rest."""
        columns, rows = self.program.basic()
        loose: Flags = np.append(self.free & ~columns[: len(self.x)], ~self.tight & ~rows)
        return not loose.any()

    def _cut_off(self, x: Floats) -> bool:
        flow, before = x * self.unit, len(self.keys)
        for key, value in self.family.tightest(flow) if self.family else ():
            if value > MET and key not in self.keys:
                assert self.family
                excess, gradient, _ = self.family.tangent(key, flow)
                size = unit_for(gradient, 1.0)
                bound = max(float(gradient @ flow) - excess, 0.0) / size / self.unit
                self.keys[key] = self._add_row(gradient / size, bound), size
        return len(self.keys) > before
