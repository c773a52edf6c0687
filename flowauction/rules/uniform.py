"""Congestion pricing: the most Σ bid·flow, at the sum of the edge prices along each route."""

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.base import Plays
from flowauction.mechanism.bids import Bids
from flowauction.rules.optimising import Optimising


class Uniform(Optimising):
    name, truthful = "uniform", False

    def settle(self, bids: Bids, plays: Plays, payers: Ints) -> Floats:
        problem = self.setting.problem
        if problem.plain:
            price = (problem.uses[:, problem.series.narrowest] @ plays.price.T)[problem.route].T
        else:
            price = [problem.unit_price(self.engine.allocate(b)) for b in self.budgets(bids)]
        return np.asarray(np.maximum(price, self.setting.reserve) * plays.flow)
