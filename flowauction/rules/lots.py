"""The lots of the EU's rules: which requests meet in one sale, and in what order those are held."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Ints, columns_of
from flowauction.base.errors import InputError
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.constraint import Kind
from flowauction.mechanism.calendar import Calendar
from flowauction.mechanism.setting import Setting

NO_ROW = -1
"""In the place of a row, for a lot that is sold out of an offer."""
_NOT_POINTS = {
    Kind.LESSER_LOADS: "entry and exit capacity meet on a pipe that can be overbooked",
    Kind.FREE_ROUTES: "with free routes a request has no points of its own",
    Kind.LAZY_ROWS: "enforced pressure ties the points together",
    Kind.SMOOTH: "a convex constraint ties the points together",
    Kind.INEQUALITIES: "a limit is not on a plain sum of flows",
}


class Lot(NamedTuple):
    """What one sale is of."""

    title: str
    row: int
    """The row that can be overbooked, of which it sells the limit; or NO_ROW."""
    requests: Ints
    """Those that ask for some of it, in order."""
    reserve: float
    """Per unit of flow. All its requests have the same."""


class _Turn(NamedTuple):
    """What the sales are sorted by."""

    product: int
    shortness: float
    start: float
    early_end: float
    """It decides only between terms that have no start."""


def lots_of_points(setting: Setting) -> list[Lot]:
    """A lot for each row that can be overbooked. Of rows with the same users, the narrowest."""
    feasible = setting.feasible
    rows = feasible.series.narrowest
    matrix = feasible.matrix(rows)
    lots = []
    for k, row in enumerate(rows.tolist()):
        users = np.sort(columns_of(matrix, k))
        requests = users[feasible.demand[users] > 0]
        reserve = float(setting.reserve[requests[0]])
        lots.append(Lot(title=feasible.title(row), row=row, requests=requests, reserve=reserve))
    return lots


def lots_of_calendar(setting: Setting, calendar: Calendar) -> list[Lot]:
    """A lot for each product and term. A product's longest term is first, and then the earliest."""
    requests_by_turn = defaultdict(list)
    for i in np.flatnonzero(setting.feasible.demand > 0).tolist():
        start, end = (-np.inf, np.inf) if setting.terms is None else setting.terms[i]
        turn = _Turn(calendar.product[i], shortness=start - end, start=start, early_end=-end)
        requests_by_turn[turn].append(i)
    lots = []
    for _, requests in sorted(requests_by_turn.items()):
        lot = Lot(
            title=f"the sale of {calendar.titles[requests[0]]}",
            row=NO_ROW,
            requests=np.array(requests),
            reserve=float(setting.reserve[requests[0]]),
        )
        if why := _why_unlike(setting, lot):
            raise InputError(f"{why}. Give all the requests for one product and term the same.")
        lots.append(lot)
    return lots


def why_not_points(setting: Setting) -> str | None:
    """Why a setting's own limits cannot each be sold alone, if they cannot."""
    feasible = setting.feasible
    for kind, why in _NOT_POINTS.items():
        if kind in feasible.kinds:
            return why
    first_lot: dict[int, Lot] = {}
    for lot in lots_of_points(setting):
        for i in lot.requests.tolist():
            if first_lot.setdefault(i, lot) is not lot:
                both = f"{first_lot[i].title} and {lot.title}"
                name = setting.names[i]
                return f'request "{name}" crosses two limits that can be overbooked, {both}'
        if unlike := _why_unlike(setting, lot):
            return unlike
    return None


def _why_unlike(setting: Setting, lot: Lot) -> str | None:
    """The first request that wants another product than a lot's first, in words, if any does."""
    first = lot.requests[0]
    volume = setting.flow_per_unit
    for i in lot.requests.tolist():
        if setting.terms is not None and (setting.terms[i] != setting.terms[first]).any():
            difference = "another term"
        elif volume is not None and volume[i] != volume[first]:
            difference = "gas of another calorific value"
        elif abs(setting.reserve[i] - lot.reserve) > ROUNDING * lot.reserve:
            difference = "another reserve price"
        else:
            continue
        rival = f'"{setting.names[first]}" on {lot.title}'
        return f'request "{setting.names[i]}" has {difference} than {rival}'
    return None
