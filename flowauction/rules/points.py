"""What the rules of Regulation (EU) 2017/459 share: each point is sold on its own."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import InputError
from flowauction.engines.base import Engine, Plays
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.setting import Setting
from flowauction.rules.rule import Rule

SAME = 1e-12
"""Prices, and quantities, are equal within this fraction."""


class Point(NamedTuple):
    """A limit that can be overbooked. Of several with the same users, the narrowest."""

    row: int
    offer: float
    requests: Ints
    reserve: float


class ByPoint(Rule):
    prices_are_paid = True

    def __init__(self, setting: Setting, engine: Callable[[], Engine]) -> None:
        super().__init__(setting, engine)
        if why := self._objection():
            raise InputError(
                f'the rule "{self.name}" sells each point on its own, but {why}. Sell these '
                'apart, or choose a rule for networks, such as "vcg".'
            )

    @abstractmethod
    def sell(self, point: Point, bids: Floats) -> tuple[Floats, Floats]:
        """From a row of the point's bids for each profile: the flows, and the price or else 0."""

    @cached_property
    def points(self) -> list[Point]:
        problem, rows = self.setting.problem, self.setting.problem.series.narrowest
        matrix = problem.matrix(rows)
        users = [np.sort(own) for own in np.split(matrix.indices, matrix.indptr[1:])[:-1]]
        return [
            Point(row, float(problem.capacity[row]), own, float(self.setting.reserve[own[0]]))
            for row, own in zip(
                rows.tolist(), (u[problem.demand[u] > 0] for u in users), strict=True
            )
        ]

    def play(self, bids: Bids, payers: Ints) -> Plays:
        budgets = self.budgets(bids)
        flow = np.where(budgets >= 0, self.setting.problem.demand, 0.0)
        price, paid = (
            np.zeros((len(flow), len(self.points))),
            np.tile(self.setting.reserve, (len(flow), 1)),
        )
        for k, point in enumerate(self.points):
            flow[:, point.requests], price[:, k] = self.sell(point, budgets[:, point.requests])
            paid[:, point.requests] = np.maximum(price[:, k, None], point.reserve)
        return Plays(flow, price, paid * flow)

    def thresholds(self, bids: Bids, i: int) -> Floats:
        budget = self.budgets(bids)[0]
        rivals = [budget[p.requests[p.requests != i]] for p in self.points if i in p.requests]
        return np.concatenate([super().thresholds(bids, i), *(own[own >= 0] for own in rivals)])

    def _objection(self) -> str | None:
        setting, crossed = self.setting, dict[int, int]()
        if setting.problem.sides:
            return "entry and exit capacity meet on a pipe that can be overbooked"
        if setting.problem.routing:
            return "with free routes a request has no points of its own"
        if setting.problem.convex:
            return "enforced pressure or free routes tie them together"
        for point in self.points:
            title, first = setting.limit_title(point.row), setting.names[point.requests[0]]
            for i in point.requests.tolist():
                own = f'request "{setting.names[i]}"'
                if crossed.setdefault(i, point.row) != point.row:
                    other = setting.limit_title(crossed[i])
                    return f"{own} crosses two limits that can be overbooked, {other} and {title}"
                terms = setting.terms
                if terms is not None and (terms[i] != terms[point.requests[0]]).any():
                    return f'{own} has another term than "{first}" on {title}'
                sizes = setting.flow_per_unit
                if sizes is not None and sizes[i] != sizes[point.requests[0]]:
                    return f'{own} has gas of another calorific value than "{first}" on {title}'
                if abs(setting.reserve[i] - point.reserve) > SAME * point.reserve:
                    return f'{own} has another reserve price than "{first}" on {title}'
        return None
