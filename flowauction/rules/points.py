"""What the rules of Regulation (EU) 2017/459 share: each point is sold on its own."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints, columns_of
from flowauction.base.errors import InputError
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.constraint import Kind
from flowauction.engines.base import Engine
from flowauction.engines.results import BatchResult
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.setting import Setting
from flowauction.rules.rule import Rule


class Point(NamedTuple):
    """A row that can be overbooked. Of several with the same users, it is the narrowest."""

    row: int
    offer: float
    """Its limit."""
    requests: Ints
    """Those that ask for some of it, in order."""
    reserve: float
    """Per unit of flow. All its requests have the same."""


def _refusal(why: str) -> str:
    return (
        f"sells each point on its own, but {why}. Sell these apart, or choose a rule for networks, "
        'such as "vcg".'
    )


_TIED_TOGETHER = _refusal("enforced pressure or free routes tie them together")


class ByPoint(Rule):
    """A rule that holds one sale for each point. It applies only where points are independent."""

    refuses = MappingProxyType(
        {
            Kind.LESSER_LOADS: _refusal(
                "entry and exit capacity meet on a pipe that can be overbooked"
            ),
            Kind.FREE_ROUTES: _refusal("with free routes a request has no points of its own"),
            Kind.LAZY_ROWS: _TIED_TOGETHER,
            Kind.SMOOTH: _TIED_TOGETHER,
            Kind.INEQUALITIES: _refusal("a limit is not on a plain sum of flows"),
        }
    )

    def __init__(self, setting: Setting, make_engine: Callable[[], Engine]) -> None:
        super().__init__(setting, make_engine)
        why = self._why_not_independent()
        if why:
            raise InputError(f'the rule "{self.traits.name}" {_refusal(why)}')

    @abstractmethod
    def sell(self, point: Point, bids: Floats) -> tuple[Floats, Floats]:
        """The flows and the price of one point's sale. The price is 0 if it stays at the reserve.

        `bids` are per unit of flow, with a row for each profile and a column for each of the
        point's requests.
        """

    @cached_property
    def points(self) -> list[Point]:
        """The points that are sold."""
        feasible = self.setting.feasible
        rows = feasible.series.narrowest
        matrix = feasible.matrix(rows)
        points = []
        for k, row in enumerate(rows.tolist()):
            users = np.sort(columns_of(matrix, k))
            requests = users[feasible.demand[users] > 0]
            offer = float(feasible.limit[row])
            reserve = float(self.setting.reserve[requests[0]])
            points.append(Point(row=row, offer=offer, requests=requests, reserve=reserve))
        return points

    def clear_batch(self, bids: Bids, payers: Ints) -> BatchResult:
        """Sell each point. A request that crosses none gets its demand, at its reserve."""
        budgets = self.budgets(bids)
        flow = np.where(budgets >= 0, self.setting.feasible.demand, 0.0)
        price = np.zeros((len(flow), len(self.points)))
        paid_per_unit = np.tile(self.setting.reserve, (len(flow), 1))
        for k, point in enumerate(self.points):
            flow[:, point.requests], price[:, k] = self.sell(point, budgets[:, point.requests])
            paid_per_unit[:, point.requests] = np.maximum(price[:, k, None], point.reserve)
        return BatchResult(flow=flow, price=price, payment=paid_per_unit * flow)

    def thresholds(self, bids: Bids, i: int) -> Floats:
        """Request i's reserve, and the bids of its rivals."""
        budget = self.budgets(bids)[0]
        thresholds = [super().thresholds(bids, i)]
        for point in self.points:
            if i in point.requests:
                rivals = budget[point.requests[point.requests != i]]
                thresholds.append(rivals[rivals >= 0])
        return np.concatenate(thresholds)

    def _why_not_independent(self) -> str | None:
        """The first request that crosses two points, or wants another product than its rivals."""
        names = self.setting.names
        title = self.setting.feasible.title
        first_row_of: dict[int, int] = {}
        for point in self.points:
            for i in point.requests.tolist():
                if first_row_of.setdefault(i, point.row) != point.row:
                    both = f"{title(first_row_of[i])} and {title(point.row)}"
                    return f'request "{names[i]}" crosses two limits that can be overbooked, {both}'
                difference = self._difference(i, point)
                if difference:
                    rival = f'"{names[point.requests[0]]}" on {title(point.row)}'
                    return f'request "{names[i]}" has {difference} than {rival}'
        return None

    def _difference(self, i: int, point: Point) -> str | None:
        """How a request's product differs from that of the point's first request, if it does."""
        setting = self.setting
        first = point.requests[0]
        if setting.terms is not None and (setting.terms[i] != setting.terms[first]).any():
            return "another term"
        volume = setting.flow_per_unit
        if volume is not None and volume[i] != volume[first]:
            return "gas of another calorific value"
        if abs(setting.reserve[i] - point.reserve) > ROUNDING * point.reserve:
            return "another reserve price"
        return None
