"""Which entry capacity and which exit capacity meet on each edge, in each span."""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints, columns_of
from flowauction.constraints.lesser_loads import NO_LOAD
from flowauction.network.routes import ENTRY, EXIT
from flowauction.scenario.usage import Usage


class SumPair(NamedTuple):
    """The two sums whose lesser is the worst load that entry and exit capacity put on an edge."""

    entries: tuple[int, ...]
    """The requests for entry capacity that reaches the edge."""
    exits: tuple[int, ...]
    """The requests for exit capacity that the edge reaches."""
    entries_lead: float
    exits_lead: float
    """How far earlier bookings put each sum above the other, or 0."""


class EntryExitSums(NamedTuple):
    """The distinct pairs of sums in a sale. Each becomes one lesser load."""

    pairs: list[SumPair]
    number: Ints
    """By edge and span: the place of its pair in `pairs`, or NO_LOAD."""


def find_sums(usage: Usage, demand: Floats, wanted: Flags) -> EntryExitSums:
    """The pairs of sums on the `wanted` edges and spans, wherever neither sum has to be 0."""
    routes = usage.routes
    requests_of_edge = routes.reach[routes.of_request].T.tocsr()
    side = routes.side[routes.of_request]
    both_sides_meet = usage.sums(demand).min(axis=0) > 0
    number = np.full(usage.shape, NO_LOAD)
    numbers: dict[SumPair, int] = {}
    for edge, span in np.argwhere(wanted & both_sides_meet).tolist():
        requests = np.sort(columns_of(requests_of_edge, edge))
        in_term = (usage.first[requests] <= span) & (span < usage.stop[requests])
        requests = requests[in_term & (demand[requests] > 0)]
        entries_lead, exits_lead = usage.booked_lead[:, edge, span].tolist()
        pair = SumPair(
            entries=tuple(requests[side[requests] == ENTRY].tolist()),
            exits=tuple(requests[side[requests] == EXIT].tolist()),
            entries_lead=entries_lead,
            exits_lead=exits_lead,
        )
        number[edge, span] = numbers.setdefault(pair, len(numbers))
    return EntryExitSums(list(numbers), number)
