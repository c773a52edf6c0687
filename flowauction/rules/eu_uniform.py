"""The uniform-price auction of Regulation (EU) 2017/459, Article 18."""

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.engines.base import BELOW_MINIMUM
from flowauction.mechanism.problem import Solution
from flowauction.rules.points import SAME, ByPoint, Point
from flowauction.verify.checks import Check
from flowauction.verify.kkt import Claim
from flowauction.verify.points import uniform_price_conditions


class EuUniform(ByPoint):
    name = "eu_uniform"
    allocates = "Each point's offer is filled from the highest bid down, pro rata among equal bids."
    charges = (
        "Where more is asked for than is offered, all winners pay the lowest successful bid, and "
        "elsewhere the reserve price."
    )

    def sell(self, point: Point, bids: Floats) -> tuple[Floats, Floats]:
        problem, waiting = self.setting.problem, bids >= 0
        asked, least = (
            problem.demand[point.requests].clip(max=point.offer),
            problem.least[point.requests],
        )
        flow, left = np.zeros(bids.shape), np.full((len(bids), 1), point.offer)
        contested = waiting @ asked > point.offer * (1 + SAME)
        while (waiting := waiting & (left > SAME * point.offer)).any():
            top = np.where(waiting, bids, 0.0).max(axis=1, keepdims=True)
            level = waiting & (bids >= top * (1 - SAME))
            passing = level & (_shared(level * asked, left) >= least * (1 - SAME))
            flow += (given := _shared(passing * asked, left))
            left, waiting = left - given.sum(axis=1, keepdims=True), waiting & ~level
        lowest = np.where(flow > 0, bids, np.inf).min(axis=1)
        return flow, np.where(contested & (lowest < np.inf), lowest, 0.0)

    def causes(self, budget: Floats, solution: Solution) -> dict[int, str]:
        found, flow = {}, solution.flow
        for point in self.points:
            own = point.requests
            for i in own[
                (flow[own] < self.setting.problem.demand[own]) & (budget[own] >= 0)
            ].tolist():
                higher = flow[own][budget[own] * (1 - SAME) > budget[i]].sum()
                level = np.abs(budget[own] - budget[i]) <= SAME * budget[i]
                if flow[i] == 0 and higher < point.offer * (1 - SAME):
                    found[i] = BELOW_MINIMUM
                elif flow[i] > 0 and (flow[own][level] > 0).sum() > 1:
                    found[i] = "shared a tie on {}"
        return found

    def checks(self, claim: Claim) -> list[Check]:
        return uniform_price_conditions(self.setting, claim)


def _shared(asked: Floats, left: Floats) -> Floats:
    total = asked.sum(axis=1, keepdims=True)
    fits = total <= left * (1 + SAME)
    return asked * np.where(fits, 1.0, left / np.where(fits | (total == 0), 1.0, total))
