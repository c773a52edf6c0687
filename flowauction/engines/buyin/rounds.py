"""Edge buy-in with refunds: maximise Σ budget·flow within every capacity.

Everyone starts in, at prices of zero. Each round takes an overbooked edge and raises its price,
dropping bidders as their budgets run out, until one is left partly served. While it rises, other
prices move so that the bidders already at the margin stay exactly there: those prices may fall,
and dropped bidders may return. If that leaves a bidder at the margin with less than nothing, or
more than its demand, a later round puts it right in the same way.

This is the dual simplex method with the long-step ratio test, and a round is one iteration.
"""

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.engines.buyin.basis import (
    apply_capacity_change,
    load_inverse_row,
    load_tableau_column,
    pivot,
    set_slack_basis,
)
from flowauction.engines.buyin.events import (
    ENTERED,
    LEFT_AT_LOWER,
    LEFT_AT_UPPER,
    PRICED,
    log_event,
)
from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout
from flowauction.engines.buyin.leaving_row import choose_leaving_row, tolerance_and_perturbation
from flowauction.engines.buyin.ratio_test import ratio_test
from flowauction.engines.buyin.recompute import recompute_flows, recompute_prices, reinvert
from flowauction.engines.buyin.state import INEXACT_PIVOTS, LOWER, NONE, UPPER, Basis, Book, Scratch
from flowauction.engines.buyin.ties import fill_queue, next_bidder
from flowauction.engines.buyin.tolerances import KEEP_NONZERO, PRICE_TOLERANCE, ZERO_TOLERANCE

ROUNDS_PER_PASS = 300
"""After so many rounds the flows and prices are recomputed, before their rounding adds up."""
PASS_LIMIT = 1000
PASS_LIMIT_PER_EDGE = 10
"""More passes than these two allow mean that rounding error has made the rounds go in circles."""
INEXACT_PIVOT_LIMIT = 30
"""A pass ends with a reinversion if the inverse carries the rounding of more pivots than this."""
MARGIN_FACTOR = 100
"""No row's rounding error is taken to exceed so many times the sum of all edges' tolerances."""
SHORT_STEP = -np.inf
"""An excess that every bidder covers, so that the first one met enters and none is flipped."""


@kernel
def solve(layout: Layout, book: Book, basis: Basis, scratch: Scratch) -> bool:
    """Find the optimum for `book.budget` from the slack basis, and return whether that worked."""
    all_queues = layout.queue_count + layout.edge_count
    for queue in range(layout.queue_count):
        fill_queue(layout, book, queue)
    for slack_queue in range(layout.queue_count, all_queues):
        book.cut[slack_queue] = layout.member_start[slack_queue]
        book.end[slack_queue] = layout.member_start[slack_queue + 1]
    set_slack_basis(layout, basis, scratch)
    for queue in range(all_queues):
        book.price[queue] = 0.0
        book.price_tolerance[queue] = 0.0
    return dual_simplex(layout, book, basis, scratch)


@kernel
def dual_simplex(layout: Layout, book: Book, basis: Basis, scratch: Scratch) -> bool:
    """Hold rounds until every flow is within bounds. Return False if rounding error prevents it.

    The start has to be dual feasible: those who are in beat their price, and the others do not.
    Only flows that have just been recomputed are accepted as the optimum.
    """
    total_tolerance = 0.0
    for edge in range(layout.edge_count):
        total_tolerance += layout.flow_tolerance[edge]
    margin = MARGIN_FACTOR * total_tolerance

    row = NONE
    for _ in range(PASS_LIMIT + PASS_LIMIT_PER_EDGE * layout.edge_count):
        recompute_flows(layout, book, basis, scratch)
        for rounds_held in range(ROUNDS_PER_PASS):
            first_row = 0 if row == NONE else row
            row, side = choose_leaving_row(layout, basis, scratch, margin, first_row)
            if row == NONE:
                if rounds_held == 0:
                    return True
                break
            if side == UPPER:
                basis.flow[row] -= layout.demand[basis.bidder[row]]
            hold_round(layout, book, basis, scratch, row, side, -side * basis.flow[row])
        if basis.counters[INEXACT_PIVOTS] > INEXACT_PIVOT_LIMIT:
            reinvert(layout, basis, scratch)
        recompute_prices(layout, book, basis)
    return False


