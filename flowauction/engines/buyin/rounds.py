"""Edge buy-in with refunds: maximise Σ budget·flow within every capacity.

Everyone starts in, at prices of zero. Each round takes an overbooked edge and raises its price,
dropping bidders as their budgets run out, until one is left partly served. While it rises, other
prices move so that the bidders already at the margin stay exactly there: those prices may fall,
and dropped bidders may return. If that leaves a bidder at the margin with less than nothing, or
more than its demand, a later round puts it right in the same way.

This is the dual simplex method with the long-step ratio test.
"""

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.engines.buyin.basis import (
    inverse_row,
    invert_afresh,
    pivot,
    recount_flows,
    recount_prices,
    slack_basis,
    tableau_column,
    update_flows,
)
from flowauction.engines.buyin.events import ENTERED, PRICED, TOO_LITTLE, TOO_MUCH, note
from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.ratio_test import ratio_test, remains
from flowauction.engines.buyin.state import (
    FRACTIONS,
    NONE,
    PRICE_TOLERANCE,
    ZERO,
    Basis,
    Book,
    Layout,
    Scratch,
)
from flowauction.engines.buyin.ties import next_bidder, sort_queue

BETWEEN_RECOUNTS, BETWEEN_INVERSIONS = 300, 30


@kernel
def solve(layout: Layout, book: Book, basis: Basis, scratch: Scratch) -> bool:
    """Find the optimum for `book.budget`. False if rounding error kept it from settling."""
    edges = layout.edge_count
    for q in range(layout.queue_count):
        sort_queue(layout, book, q)
    for q in range(layout.queue_count, layout.queue_count + layout.edge_count):
        book.cut[q], book.end[q] = layout.member_start[q], layout.member_start[q + 1]
    slack_basis(layout, basis, scratch)
    for q in range(layout.queue_count + edges):
        book.price[q], book.price_tolerance[q] = 0.0, 0.0
    return settle(layout, book, basis, scratch)


@kernel
def settle(layout: Layout, book: Book, basis: Basis, scratch: Scratch) -> bool:
    """Hold rounds until every flow is within its bounds. Who is in has to fit the prices."""
    edges, flow_tolerance, row = layout.edge_count, 0.0, 0
    for e in range(edges):
        flow_tolerance += layout.flow_tolerance[e]
    for _ in range(1000 + 10 * edges):
        recount_flows(layout, book, basis, scratch)
        for rounds in range(BETWEEN_RECOUNTS):
            row, side = _overbooked(layout, basis, scratch, 100 * flow_tolerance, max(row, 0))
            if row == NONE:
                if rounds == 0:
                    return True
                break
            if side < 0:
                basis.flow[row] -= layout.demand[basis.bidder[row]]
            buy_in(layout, book, basis, scratch, row, side, -side * basis.flow[row])
        if basis.tally[FRACTIONS] > BETWEEN_INVERSIONS:
            invert_afresh(layout, basis, scratch)
        recount_prices(layout, book, basis)
    return False


@kernel
def _overbooked(
    layout: Layout, basis: Basis, scratch: Scratch, clear: float, start: int
) -> tuple[int, float]:
    """A row whose flow is below zero (side 1) or above its demand (side −1), or NONE."""
    worst, count, size = -np.inf, 0, layout.edge_count
    for r in range(size):
        excess = max(-basis.flow[r], basis.flow[r] - layout.demand[basis.bidder[r]])
        scratch.edge_list[count], scratch.edge_rate[count] = r, excess
        count += excess > clear
        worst = max(worst, excess)
    steepest, row = 0.0, NONE
    for k in range(count):
        r, excess = scratch.edge_list[k], scratch.edge_rate[k]
        steepness = excess * excess / scratch.norm[r]
        row += (r - row) * (steepness > steepest)
        steepest = max(steepest, steepness)
    if row != NONE:
        return row, 1.0 if basis.flow[row] < 0 else -1.0
    # What is left is within rounding of a bound, on the scale of the whole network.
    for k in range(size if worst >= -clear else 0):
        r = start + k - size * (start + k >= size)
        flow, demand = basis.flow[r], layout.demand[basis.bidder[r]]
        side = 1.0 if flow < demand / 2 else -1.0
        excess = -flow if side > 0 else flow - demand
        if excess >= -clear:
            _, flow_tolerance, perturbation = inverse_row(layout, basis, scratch, r)
            if abs(excess) <= flow_tolerance:
                basis.flow[r] = 0.0 if side > 0 else demand
            if remains(excess, flow_tolerance, side * perturbation):
                return r, side
    return NONE, 0.0


