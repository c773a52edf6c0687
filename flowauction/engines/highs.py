"""The allocation LP through HiGHS, with the same rules for ties and prices as buy-in."""

import numpy as np
from scipy.sparse import csr_array, vstack

from flowauction.base.arrays import Flags, Floats
from flowauction.base.errors import InputError
from flowauction.engines.base import Engine
from flowauction.engines.optima import Optima
from flowauction.mechanism.problem import Problem, Solution
from flowauction.mechanism.ties import Ties
from flowauction.solvers.lp import Infeasible, unit_for

LARGEST = 2.0**14
"""Scaled to this, rounding stays below HiGHS's tolerance and small numbers stay above it."""


class Highs(Engine):
    largest = LARGEST
    blur = Optima.blur
    """Scaled flows this close are the same."""

    def __init__(self, problem: Problem, ties: Ties = Ties.ORDER) -> None:
        super().__init__(problem, ties)
        self.edges = problem.series.narrowest
        matrix = problem.matrix(self.edges)
        self.row_unit = np.array(
            [unit_for(row, 1.0) for row in np.split(matrix.data, matrix.indptr[1:])[:-1]]
        )
        self.matrix = csr_array(matrix.multiply(1 / self.row_unit[:, None]))
        limit = problem.capacity[self.edges] / self.row_unit
        sizes = limit if problem.plain and limit.any() else problem.ceiling
        self.unit = unit_for(sizes, self.largest)
        self.limit, self.upper = limit / self.unit, problem.ceiling / self.unit

    def allocate(self, budget: Floats) -> Solution:
        x = self._settle(self._optima(budget))
        return Solution(x * self.unit, self._lowest_prices(budget, x, self._taking_part(budget)))

    def flows(self, budget: Floats) -> Floats:
        return self._settle(self._optima(budget)) * self.unit

    def lost_ties(self, budget: Floats, solution: Solution) -> Flags:
        return self._optima(budget).could_get_more(solution.flow / self.unit)

    def _settle(self, optima: Optima, only: int | None = None) -> Floats:
        """The point that the tie rule picks; with `only`, just that request's flow has to be."""
        if self.ties is Ties.PRO_RATA:
            return optima.fairest(self.problem.demand / self.unit, only)
        return optima.first_in_order(None if only is None else only + 1, only)

    def _taking_part(self, budget: Floats) -> Flags:
        # Only where serving one request can make room for another is a negative budget any use.
        return (budget >= 0 if self.problem.downward_closed else np.isfinite(budget)) & (
            self.upper > 0
        )

    def _feasible(self, upper: Floats) -> Optima:
        return Optima(self.matrix, self.limit, upper)

    def _optima(self, budget: Floats) -> Optima:
        present = self._taking_part(budget)
        optima = self._feasible(self.upper * present)
        try:
            optima.narrow(np.where(present, budget, 0.0))
        except Infeasible:
            raise InputError(
                "no allocation meets the constraints. Loosen them, or see who abstains."
            ) from None
        return optima

    def _prices_beside(self, budget: Floats, found: Solution, tie: float) -> Floats:
        """The edge prices that go with the multipliers of a solution that has none yet."""
        present, x = self._taking_part(budget), found.flow / self.unit
        net, top = budget - self.problem.unit_price(found), np.abs(budget[present]).max(initial=0.0)
        try:
            return self._lowest_prices(net, x, present, 1e-12 * top)
        except Infeasible:  # budgets that differ by less than `tie` were taken as tied
            return self._lowest_prices(net, x, present, 2 * tie * top)

    def _lowest_prices(
        self, budget: Floats, x: Floats, present: Flags, slack: float = 0.0
    ) -> Floats:
        """Of the prices that explain x, the lowest on the last edge, then on the one before."""
        full = np.flatnonzero(self.matrix @ x >= self.limit - self.blur)
        routes = csr_array(self.matrix[full].T)
        present = present & (np.diff(routes.indptr) > 0)
        served, short = present & (x > 0), present & (x < self.upper)
        # Who is served can afford the route, and who is short has nothing left over.
        limit = np.concatenate([budget[served], -budget[short]]) + slack
        unit = unit_for(limit, LARGEST)
        rows = csr_array(vstack([routes[served], -routes[short]]))
        optima = Optima(rows, limit / unit, np.full(len(full), np.inf))
        for k in reversed(range(len(full))):
            if optima.free[k]:
                optima.narrow(-np.eye(1, len(full), k)[0])
        lowest = np.where(optima.x > 1e-11 + 10 * slack / unit, optima.x, 0.0)
        price = np.zeros(len(self.problem.capacity))
        price[self.edges[full]] = lowest * unit / self.row_unit[full]
        return price
