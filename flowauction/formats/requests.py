"""The table of requests."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from flowauction.base import limits
from flowauction.base.arrays import Floats
from flowauction.base.errors import at
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.tables import Table
from flowauction.formats.terms import table_terms
from flowauction.scenario.requests import Requests

ENDS = {
    "source": "from entry entry_point receipt receipt_point origin from_node einspeisepunkt",
    "sink": "to exit exit_point delivery delivery_point destination to_node ausspeisepunkt",
}
TERM = {
    "start": "start_date valid_from period_from first_day",
    "end": "end_date valid_to period_to last_day",
}
REQUESTS = Columns(
    "requests",
    ("source", "sink", "demand"),
    ("bidder", "shipper", "bid", "prior", "reserve_price", "minimum", "start", "end"),
    ("demand", "bid", "reserve_price", "minimum"),
    one_of=("bidder", "shipper"),
    usual=ENDS
    | TERM
    | {
        "bidder": "id name request request_id bid_id",
        "shipper": "company customer network_user shipper_name kunde",
        "demand": "quantity qty capacity volume amount requested_capacity max_quantity mdq menge",
        "bid": "price bid_price offer rate preis gebot",
        "minimum": "min min_quantity minimum_quantity min_capacity mindestmenge",
    },
)


def table_requests(table: Table) -> Requests:
    """Faulty cells are left in `table.problems`, so that the names can still be checked."""
    with at(table.name):
        limits.check_size(len(table), limits.REQUESTS, "requests")

    def numbers(column: str, blank: float) -> Floats | None:
        return np.array(table.numbers(column, blank), dtype=float) if column in table else None

    names, shippers = table.text("bidder", blank="shipper" in table), None
    if "shipper" in table:
        given = table.text("shipper", blank="bidder" in table)
        for row in (
            row for row, pair in enumerate(zip(names, given, strict=True)) if not any(pair)
        ):
            if "bidder" in table:
                table.complain(row, "bidder and shipper are blank. Fill one in, or remove the row.")
        shippers = tuple(shipper or name for shipper, name in zip(given, names, strict=True))
        names = _named(names, shippers)
    starts, ends = table_terms(table, optional=True) or (None, None)
    return Requests(
        names=tuple(names),
        sources=tuple(table.text("source")),
        sinks=tuple(table.text("sink")),
        demands=np.array(table.numbers("demand"), dtype=float),
        bids=numbers("bid", math.nan),
        priors=tuple(table.text("prior", blank=True)),
        origin=table.origin,
        lines=tuple(table.lines),
        shippers=shippers,
        reserves=numbers("reserve_price", math.nan),
        minimums=numbers("minimum", 0.0),
        starts=starts,
        ends=ends,
    )


def _named(names: Sequence[str], shippers: Sequence[str]) -> list[str]:
    """A request without a name has its shipper's, and a number if that shipper has several."""
    rows, seen, found = Counter(shippers), Counter[str](), []
    for name, shipper in zip(names, shippers, strict=True):
        seen[shipper] += 1
        found.append(name or (f"{shipper}/{seen[shipper]}" if rows[shipper] > 1 else shipper))
    return found
