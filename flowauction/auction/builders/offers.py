"""Offers, and the part of them that is set aside for short terms, as further capacities."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowauction.auction.inventory import Inventory
from flowauction.auction.offers.layout import Layout
from flowauction.auction.offers.working_out import work_out
from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.errors import at
from flowauction.constraints.capacities import Capacities
from flowauction.scenario.products import name_of
from flowauction.scenario.timeline import Timeline

FILLS_EXACTLY = 1e-13
"""Demands that pass an offer by no more than this part do so only by the order of their sum."""


class _Row(NamedTuple):
    name: str
    """Without its days."""
    spans: list[int]
    requests: Ints
    limit: float
    flow_per_unit: float


class _Names:
    """The names of the rows. Those of one offer share a name, which lists their days."""

    def __init__(self, rows: Sequence[_Row], timeline: Timeline) -> None:
        self._rows = rows
        self._timeline = timeline

    def __len__(self) -> int:
        return len(self._rows)

    def title(self, row: int) -> str:
        return self.names([row])[0]

    def names(self, rows: Iterable[int]) -> list[str]:
        spans_by_name: dict[str, list[int]] = defaultdict(list)
        for row in rows:
            spans_by_name[self._rows[row].name] += self._rows[row].spans
        if not self._timeline.dated:
            return list(spans_by_name)
        words = self._timeline.words
        return [f"{name} ({words(sorted(spans))})" for name, spans in spans_by_name.items()]


def constraints(inventory: Inventory) -> list[Capacities]:
    """A row for each product and set of requests that can ask for more than is offered.

    Without given offers, only the part that is set aside of those worked out limits a sale.
    """
    scenario = inventory.scenario
    offers = scenario.offers
    if offers is None and not scenario.set_aside:
        return []
    if offers is None:
        with at("set_aside is a part of each offer"):
            offers = tuple(row.offer for row in work_out(inventory))
    layout = Layout(inventory, offers)
    calendar = layout.calendar
    rows: list[_Row] = []
    if scenario.offers is not None:
        everyone = np.ones(len(inventory.demand), dtype=bool)
        rows += _rows(inventory, layout, calendar.offer, everyone, "the offer of")
    if scenario.set_aside:
        what = "the offer for long terms of"
        rows += _rows(inventory, layout, calendar.long_offer, calendar.is_long, what)
    if not rows:
        return []

    requests = np.concatenate([row.requests for row in rows])
    row_numbers = np.repeat(np.arange(len(rows)), [len(row.requests) for row in rows])
    entries = np.ones(len(requests), dtype=np.int8), (requests, row_numbers)
    capacities = Capacities(
        uses=csr_array(entries, shape=(len(inventory.demand), len(rows))),
        route=np.arange(len(inventory.demand)),
        limit=np.array([row.limit for row in rows]),
        names=_Names(rows, layout.timeline),
        flow_per_unit=np.array([row.flow_per_unit for row in rows]),
    )
    return [capacities]


def _rows(
    inventory: Inventory, layout: Layout, offer: Floats, counts: Flags, what: str
) -> Iterator[_Row]:
    """The rows that keep the requests that `counts` marks within an `offer` by product and span."""
    calendar = layout.calendar
    spans = np.arange(len(layout.timeline))[:, None]
    for k, product in enumerate(layout.products):
        requests = np.flatnonzero(counts & (calendar.product == k))
        is_in_term = (calendar.first[requests] <= spans) & (spans < calendar.stop[requests])
        asked = is_in_term @ inventory.demand[requests]
        spans_of_rivals = defaultdict(list)
        for span in np.flatnonzero(asked > offer[k] * (1 + FILLS_EXACTLY)).tolist():
            spans_of_rivals[is_in_term[span].tobytes()].append(span)
        # Of the spans with the same requests, only those with the least offer can bind.
        for alike in spans_of_rivals.values():
            least = float(offer[k, alike].min())
            yield _Row(
                name=f"{what} {name_of(product)}",
                spans=[span for span in alike if offer[k, span] == least],
                requests=requests[is_in_term[alike[0]]],
                limit=least,
                flow_per_unit=float(layout.flow_per_unit[k]),
            )
