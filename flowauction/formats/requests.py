"""The table of requests."""

import math

import numpy as np

from flowauction.base import limits
from flowauction.base.errors import at
from flowauction.formats.reading.tables import Columns, Table
from flowauction.scenario.requests import Requests

REQUESTS = Columns(
    "requests", ("bidder", "source", "sink", "demand", "prior"), ("bid",), ("demand", "bid")
)


def table_requests(table: Table) -> Requests:
    """Faulty cells are left in `table.problems`, so that the names can still be checked."""
    with at(table.name):
        limits.check_size(len(table), limits.REQUESTS, "requests")
    return Requests(
        names=tuple(table.text("bidder")),
        sources=tuple(table.text("source")),
        sinks=tuple(table.text("sink")),
        demands=np.array(table.numbers("demand"), dtype=float),
        bids=np.array(table.numbers("bid", math.nan), dtype=float) if "bid" in table else None,
        priors=tuple(table.text("prior")),
        origin=table.origin,
        lines=tuple(table.lines),
    )
