"""An allocation as it loads and prices the network: tables by edge and span."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from flowauction.auction.market import NO_EDGE, Market
from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.constraints.constraint import Solution
from flowauction.constraints.feasible_set import NO_GROUP
from flowauction.constraints.lesser_loads import EQUAL_SUMS

HELD = ("entries", "exits")
"""The names of a lesser load's two sides."""
NO_SIDE = -1
MOST_DAYS = 365
"""When spans share a price, an open-ended one counts as so many days."""


@runtime_checkable
class PricedOnEdges(Protocol):
    """Convex constraints whose prices can be put on the edges, as those of pressure can."""

    def edge_prices(self, multipliers: Mapping[Hashable, float], sold: Floats) -> Floats:
        """By edge and span, what the binding constraints add to the price. `sold` is alike."""


class Sale(NamedTuple):
    """Each table has a row for each edge and a column for each span, in the scenario's unit."""

    capacity: Floats
    booked: Floats
    sold: Floats
    price: Floats
    pressure_price: Floats
    lesser: Ints | None = None
    """With entry-exit capacity: the side that sets the load, as a place in HELD; or NO_SIDE."""

    def held(self, spans: slice) -> list[str]:
        """For each edge, the side that is held down in its dearest or else its fullest span."""
        assert self.lesser is not None
        price = (self.price + self.pressure_price)[:, spans]
        full = (self.booked + self.sold >= self.capacity * (1 - SOLVER_NOISE))[:, spans]
        dearest = np.arange(len(price)), np.lexsort((full, price), axis=1)[:, -1]
        binds = (price[dearest] > 0) | full[dearest]
        sides = np.where(binds, self.lesser[:, spans][dearest], NO_SIDE)
        return ["" if side == NO_SIDE else HELD[side] for side in sides.tolist()]

    def by_edge(self, spans: slice = slice(None)) -> dict[str, Floats]:
        """Quantities in each edge's tightest span, and prices for a unit held in all of them."""
        capacity = self.capacity[:, spans]
        booked = self.booked[:, spans]
        sold = self.sold[:, spans]
        price = self.price[:, spans]
        used = utilisation(booked + sold, capacity)
        # A span without capacity is the tightest if anyone wants it, and else the least tight.
        tightness_if_closed = np.where(booked + price > 0, np.inf, -1.0)
        tightness = np.where(np.isnan(used), tightness_if_closed, used.round(12))
        tightest = np.arange(len(sold)), np.lexsort((capacity, -sold, -tightness), axis=1)[:, 0]
        return {
            "capacity": capacity[tightest],
            "booked": booked[tightest],
            "flow": sold[tightest] + 0.0,  # adding 0 turns −0 into 0
            "utilisation": used[tightest],
            "price": price.sum(axis=1) + 0.0,
            "pressure_price": self.pressure_price[:, spans].sum(axis=1),
        }


def utilisation(load: Floats, capacity: Floats) -> Floats:
    """Each load as a part of its capacity; NaN where there is no capacity to use."""
    return load / np.where(capacity > 0, capacity, np.nan) + 0.0


def sale_of(market: Market, solution: Solution) -> Sale:
    """An allocation and its prices, by edge and span."""
    rows = market.rows
    sold, booked = _sold_and_booked(market, solution.flow)
    price = np.zeros(sold.shape)
    price[rows.edge, rows.span] = spread(market, solution.price)[: len(rows)]
    pressure_price = np.zeros(sold.shape)
    convex = market.setting.feasible.convex
    if solution.multipliers and isinstance(convex, PricedOnEdges):
        pressure_price = convex.edge_prices(solution.multipliers, sold)
    volume = market.edge_flow_per_unit[:, None]
    return Sale(
        capacity=rows.capacity / volume,
        booked=booked / volume,
        sold=sold / volume,
        price=price * volume,
        pressure_price=pressure_price * volume,
        lesser=_lesser_sides(market, solution.flow),
    )


def spread(market: Market, price: Floats) -> Floats:
    """The rows' prices, with spans that bind alike sharing theirs in proportion to their days."""
    usage = market.rows.usage
    if not usage or not len(price):
        return price
    is_twin, narrowest = _twins(market)
    spans = market.rows.span[np.flatnonzero(is_twin)]
    days = np.diff(usage.timeline.cuts)[spans].clip(max=MOST_DAYS)
    shared = price.copy()
    shared[is_twin] = price[narrowest] * days / np.bincount(narrowest, days)[narrowest]
    return shared


def gathered(market: Market, shared: Floats) -> Floats:
    """The reverse of `spread`: a price that spans share goes back to their narrowest row."""
    if not market.rows.usage or not len(shared):
        return shared
    is_twin, narrowest = _twins(market)
    of_twins = np.bincount(narrowest, shared[is_twin], len(shared))
    return np.asarray(np.where(is_twin, 0.0, shared) + of_twins)


def _twins(market: Market) -> tuple[Flags, Ints]:
    """The rows with the edge, the users and the limit of a narrowest row, and that row for each."""
    feasible = market.setting.feasible
    series = feasible.series
    edge = market.edge_of_row
    narrowest = np.append(series.narrowest, 0)[series.group]  # NO_GROUP reads the last
    is_twin = (series.group != NO_GROUP) & (edge != NO_EDGE) & (edge == edge[narrowest])
    is_twin &= feasible.limit == feasible.limit[narrowest]
    return is_twin, narrowest[is_twin]


def _sold_and_booked(market: Market, flow: Floats) -> tuple[Floats, Floats]:
    """Both by edge and span, in flow."""
    feasible = market.setting.feasible
    usage = market.rows.usage
    if not usage:
        sold = feasible.load(flow)[: len(market.rows), None]
        return sold, np.zeros(sold.shape)
    sold = usage.sold(flow)
    booked = usage.booked.copy()
    if routes := feasible.free_routes:
        pipes = len(routes.capacity)
        sold[:pipes], booked[:pipes] = routes.sold_and_booked(flow).reshape(2, pipes, -1)
    return sold, booked


def _lesser_sides(market: Market, flow: Floats) -> Ints | None:
    usage = market.rows.usage
    if not usage or not usage.routes.side.any():
        return None
    entries, exits = usage.sums(flow)
    both_sides_meet = usage.sums(market.setting.feasible.demand).min(axis=0) > 0
    return np.where(both_sides_meet, exits < entries * (1 - EQUAL_SUMS), NO_SIDE)
