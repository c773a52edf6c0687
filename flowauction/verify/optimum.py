"""The largest Σ budget·flow, by HiGHS."""

from collections.abc import Hashable

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import SolverError
from flowauction.mechanism.problem import Problem
from flowauction.solvers.lp import LinearProgram, unit_for


class Optimiser:
    """One model for many budgets. Convex constraints enter as tangents, which can only widen it."""

    def __init__(self, problem: Problem) -> None:
        self.problem, edges = problem, problem.contested
        limit, size = problem.capacity[edges], len(problem.demand)
        self.unit = unit_for(limit if problem.packing and limit.any() else problem.demand, 2.0**14)
        self.program = LinearProgram(np.zeros(size), problem.demand / self.unit, presolve=True)
        self.program.add_rows(
            problem.matrix(edges), np.full(len(edges), -np.inf), limit / self.unit
        )
        self.known: set[Hashable] = set()

    def add_tangent(self, key: Hashable, flow: Floats) -> None:
        assert self.problem.convex
        value, gradient, _ = self.problem.convex.tangent(key, flow)
        size = unit_for(gradient, 1.0)
        self.program.add_row(gradient / size, float(gradient @ flow - value) / size / self.unit)
        self.known.add(key)

    def relaxed(self, budget: Floats) -> Floats:
        """An optimum within the tangents so far."""
        present = np.isfinite(budget)
        upper, cost = present * self.problem.demand / self.unit, np.where(present, budget, 0.0)
        self.program.bound(np.arange(len(upper)), 0 * upper, upper)
        return self.program.maximise(cost / unit_for(cost, 2.0**14)).x[: len(upper)] * self.unit

    def best(self, budget: Floats) -> float:
        convex = self.problem.convex
        for _ in range(2000):
            flow = self.relaxed(budget)
            broken = [
                key
                for key, value in (convex.tightest(flow) if convex else ())
                if value > 1e-11 and not (convex and convex.linear and key in self.known)
            ]
            if not broken:
                return float(np.where(np.isfinite(budget), budget, 0.0) @ flow)
            for key in broken:
                self.add_tangent(key, flow)
        raise SolverError("the cross-check did not converge on its convex constraints.")
