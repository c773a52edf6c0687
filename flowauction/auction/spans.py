"""A sale by edge and span, and the tables that are made of that."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flowauction.auction.entry_exit import HELD
from flowauction.auction.market import Market
from flowauction.auction.pressure import PressureLimits
from flowauction.auction.weymouth import WeymouthLimits
from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.mechanism.problem import Solution
from flowauction.scenario.timeline import as_dates, as_days


class Sale(NamedTuple):
    """Each table has a row for each edge and a column for each span, in the scenario's unit."""

    capacity: Floats
    booked: Floats
    sold: Floats
    price: Floats
    pressure_price: Floats
    lesser: Ints | None = None
    """With entry-exit capacity: the side that sets the load, as a place in HELD; or −1."""

    @property
    def tables(self) -> dict[str, Floats]:
        return dict(zip(self._fields[:5], self[:5], strict=True))

    def held(self, spans: slice) -> list[str]:
        """For each edge, the side that is held down in its dearest or else its fullest span."""
        assert self.lesser is not None
        price = (self.price + self.pressure_price)[:, spans]
        full = (self.booked + self.sold >= self.capacity * (1 - 1e-9))[:, spans]
        at = np.arange(len(price)), np.lexsort((full, price), axis=1)[:, -1]
        side = np.where((price[at] > 0) | full[at], self.lesser[:, spans][at], -1)
        return [(*HELD, "")[k] for k in side.tolist()]

    def by_edge(self, spans: slice = slice(None)) -> dict[str, Floats]:
        """Quantities in each edge's tightest span, and prices for a unit held in all of them."""
        capacity, booked, sold, price, pressure = (
            table[:, spans] for table in self.tables.values()
        )
        used = utilisation(booked + sold, capacity)
        tight = np.where(np.isnan(used), np.where(booked + price > 0, np.inf, -1.0), used.round(12))
        first = np.lexsort((capacity, -sold, -tight), axis=1)[:, 0]
        at = np.arange(len(first)), first
        return {
            "capacity": capacity[at],
            "booked": booked[at],
            "flow": sold[at] + 0.0,
            "utilisation": used[at],
            "price": price.sum(axis=1) + 0.0,
            "pressure_price": pressure.sum(axis=1),
        }


def utilisation(load: Floats, capacity: Floats) -> Floats:
    """NaN where there is no capacity to use."""
    return load / np.where(capacity > 0, capacity, np.nan) + 0.0


def sale_of(market: Market, solution: Solution) -> Sale:
    problem, rows, usage = market.setting.problem, market.rows, market.rows.usage
    capacity = problem.capacity[:, None] if rows.capacity is None else rows.capacity
    sold = usage.sold(solution.flow) if usage else problem.load(solution.flow)[:, None]
    booked = usage.booked if usage else 0 * sold
    if routing := problem.routing:
        booked, arcs = booked.copy(), len(routing.capacity)
        sold[:arcs], booked[:arcs] = routing.loads(solution.flow).reshape(2, arcs, -1)
    price, pressure = np.zeros((2, *capacity.shape))
    price[rows.edge, rows.span] = spread(market, solution.price)
    if solution.multipliers and isinstance(problem.convex, PressureLimits | WeymouthLimits):
        pressure = problem.convex.edge_prices(solution.multipliers, sold[:, 0]).reshape(sold.shape)
    lesser = None
    if usage and usage.routes.side.any():
        entries, exits = usage.sums(solution.flow)
        meet = usage.sums(problem.demand).min(axis=0) > 0
        lesser = np.where(meet, exits < entries * (1 - 1e-10), -1)
    volume = market.edge_volume[:, None]
    return Sale(
        capacity=capacity / volume,
        booked=booked / volume,
        sold=sold / volume,
        price=price * volume,
        pressure_price=pressure * volume,
        lesser=lesser,
    )


def _twins(market: Market) -> tuple[Flags, Ints]:
    """The rows with the edge, the users and the capacity of a narrowest one, and that for each."""
    problem, edge = market.setting.problem, market.rows.edge
    head = np.append(problem.series.narrowest, 0)[problem.series.group]
    twin = (
        (problem.series.group >= 0)
        & (edge == edge[head])
        & (problem.capacity == problem.capacity[head])
    )
    return twin, head[twin]


def spread(market: Market, price: Floats) -> Floats:
    """Spans that bind alike share their price, in proportion to their days."""
    usage = market.rows.usage
    if not usage or not len(price):
        return price
    (twin, head), shared = _twins(market), price.copy()
    days = np.diff(usage.timeline.cuts)[market.rows.span[twin]].clip(max=365)
    shared[twin] = price[head] * days / np.bincount(head, days)[head]
    return shared


def span_table(market: Market, sale: Sale, labels: dict[str, Any]) -> pd.DataFrame:
    """Neighbouring spans of an edge are one row if they are alike and have no price."""
    assert market.scenario
    timeline, same = market.scenario.usage.timeline, np.zeros(sale.sold.shape, dtype=bool)
    same[:, 1:] = np.all([t[:, 1:] == t[:, :-1] for t in sale.tables.values()], axis=0)
    same &= (sale.price == 0) & (sale.pressure_price == 0)
    edge, first = at = np.nonzero(~same)
    last = np.nonzero(~np.roll(same, -1, axis=1))[1]
    free = (sale.capacity - sale.booked - sale.sold)[at]
    free[free < 1e-12 * (sale.booked + sale.sold)[at]] = 0.0
    columns = {name: labels[name][edge] for name in ("id", "from", "to", "kind")}
    columns |= {"start": as_dates(timeline.start[first]), "end": as_dates(timeline.end[last])}
    numbers = {name: table[at] + 0.0 for name, table in sale.tables.items()}
    order = ("capacity", "booked", "sold", "free", "price", "pressure_price")
    return pd.DataFrame(columns | {name: (numbers | {"free": free})[name] for name in order})


def cells_of(market: Market, table: pd.DataFrame) -> tuple[Ints, Ints, Ints]:
    """For each row of a table of spans: its edge, its first span and the one after its last."""
    assert market.rows.usage
    number = {(e.id, e.tail, e.head, e.kind): k for k, e in enumerate(market.edges)}
    keys = zip(*(table[name].tolist() for name in ("id", "from", "to", "kind")), strict=True)
    days = (
        as_days(table[name].to_numpy(), blank)
        for name, blank in (("start", -np.inf), ("end", np.inf))
    )
    return np.array(
        [number[key] for key in keys], dtype=np.int64
    ), *market.rows.usage.timeline.spans(*days)


def row_prices(market: Market, edges: pd.DataFrame, spans: pd.DataFrame | None) -> Floats:
    """The price of each of the problem's rows per unit of flow, from an outcome's tables.

    A price that spans share goes back to the narrowest of their rows.
    """
    if spans is None:
        return np.asarray(edges["price"].to_numpy(dtype=float) / market.edge_volume)
    assert market.rows.usage
    rows, priced = market.rows, spans[spans["price"] != 0]
    price = np.zeros(market.rows.usage.shape)
    price[cells_of(market, priced)[:2]] = priced["price"]
    by_row = price[rows.edge, rows.span] / market.edge_volume[rows.edge]
    if not len(by_row):
        return by_row
    twin, head = _twins(market)
    return np.asarray(np.where(twin, 0.0, by_row) + np.bincount(head, by_row[twin], len(by_row)))
