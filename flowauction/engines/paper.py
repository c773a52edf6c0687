"""The algorithm of the paper's Section 5.1, with its two slips of units mended.

It is kept for comparison. A price can only rise and a bidder never comes back, so it can miss
the optimum, and is then not truthful either.
"""

import numpy as np

from flowauction.base.arrays import Floats, columns_of
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.constraint import Solution
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.engines.base import Engine
from flowauction.engines.results import Round


class Paper(Engine):
    """Edge buy-in as printed. The comments give the paper's numbers for its steps."""

    monotone = False

    def __init__(self, feasible: FeasibleSet) -> None:
        super().__init__(feasible)
        self._users = feasible.matrix(feasible.contested)
        self._routes = self._users.T.tocsr()

    def allocate(self, budget: Floats) -> Solution:
        """The allocation and prices that the printed steps end with."""
        solution, _ = self._run(budget)
        return solution

    def trace(self, budget: Floats) -> list[Round]:
        """A round for each rise of a price."""
        _, rounds = self._run(budget)
        return rounds

    def _run(self, budget: Floats) -> tuple[Solution, list[Round]]:
        edges = self.feasible.contested
        demand = self.feasible.demand
        capacity = self.feasible.limit[edges]
        price = np.zeros(len(self.feasible.limit))
        budget_left = budget.copy()
        active = (budget >= 0) & (demand > 0)  # step 1
        rounds: list[Round] = []

        while True:
            load = self._users @ (demand * active)
            overbooked = np.flatnonzero(load > capacity * (1 + ROUNDING))
            if not overbooked.size:
                break
            part_that_fits = capacity[overbooked] / load[overbooked]
            is_worst = part_that_fits <= part_that_fits.min() * (1 + ROUNDING)
            worst = overbooked[np.argmax(is_worst)]  # step 2a
            edge = int(edges[worst])
            users = columns_of(self._users, worst)
            users = np.sort(users[active[users]])
            buy_in = budget_left[users].min()  # step 2b
            price[edge] += buy_in
            budget_left[users] -= buy_in  # step 2c: the increase, not the whole price
            spent = users[budget_left[users] <= ROUNDING * budget[users]]
            active[spent] = False
            excess = load[worst] - capacity[worst]
            rounds.append(Round(edge, excess, prices={edge: price[edge]}, dropped=spent.tolist()))

        flow = demand * active  # step 3a
        spare = capacity - load
        for i in (i for round_ in reversed(rounds) for i in round_.dropped):
            path = columns_of(self._routes, i)
            if (spare[path] > ROUNDING * capacity[path]).all():
                flow[i] = min(demand[i], spare[path].min())  # step 3b: along the whole path
                spare[path] -= flow[i]
        return Solution(flow, price), rounds
