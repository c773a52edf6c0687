"""The algorithm of the paper's Section 5.1, with its two slips of units mended.

It is kept for comparison. A price can only rise and a bidder never comes back, so it can miss
the optimum, and is then not truthful either.
"""

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.engines.base import Engine, Round
from flowauction.mechanism.problem import Problem, Solution

ROUNDING = 1e-12


class Paper(Engine):
    monotone = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.users = problem.matrix(problem.contested)
        self.routes = self.users.T.tocsr()

    def allocate(self, budget: Floats) -> Solution:
        return self._run(budget)[0]

    def trace(self, budget: Floats) -> list[Round]:
        return self._run(budget)[1]

    def _run(self, budget: Floats) -> tuple[Solution, list[Round]]:
        edges, demand = self.problem.contested, self.problem.demand
        capacity, price = self.problem.capacity[edges], np.zeros(len(self.problem.capacity))
        left, active = budget.copy(), (budget >= 0) & (demand > 0)  # step 1
        trace: list[Round] = []

        while True:
            load = self.users @ (demand * active)
            competitive = np.flatnonzero(load > capacity * (1 + ROUNDING))
            if not competitive.size:
                break
            room = capacity[competitive] / load[competitive]
            e = competitive[np.argmax(room <= room.min() * (1 + ROUNDING))]  # step 2a
            users = self.users.indices[self.users.indptr[e] : self.users.indptr[e + 1]]
            users = np.sort(users[active[users]])
            buy_in = left[users].min()  # step 2b
            price[edges[e]] += buy_in
            left[users] -= buy_in  # step 2c: the increase, not the whole price
            broke = users[left[users] <= ROUNDING * budget[users]]
            active[broke] = False
            edge = int(edges[e])
            trace.append(
                Round(edge, load[e] - capacity[e], None, {edge: price[edge]}, broke.tolist())
            )

        flow, spare = demand * active, capacity - load  # step 3a
        for i in (i for round_ in reversed(trace) for i in round_.dropped):
            path = self.routes.indices[self.routes.indptr[i] : self.routes.indptr[i + 1]]
            if (spare[path] > ROUNDING * capacity[path]).all():
                flow[i] = min(demand[i], spare[path].min())  # step 3b: along the whole path
                spare[path] -= flow[i]
        return Solution(flow, price), trace
