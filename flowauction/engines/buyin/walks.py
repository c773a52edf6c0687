"""Walks: parametric changes to one route's capacity, pivot by pivot from the optimum and back.

A walk moves prices only a little, so it need not look at a queue whose price is far from every
budget in it. Walks are therefore taken within a *horizon*, among the queues that are that near.
"""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.buyin.basis import load_route_column
from flowauction.engines.buyin.dormant_rows import (
    first_to_run_out,
    load_dormant_column,
    make_rows_dormant,
    wake_row,
)
from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout, Route
from flowauction.engines.buyin.rounds import SHORT_STEP, hold_round
from flowauction.engines.buyin.saved_basis import (
    SavedBasis,
    new_saved_basis,
    restore_basis,
    save_basis,
)
from flowauction.engines.buyin.state import (
    DORMANT,
    HAS_DORMANT_ROWS,
    LOWER,
    NONE,
    UPPER,
    Basis,
    Book,
    Scratch,
)
from flowauction.engines.buyin.tolerances import PRICE_TOLERANCE, ZERO_TOLERANCE

WIDEN = 1.0
"""The `direction` of a walk that adds capacity to a route."""
NARROW = -1.0
"""The `direction` of a walk that takes capacity from a route."""

STEP_LIMIT = 10_000_000
"""A walk of more pivots than this is taken to be going in circles by rounding error."""
GAP_MARGIN = 100
"""A gap is understated by so many price tolerances, so that rounding hides no queue from a walk."""
HORIZON_MARGIN = 1.01
"""Queues take part up to this multiple of the horizon, so that none is missed at its very edge."""


class Optimum(NamedTuple):
    """The optimum that walks come back to, and the queues that take part in them."""

    basis: SavedBasis
    row: Ints
    cut: Ints
    price: Floats
    price_tolerance: Floats
    """For each queue, copies of the fields of the basis and the book that have these names."""
    gap: Floats
    """For each queue, how far its price can move before it meets a budget."""
    near_queues: Ints
    near_count: Ints
    """A list of the queues within the horizon, and its length in an array of one number."""
    horizon_needed: Floats
    """For each queue, the horizon that its walk for payments is so far known to need."""
    is_charged: Ints
    """For each queue, whether that walk has come to its end."""


def new_optimum(layout: Layout) -> Optimum:
    """Room to save an optimum of a layout."""
    queues = layout.queue_count + layout.edge_count
    return Optimum(
        basis=new_saved_basis(layout),
        row=np.zeros(queues, dtype=np.int64),
        cut=np.zeros(queues, dtype=np.int64),
        price=np.zeros(queues),
        price_tolerance=np.zeros(queues),
        gap=np.zeros(queues),
        near_queues=np.zeros(queues, dtype=np.int64),
        near_count=np.zeros(1, dtype=np.int64),
        horizon_needed=np.zeros(queues),
        is_charged=np.zeros(queues, dtype=np.uint8),
    )


@kernel
def save_optimum(layout: Layout, book: Book, basis: Basis, optimum: Optimum) -> float:
    """Save the present state with each queue's gap, and return the mean of the finite gaps.

    `set_horizon` has to follow before a walk.
    """
    gap_sum = 0.0
    gap_count = 0
    for queue in range(layout.queue_count + layout.edge_count):
        optimum.row[queue] = basis.row[queue]
        optimum.cut[queue] = book.cut[queue]
        optimum.price[queue] = book.price[queue]
        optimum.price_tolerance[queue] = book.price_tolerance[queue]
        gap = _gap(layout, book, queue)
        optimum.gap[queue] = gap
        if gap < np.inf:
            gap_sum += gap
            gap_count += 1
    make_rows_dormant(layout, basis)
    save_basis(layout, basis, optimum.basis)
    return gap_sum / max(gap_count, 1)


@inlined
def _gap(layout: Layout, book: Book, queue: int) -> float:
    """How far a queue's price is from the nearest budget in it, less a margin for rounding."""
    cut = book.cut[queue]
    price = book.price[queue]
    # Slacks take part in every walk, as the prices of the edges are theirs.
    gap = np.inf if queue < layout.queue_count else 0.0
    if cut > layout.member_start[queue]:
        gap = min(gap, book.budget[book.order[cut - 1]] - price)
    if cut < book.end[queue]:
        gap = min(gap, price - book.budget[book.order[cut]])
    tolerance: float = book.price_tolerance[queue] + PRICE_TOLERANCE * price
    return max(gap - GAP_MARGIN * tolerance, 0.0)


