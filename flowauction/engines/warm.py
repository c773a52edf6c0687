"""Linear constraints that are too many to list, in one HiGHS model that stays warm.

A constraint becomes a row once a solution breaks it. The family is fixed before the bids and
nothing is returned that breaks any of it, so the auction stays exactly truthful.
"""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.engines.base import Engine, InSessions
from flowauction.engines.highs import Highs
from flowauction.engines.optima import Optima
from flowauction.mechanism.problem import Problem, Solution
from flowauction.solvers.lp import Optimum, unit_for

TIE = 1e-9
"""Reduced costs and duals below this part of the largest cost are zero."""
MET = 1e-12
"""A constraint whose value is below this holds."""
MOST_ROWS = 120
"""With this many more rows than a first solve needed, the model starts afresh."""


class Scaled(Highs):
    largest = 2.0**10


class Warm(InSessions):
    """Where the capacities' own optimum meets the other constraints, it is the answer."""

    def __init__(self, problem: Problem, linear: Engine) -> None:
        super().__init__(problem, linear.ties)
        self.scaled, self.linear = Scaled(problem, linear.ties), linear

    def session(self) -> Engine:
        return Session(self)


class Session(Highs):
    def __init__(self, engine: Warm) -> None:
        vars(self).update(vars(engine.scaled))
        self.linear = engine.linear

    @cached_property
    def model(self) -> "WarmOptima":
        return WarmOptima(self, len(self.upper))

    def allocate(self, budget: Floats) -> Solution:
        solution, family = self.linear.allocate(budget), self.problem.convex
        if family and all(value <= MET for _, value in family.tightest(solution.flow)):
            return solution
        optima = self._optima(budget)
        duals, multipliers, x = optima.duals, optima.multipliers(), self._settle(optima)
        own = duals[: len(self.limit)]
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

    def __init__(self, engine: Highs, requests: int) -> None:
        super().__init__(engine.matrix, engine.limit.copy(), engine.upper)
        self.requests = requests
        self.rows: dict[Hashable, tuple[Floats, float]] = {}
        self.family, self.unit = engine.problem.convex, engine.unit
        self.keys: dict[Hashable, tuple[int, float]] = {}
        """The constraints that have rows, each with its number and what it was divided by."""
        self.duals, self.needed = np.zeros(0), 0

    @property
    def outgrown(self) -> bool:
        return len(self.keys) > 2 * self.needed + MOST_ROWS

    def reset(self, upper: Floats, lower: Floats | None = None) -> None:
        self.least, self.full = np.zeros(len(upper)) if lower is None else lower, upper
        self.lower, self.upper = self.least.copy(), upper.copy()
        self.program.bound(np.arange(len(upper)), self.lower, upper)
        rows = np.flatnonzero(self.tight)
        self.program.bound_rows(rows, np.full(len(rows), -np.inf), self.limit[rows])
        self.tight[:] = False

    def set_limits(self, rows: Ints, limits: Floats) -> None:
        changed = self.limit[rows] != limits
        self.program.bound_rows(rows[changed], np.full(changed.sum(), -np.inf), limits[changed])
        self.limit[rows] = limits

    def multipliers(self) -> dict[Hashable, float]:
        """Of the constraints that bind in the last objective."""
        return {
            key: float(self.duals[row] / size)
            for key, (row, size) in self.keys.items()
            if row < len(self.duals) and self.duals[row]
        }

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
                self.rows[key] = gradient / size, bound
                self.keys[key] = self._add_row(gradient / size, bound), size
        return len(self.keys) > before
