"""A posted tariff: first come, first served, in request order, at the reserve price."""

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.base import BELOW_MINIMUM, Plays
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.problem import Solution
from flowauction.rules.rule import Rule
from flowauction.solvers.smooth import ConvexConstraints
from flowauction.verify.checks import Check
from flowauction.verify.kkt import Claim
from flowauction.verify.payments import pays
from flowauction.verify.points import first_come


class Posted(Rule):
    name, truthful, by_thresholds = "posted", True, True
    allocates = (
        "Requests that accept the reserve price are served in their order, while there is room."
    )
    charges = "Each unit costs the reserve price."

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
            flow[flow[:, i] < problem.least[i] * (1 - 1e-12), i] = 0.0
            spare[own] = room - flow[:, i]
        return Plays(flow, np.full(spare.T.shape, np.nan), self.setting.reserve * flow)

    def causes(self, budget: Floats, solution: Solution) -> dict[int, str]:
        problem, flow = self.setting.problem, solution.flow
        return {
            i: BELOW_MINIMUM if problem.least[i] and not flow[i] else "earlier requests filled {}"
            for i in np.flatnonzero(flow < problem.demand).tolist()
        }

    def checks(self, claim: Claim) -> list[Check]:
        paid = pays(self.setting, claim, self.setting.reserve, "the reserve price")
        return [first_come(self.setting, claim), paid]


def _shrink(flow: Floats, i: int, convex: ConvexConstraints) -> None:
    """Cut request i back until the convex constraints hold, by Newton's method from above."""
    while flow[i] > 0:
        key, value = max(convex.tightest(flow), key=lambda pair: pair[1], default=(None, 0.0))
        slope = convex.tangent(key, flow).gradient[i] if value > 1e-12 else 0.0
        if slope <= 0:
            return
        flow[i] = max(flow[i] - value / slope, 0.0)
