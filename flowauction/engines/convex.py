"""Smooth convex constraints (Theorem 2): Clarabel finds the optimum, HiGHS settles the ties."""

from dataclasses import replace

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.engines.base import Engine
from flowauction.engines.convex_optima import MET, TIE, ConvexOptima
from flowauction.engines.highs import Highs
from flowauction.engines.optima import Optima
from flowauction.mechanism.problem import Problem, Solution
from flowauction.solvers.smooth import ConvexConstraints


class Convex(Highs):
    """Where the linear constraints' own optimum meets the convex ones, it is the answer."""

    largest = 1.0
    blur = 10 * ConvexOptima.blur

    def __init__(self, problem: Problem, convex: ConvexConstraints, linear: Engine) -> None:
        super().__init__(problem)
        self.convex, self.linear = convex, linear

    def allocate(self, budget: Floats) -> Solution:
        solution = self.linear.allocate(budget)
        if self._holds(solution.flow):
            return solution
        optima = self._optima(budget)
        assert isinstance(optima, ConvexOptima)
        x = optima.first_in_order()
        bent = Solution(x * self.unit, np.zeros(len(solution.price)), optima.multipliers[0])
        return replace(bent, price=self._prices_beside(budget, bent, TIE))

    def flows(self, budget: Floats) -> Floats:
        flow = self.linear.flows(budget)
        return flow if self._holds(flow) else super().flows(budget)

    def _holds(self, flow: Floats) -> bool:
        return all(value <= MET for _, value in self.convex.tightest(flow))

    def _feasible(self, upper: Floats) -> Optima:
        return ConvexOptima(self.matrix, self.limit, upper, self.convex, self.unit)
