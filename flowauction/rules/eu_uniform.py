"""The uniform-price auction of Regulation (EU) 2017/459, Article 18."""

from collections import Counter

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.errors import listing
from flowauction.engines.base import BELOW_MINIMUM
from flowauction.mechanism.problem import Solution
from flowauction.rules.points import SAME, ByPoint, Point
from flowauction.verify.checks import Check
from flowauction.verify.kkt import Claim
from flowauction.verify.points import uniform_price_conditions

MOST_BIDS = 10
"""For one shipper in one sale, by Article 18(2)."""
VOID = "void: its minimum is above the offer on {}"


class EuUniform(ByPoint):
    name = "eu_uniform"
    allocates = "Each point's offer is filled from the highest bid down, pro rata among equal bids."
    charges = (
        "Where more is asked for than is offered, all winners pay the lowest successful bid, and "
        "elsewhere the reserve price."
    )

    def sell(self, point: Point, bids: Floats) -> tuple[Floats, Floats]:
        problem = self.setting.problem
        asked = problem.demand[point.requests].clip(max=point.offer)
        least = problem.least[point.requests]
        waiting = (bids >= 0) & ~self._void(point)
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

    def _void(self, point: Point) -> Flags:
        """A bid whose minimum is above the offer is not admitted, and so is no demand."""
        return self.setting.problem.least[point.requests] > point.offer * (1 + SAME)

    def notices(self, bids: Floats | None) -> list[str]:
        bidding = self.everyone if bids is None else np.flatnonzero(~np.isnan(bids))
        shippers = self.setting.shipper[bidding].tolist()
        counts = Counter(zip(shippers, self._sales()[bidding].tolist(), strict=True))
        over = [
            f"{self.setting.shipper_names[shipper]} ({count:,})"
            for (shipper, _), count in counts.items()
            if count > MOST_BIDS
        ]
        notices = super().notices(bids)
        if over:
            notices.append(
                f"Article 18(2) allows a shipper {MOST_BIDS} bids in one sale. These have more, "
                f"and all of them count: {listing(over)}."
            )
        return notices

    def _sales(self) -> Ints:
        """For each request, a number that those in the same sale share.

        A sale is a point, or else a route and a term on which nothing can be overbooked.
        """
        sales = len(self.points) + self.setting.problem.route
        for number, point in enumerate(self.points):
            sales[point.requests] = number
        return sales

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
            found |= dict.fromkeys(own[self._void(point)].tolist(), VOID)
        return found

    def checks(self, claim: Claim) -> list[Check]:
        return uniform_price_conditions(self.setting, claim)


def _shared(asked: Floats, left: Floats) -> Floats:
    total = asked.sum(axis=1, keepdims=True)
    fits = total <= left * (1 + SAME)
    return asked * np.where(fits, 1.0, left / np.where(fits | (total == 0), 1.0, total))
