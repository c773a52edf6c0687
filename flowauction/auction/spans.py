"""The table of spans, which shows each edge over time, and the way back from it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flowauction.auction.market import Market
from flowauction.auction.path_limits import PathLimits
from flowauction.auction.sale import Sale
from flowauction.base.arrays import Floats, Ints
from flowauction.base.numbers import twelve_digits
from flowauction.base.tolerances import ROUNDING
from flowauction.scenario.timeline import as_dates, as_days

FULL_TO_PRESSURE = 1e-6
"""Room below this part of the largest load is only the rounding of a pressure limit that binds."""
EDGE_KEY = ("id", "from", "to", "kind")
"""The columns that together tell an edge from all others."""


class Places(NamedTuple):
    """For each row of a table of spans: its edge, its first span, and the one after its last."""

    edge: Ints
    first: Ints
    stop: Ints


def span_table(market: Market, sale: Sale, labels: dict[str, Any]) -> pd.DataFrame:
    """A row for each edge and span. Neighbours are one row if they are alike and have no price."""
    assert market.scenario
    timeline = market.scenario.usage.timeline
    tables = (
        sale.capacity,
        sale.booked,
        sale.sold,
        _free(market, sale),
        sale.price,
        sale.pressure_price,
    )
    continues = np.zeros(sale.sold.shape, dtype=bool)
    continues[:, 1:] = np.all([table[:, 1:] == table[:, :-1] for table in tables], axis=0)
    continues &= (sale.price == 0) & (sale.pressure_price == 0)
    edge, first = np.nonzero(~continues)
    _, last = np.nonzero(~np.roll(continues, -1, axis=1))

    # Adding 0 turns −0 into 0.
    capacity, booked, sold, free, price, pressure_price = (
        each[edge, first] + 0.0 for each in tables
    )
    return pd.DataFrame(
        {
            **{name: labels[name][edge] for name in EDGE_KEY},
            "start": as_dates(timeline.start[first]),
            "end": as_dates(timeline.end[last]),
            "capacity": capacity,
            "booked": booked,
            "sold": sold,
            "free": free,
            "price": price,
            "pressure_price": pressure_price,
        }
    )


def _free(market: Market, sale: Sale) -> Floats:
    """By edge and span, how much more could be sold across that edge alone."""
    free = sale.capacity - sale.booked - sale.sold
    free[free < ROUNDING * (sale.booked + sale.sold)] = 0.0
    if not market.limits.configurations:
        return free
    assert market.scenario
    usage = market.scenario.usage
    volume = market.edge_flow_per_unit[:, None]
    most_load = np.maximum(market.rows.capacity, usage.booked)
    room = free * volume
    for configuration in market.limits.configurations:
        paths = PathLimits(usage, configuration, most_load)
        if paths.ends:
            room = paths.room_left(sale.sold * volume, room)
    is_limited = room < free * volume
    room[room < FULL_TO_PRESSURE * (sale.booked + sale.sold).max(axis=0) * volume] = 0.0
    free[is_limited] = [twelve_digits(quantity) for quantity in (room / volume)[is_limited]]
    return free


def places_of(market: Market, spans: pd.DataFrame) -> Places:
    """Where the rows of a table of spans lie among a market's edges and spans."""
    assert market.rows.usage
    number = {(e.id, e.tail, e.head, e.kind): k for k, e in enumerate(market.edges)}
    keys = zip(*(spans[name].tolist() for name in EDGE_KEY), strict=True)
    starts = as_days(spans["start"].to_numpy(), -np.inf)
    ends = as_days(spans["end"].to_numpy(), np.inf)
    first, stop = market.rows.usage.timeline.spans(starts, ends)
    return Places(np.array([number[key] for key in keys], dtype=np.int64), first, stop)


def prices_in(market: Market, spans: pd.DataFrame) -> Floats:
    """By edge and span, the prices that a table of spans states."""
    priced = spans[spans["price"] != 0]
    places = places_of(market, priced)
    price = np.zeros(market.rows.capacity.shape)
    price[places.edge, places.first] = priced["price"]
    return price
