"""A posted tariff: first come, first served, in request order, at the reserve price."""

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.base import Plays
from flowauction.mechanism.bids import Bids
from flowauction.rules.rule import Rule
from flowauction.solvers.smooth import ConvexConstraints


class Posted(Rule):
    name, truthful = "posted", True

    def play(self, bids: Bids, payers: Ints) -> Plays:
        problem = self.setting.problem
        edges = problem.series.narrowest
        wanted = np.where(self.budgets(bids) >= 0, problem.demand, 0.0)
        routes, flow = problem.uses[:, edges], np.zeros(wanted.shape)
        spare = np.tile(problem.capacity[edges][:, None], len(wanted))
        for i, route in enumerate(problem.route.tolist()):
            own = routes.indices[routes.indptr[route] : routes.indptr[route + 1]]
            room = spare[own]
            room[room < 1e-12 * problem.capacity[edges[own], None]] = 0.0
            flow[:, i] = np.minimum(wanted[:, i], room.min(axis=0, initial=np.inf))
            for row in flow if problem.convex else ():
                assert problem.convex
                _shrink(row, i, problem.convex)
            spare[own] = room - flow[:, i]
        return Plays(flow, np.full(spare.T.shape, np.nan), self.setting.reserve * flow)


def _shrink(flow: Floats, i: int, convex: ConvexConstraints) -> None:
    """Cut request i back until the convex constraints hold, by Newton's method from above."""
    while flow[i] > 0:
        key, value = max(convex.tightest(flow), key=lambda pair: pair[1], default=(None, 0.0))
        slope = convex.tangent(key, flow).gradient[i] if value > 1e-12 else 0.0
        if slope <= 0:
            return
        flow[i] = max(flow[i] - value / slope, 0.0)