@kernel
def buy_in(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, row: int, side: float, excess: float
) -> bool:
    """One round: move prices until `excess` is gone from a row; the last bidder met enters.

    The basic bidder leaves: out if `side` is 1, and fully served if it is −1. The row's
    flow is to be given as measured from that bound. False if nobody can move. An excess of −∞
    lets the first bidder met enter.
    """
    note(scratch, TOO_LITTLE if side > 0 else TOO_MUCH, basis.bidder[row], excess)
    edges, flow_tolerance, perturbation = inverse_row(layout, basis, scratch, row)
    book.cut[basis.queue[row]] += side < 0
    moving = _slopes(layout, basis, scratch, edges, side, row)
    last = ratio_test(
        layout, book, basis, scratch, moving, excess, flow_tolerance, side * perturbation
    )
    if last == NONE:
        book.cut[basis.queue[row]] -= side < 0
        for k in range(moving):
            scratch.slope[scratch.queue_list[k]] = 0.0
        return False
    bidder, was_in = next_bidder(book, scratch, last), scratch.slope[last] > 0
    book.cut[last] -= was_in
    note(scratch, ENTERED, bidder, 0.0)
    _move_prices(layout, book, scratch, moving, last, bidder)
    if excess > -np.inf:
        update_flows(layout, basis, scratch)

    flow, column = basis.flow, scratch.column
    rows = tableau_column(layout, basis, scratch, last)
    taken = flow[row] / column[row]
    for t in range(rows):
        flow[scratch.touched[t]] -= taken * column[scratch.touched[t]]
    flow[row] = taken + (layout.demand[bidder] if was_in else 0.0)
    pivot(layout, basis, scratch, edges, row, last, bidder)
    return True


@kernel
def _slopes(
    layout: Layout, basis: Basis, scratch: Scratch, edges: int, side: float, row: int
) -> int:
    """List the queues whose price moves in this round, each with how fast it rises."""
    users, slope, listed, count = scratch.users, scratch.slope, scratch.queue_list, 0
    for k in range(edges):
        edge, rate = scratch.edge_list[k], side * scratch.edge_rate[k]
        for u in range(layout.user_start[edge], scratch.user_stop[edge]):
            queue = listed[count] = users[u]
            count += slope[queue] == 0.0
            # The tiny addend keeps a queue whose rates cancel from being listed twice.
            slope[queue] = slope[queue] + rate + 1e-300
    moving = 0
    for k in range(count):
        queue = listed[moving] = listed[k]
        free = (basis.row[queue] == NONE) | (basis.row[queue] == row)
        moves = free & (abs(slope[queue]) > ZERO)
        slope[queue] *= moves
        moving += moves
    return moving


@kernel
def _move_prices(
    layout: Layout, book: Book, scratch: Scratch, moving: int, last: int, bidder: int
) -> None:
    """Go as far as makes the price of the `last` queue equal to its bidder's budget."""
    step = (book.budget[bidder] - book.price[last]) / scratch.slope[last]
    price_tolerance = max(book.price_tolerance[last], PRICE_TOLERANCE * book.budget[bidder])
    for k in range(moving):
        queue = scratch.queue_list[k]
        book.price[queue] += step * scratch.slope[queue]
        book.price_tolerance[queue] = max(book.price_tolerance[queue], price_tolerance)
        scratch.slope[queue] = 0.0
    for k in range(moving if len(scratch.log) else 0):
        queue = scratch.queue_list[k]
        if queue >= layout.queue_count:
            price = book.price[queue] if book.price[queue] > price_tolerance else 0.0
            note(scratch, PRICED, layout.members[layout.member_start[queue]], price)


@kernel
def read_flows(layout: Layout, book: Book, basis: Basis, flow: Floats) -> None:
    for i in range(layout.request_count):
        flow[i] = 0.0
    for q in range(layout.queue_count):
        for k in range(layout.member_start[q], book.end[q]):
            flow[book.order[k]] = layout.demand[book.order[k]] * (k < book.cut[q])
        if basis.row[q] != NONE:
            flow[basis.bidder[basis.row[q]]] = basis.flow[basis.row[q]]