@kernel
def restore_optimum(layout: Layout, book: Book, basis: Basis, optimum: Optimum) -> None:
    """Undo a walk, which has changed only the basis and the queues within the horizon."""
    for k in range(optimum.near_count[0]):
        queue = optimum.near_queues[k]
        basis.row[queue] = optimum.row[queue]
        book.cut[queue] = optimum.cut[queue]
        book.price[queue] = optimum.price[queue]
        book.price_tolerance[queue] = optimum.price_tolerance[queue]
    restore_basis(layout, basis, optimum.basis)


@kernel
def set_horizon(layout: Layout, scratch: Scratch, optimum: Optimum, horizon: float) -> None:
    """Let only the queues whose gap is within a horizon take part in rounds."""
    widest_gap = HORIZON_MARGIN * horizon
    count = 0
    for queue in range(layout.queue_count + layout.edge_count):
        optimum.near_queues[count] = queue
        count += optimum.gap[queue] <= widest_gap  # branch-free
    optimum.near_count[0] = count
    for edge in range(layout.edge_count):
        stop = layout.user_start[edge]
        for k in range(layout.user_start[edge], layout.user_start[edge + 1]):
            user = layout.users[k]
            scratch.active_users[stop] = user
            stop += optimum.gap[user] <= widest_gap  # branch-free
        scratch.active_user_stop[edge] = stop


@kernel
def price_drift(layout: Layout, book: Book, optimum: Optimum) -> float:
    """The most that any route's price can have moved since the optimum."""
    rise = 0.0
    fall = 0.0
    for slack_queue in range(layout.queue_count, layout.queue_count + layout.edge_count):
        change = book.price[slack_queue] - optimum.price[slack_queue]
        rise += max(change, 0.0)
        fall += max(-change, 0.0)
    return max(rise, fall)


@kernel
def route_price(layout: Layout, book: Book, route: Route) -> tuple[float, float]:
    """The sum of the prices of a route's edges, and the rounding error allowed in it.

    Unlike `book.price`, it is also up to date for a queue beyond the horizon.
    """
    price = 0.0
    tolerance = 0.0
    for k in range(route.start, route.stop):
        slack_queue = layout.queue_count + route.edges[k]
        price += book.price[slack_queue]
        tolerance = max(tolerance, book.price_tolerance[slack_queue])
    return price, tolerance


@kernel
def next_breakpoint(
    layout: Layout, basis: Basis, scratch: Scratch, route: Route, direction: float
) -> tuple[float, int, float]:
    """How far a route can widen or narrow until a row is at a bound, that row, its side.

    This is the primal ratio test, and it leaves the route's column loaded. If no row is in the way,
    the length is infinite and the row is NONE.
    """
    length = np.inf
    blocking_row = NONE
    side = LOWER
    for t in range(load_route_column(basis, scratch, route)):
        row = scratch.column_rows[t]
        rate = direction * scratch.column[row]
        if abs(rate) > ZERO_TOLERANCE:
            bound = layout.demand[basis.bidder[row]] if rate > 0 else 0.0
            room = max((bound - basis.flow[row]) / rate, 0.0)
            if room < length:
                length = room
                blocking_row = row
                side = UPPER if rate > 0 else LOWER
    if basis.counters[HAS_DORMANT_ROWS]:
        load_dormant_column(layout, basis, scratch, route)
        length, dormant_row = first_to_run_out(layout, basis, scratch, direction, length)
        if dormant_row != NONE:
            return length, dormant_row, LOWER
    return length, blocking_row, side


@kernel
def pivot_at_breakpoint(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, length: float, row: int, side: float
) -> bool:
    """Widen by `length` along the loaded column, and let the bidder of a row leave at its bound.

    The first bidder that the prices meet enters. Returns False if there is none.
    """
    flow = basis.flow
    column = scratch.column
    column_rows = scratch.column_rows
    for t in range(scratch.column_size[0]):
        flow[column_rows[t]] += length * column[column_rows[t]]
    if basis.counters[HAS_DORMANT_ROWS]:
        for other_row in range(layout.edge_count):
            flow[other_row] += length * scratch.dormant_column[other_row]
        if basis.slot[row] == DORMANT:
            wake_row(layout, basis, scratch, row)
    flow[row] = 0.0  # measured from the bound
    return hold_round(layout, book, basis, scratch, row, side, SHORT_STEP)