@kernel
def hold_round(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, row: int, side: float, excess: float
) -> bool:
    """Move prices until `excess` is gone from a row, and pivot. Return False if nobody can enter.

    The row's bidder leaves at the bound on the given `side`, and `basis.flow[row]` has to be
    measured from that bound. The last bidder that the prices meet enters.
    """
    log_event(scratch, LEFT_AT_LOWER if side == LOWER else LEFT_AT_UPPER, basis.bidder[row], excess)
    row_size = load_inverse_row(basis, scratch, row)
    tolerance, perturbation = tolerance_and_perturbation(layout, scratch, row_size)
    leaves_in_full = side == UPPER
    book.cut[basis.queue[row]] += leaves_in_full  # branch-free
    moving_count = _load_pivot_row(layout, basis, scratch, row_size, row, side)

    queue = ratio_test(
        layout, book, basis, scratch, moving_count, excess, tolerance, side * perturbation
    )
    if queue == NONE:
        book.cut[basis.queue[row]] -= leaves_in_full
        for k in range(moving_count):
            scratch.slope[scratch.moving_queues[k]] = 0.0
        return False
    entering = next_bidder(book, scratch, queue)
    was_in = scratch.slope[queue] > 0
    book.cut[queue] -= was_in  # branch-free
    log_event(scratch, ENTERED, entering, 0.0)

    _update_prices(layout, book, scratch, moving_count, queue, entering)
    if excess > SHORT_STEP:
        apply_capacity_change(layout, basis, scratch)
    flow_before = layout.demand[entering] if was_in else 0.0
    _update_flows(layout, basis, scratch, row, queue, flow_before)
    pivot(layout, basis, scratch, row_size, row, queue, entering)
    return True


@inlined
def _load_pivot_row(
    layout: Layout, basis: Basis, scratch: Scratch, row_size: int, row: int, side: float
) -> int:
    """List the queues whose price moves in this round, set their slopes, and return their number.

    The slopes are the loaded row of the inverse times the matrix, with the sign of `side`.
    """
    users = scratch.active_users
    slope = scratch.slope
    queues = scratch.moving_queues
    count = 0
    for k in range(row_size):
        edge = scratch.row_edges[k]
        edge_slope = side * scratch.row_entries[k]
        for t in range(layout.user_start[edge], scratch.active_user_stop[edge]):
            user = users[t]
            queues[count] = user
            count += slope[user] == 0.0  # branch-free
            slope[user] = slope[user] + edge_slope + KEEP_NONZERO

    # Branch-free: queues that stay basic, or whose slope is only rounding, get 0 and are unlisted.
    moving_count = 0
    for k in range(count):
        queue = queues[k]
        is_nonbasic = (basis.row[queue] == NONE) | (basis.row[queue] == row)
        moves = is_nonbasic & (abs(slope[queue]) > ZERO_TOLERANCE)
        slope[queue] *= moves
        queues[moving_count] = queue
        moving_count += moves
    return moving_count


@kernel
def _update_prices(
    layout: Layout, book: Book, scratch: Scratch, moving_count: int, queue: int, entering: int
) -> None:
    """Take the dual step that brings a queue's price to its entering bidder's budget."""
    step = (book.budget[entering] - book.price[queue]) / scratch.slope[queue]
    tolerance = max(book.price_tolerance[queue], PRICE_TOLERANCE * book.budget[entering])
    for k in range(moving_count):
        moving = scratch.moving_queues[k]
        book.price[moving] += step * scratch.slope[moving]
        book.price_tolerance[moving] = max(book.price_tolerance[moving], tolerance)
        scratch.slope[moving] = 0.0
    if len(scratch.log) > 0:
        _log_edge_prices(layout, book, scratch, moving_count, tolerance)


@inlined
def _log_edge_prices(
    layout: Layout, book: Book, scratch: Scratch, moving_count: int, tolerance: float
) -> None:
    for k in range(moving_count):
        queue = scratch.moving_queues[k]
        if queue >= layout.queue_count:
            slack = layout.members[layout.member_start[queue]]
            price = book.price[queue] if book.price[queue] > tolerance else 0.0
            log_event(scratch, PRICED, slack, price)


@inlined
def _update_flows(
    layout: Layout, basis: Basis, scratch: Scratch, row: int, queue: int, flow_before: float
) -> None:
    """Take the primal step that brings a row to its bound, and give the row the entering flow.

    The entering bidder is of `queue` and had `flow_before`. Its column is left loaded.
    """
    flow = basis.flow
    column = scratch.column
    column_rows = scratch.column_rows
    column_size = load_tableau_column(layout, basis, scratch, queue)
    step = flow[row] / column[row]
    for t in range(column_size):
        flow[column_rows[t]] -= step * column[column_rows[t]]
    flow[row] = step + flow_before


@kernel
def read_flows(layout: Layout, book: Book, basis: Basis, flow: Floats) -> None:
    """Write each request's flow at the present basis to `flow`."""
    for request in range(layout.request_count):
        flow[request] = 0.0
    for queue in range(layout.queue_count):
        for place in range(layout.member_start[queue], book.end[queue]):
            request = book.order[place]
            flow[request] = layout.demand[request] * (place < book.cut[queue])  # branch-free
        row = basis.row[queue]
        if row != NONE:
            flow[basis.bidder[row]] = basis.flow[row]
