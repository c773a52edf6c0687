"""Smooth convex constraints (Theorem 2): Clarabel finds the optimum, HiGHS settles the ties."""

import numpy as np

from flowauction.engines.base import Engine
from flowauction.engines.curved import MET, TIE, CurvedFace
from flowauction.engines.face import Face
from flowauction.engines.highs import Highs
from flowauction.model.arrays import Floats
from flowauction.model.lp import Infeasible
from flowauction.model.problem import Curved, Problem, Solution


class Convex(Highs):
    """Where the linear constraints' own optimum meets the curved ones, it is the answer."""

    largest = 1.0
    blur = 10 * CurvedFace.blur

    def __init__(self, problem: Problem, curved: Curved, linear: Engine) -> None:
        super().__init__(problem)
        self.curved, self.linear = curved, linear

    def allocate(self, budget: Floats) -> Solution:
        solution = self.linear.allocate(budget)
        if self._holds(solution.flow):
            return solution
        face = self._optima(budget)
        assert isinstance(face, CurvedFace)
        x = face.first_in_order()
        flow, multipliers = x * self.unit, face.multipliers[0]
        bent = Solution(flow, np.zeros(len(solution.price)), multipliers)
        present = self._taking_part(budget)
        net, top = budget - self.problem.unit_price(bent), np.abs(budget[present]).max(initial=0.0)
        try:
            price = self._lowest_prices(net, x, present, 1e-12 * top)
        except Infeasible:  # budgets that differ by less than TIE were taken as tied
            price = self._lowest_prices(net, x, present, 2 * TIE * top)
        return Solution(flow, price, multipliers)

    def flows(self, budget: Floats) -> Floats:
        flow = self.linear.flows(budget)
        return flow if self._holds(flow) else super().flows(budget)

    def _holds(self, flow: Floats) -> bool:
        return all(value <= MET for _, value in self.curved.tightest(flow))

    def _face(self, upper: Floats) -> Face:
        return CurvedFace(self.matrix, self.limit, upper, self.curved, self.unit)
