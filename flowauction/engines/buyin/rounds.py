"""Edge buy-in with refunds: maximise Σ budget·flow within every capacity.

Everyone starts in, at prices of zero. Each round takes an overbooked edge and raises its price,
dropping bidders as their budgets run out, until one is left partly served. While it rises, other
prices move so that the bidders already at the margin stay exactly there: those prices may fall,
and dropped bidders may return. If that leaves a bidder at the margin with less than nothing, or
more than its demand, a later round puts it right in the same way.

This is the dual simplex method with the long-step ratio test.
"""

import numpy as np

from flowauction.engines.buyin.events import PRICED, SEATED, TOO_LITTLE, TOO_MUCH, note
from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.margin import (
    exchange,
    hand_over,
    recount_flows,
    recount_prices,
    route_rates,
    seat_idle,
    seat_rates,
)
from flowauction.engines.buyin.passing import pass_bidders, remains
from flowauction.engines.buyin.state import (
    NONE,
    PRICE_TOLERANCE,
    ZERO,
    Book,
    Layout,
    Margin,
    Scratch,
)
from flowauction.engines.buyin.ties import line_up, next_bidder
from flowauction.model.arrays import Floats


@kernel
def solve(layout: Layout, book: Book, margin: Margin, scratch: Scratch) -> bool:
    """Find the optimum for `book.budget`. False if rounding error kept it from settling."""
    edges = layout.edge_count
    for q in range(layout.queue_count):
        line_up(layout, book, q)
    for q in range(layout.queue_count, layout.queue_count + layout.edge_count):
        book.cut[q], book.end[q] = layout.member_start[q], layout.member_start[q + 1]
    seat_idle(layout, book, margin)
    slop, seat = 0.0, 0
    for e in range(edges):
        slop += layout.slop[e]
    for _ in range(1000):
        recount_flows(layout, book, margin, scratch)
        for rounds in range(edges + 100):
            seat, side = _overbooked(layout, margin, scratch, 100 * slop, max(seat, 0))
            if seat == NONE:
                if rounds == 0:
                    return True
                break
            if side < 0:
                margin.flow[seat] -= layout.demand[margin.bidder[seat]]
            buy_in(layout, book, margin, scratch, seat, side, -side * margin.flow[seat])
        recount_prices(layout, book, margin, scratch)
    return False


@kernel
def _overbooked(
    layout: Layout, margin: Margin, scratch: Scratch, clear: float, start: int
) -> tuple[int, float]:
    """A seat whose flow is below zero (side 1) or above its demand (side −1), or NONE."""
    worst, seat, size = -np.inf, NONE, layout.edge_count
    for s in range(size):
        excess = max(-margin.flow[s], margin.flow[s] - layout.demand[margin.bidder[s]])
        seat += (s - seat) * (excess > worst)
        worst = max(worst, excess)
    if worst > clear:
        return seat, 1.0 if margin.flow[seat] < 0 else -1.0
    # What is left is within rounding of a bound, on the scale of the whole network.
    for k in range(size if worst >= -clear else 0):
        s = start + k - size * (start + k >= size)
        flow, demand = margin.flow[s], layout.demand[margin.bidder[s]]
        side = 1.0 if flow < demand / 2 else -1.0
        excess = -flow if side > 0 else flow - demand
        if excess >= -clear:
            _, slop, lean = seat_rates(layout, margin, scratch, s)
            if abs(excess) <= slop:
                margin.flow[s] = 0.0 if side > 0 else demand
            if remains(excess, slop, side * lean):
                return s, side
    return NONE, 0.0


@kernel
def buy_in(
    layout: Layout,
    book: Book,
    margin: Margin,
    scratch: Scratch,
    seat: int,
    side: float,
    excess: float,
) -> bool:
    """One round: move prices until `excess` is gone from a seat, and seat the last bidder met.

    The bidder who sat there leaves: out if `side` is 1, and fully served if it is −1. The seat's
    flow is to be given as measured from that bound. False if nobody can move. An excess of −∞
    seats the first bidder met.
    """
    note(scratch, TOO_LITTLE if side > 0 else TOO_MUCH, margin.bidder[seat], excess)
    edges, slop, lean = seat_rates(layout, margin, scratch, seat)
    book.cut[margin.queue[seat]] += side < 0
    moving = _slopes(layout, margin, scratch, edges, side, seat)
    last = pass_bidders(layout, book, margin, scratch, moving, excess, slop, side * lean)
    if last == NONE:
        book.cut[margin.queue[seat]] -= side < 0
        for k in range(moving):
            scratch.slope[scratch.queue_list[k]] = 0.0
        return False
    bidder, was_in = next_bidder(book, scratch, last), scratch.slope[last] > 0
    book.cut[last] -= was_in
    note(scratch, SEATED, bidder, 0.0)
    _move_prices(layout, book, scratch, moving, last, bidder)
    if excess > -np.inf:
        hand_over(layout, margin, scratch)

    flow, column = margin.flow, scratch.column
    route_rates(layout, margin, last, column)
    taken = flow[seat] / column[seat]
    for s in range(layout.edge_count):
        flow[s] -= taken * column[s]
    flow[seat] = taken + (layout.demand[bidder] if was_in else 0.0)
    exchange(layout, margin, scratch, edges, seat, last, bidder)
    return True


@kernel
def _slopes(
    layout: Layout, margin: Margin, scratch: Scratch, edges: int, side: float, seat: int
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
        free = (margin.seat[queue] == NONE) | (margin.seat[queue] == seat)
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
    noise = max(book.noise[last], PRICE_TOLERANCE * book.budget[bidder])
    for k in range(moving):
        queue = scratch.queue_list[k]
        book.price[queue] += step * scratch.slope[queue]
        book.noise[queue] = max(book.noise[queue], noise)
        scratch.slope[queue] = 0.0
    for k in range(moving if len(scratch.log) else 0):
        queue = scratch.queue_list[k]
        if queue >= layout.queue_count:
            price = book.price[queue] if book.price[queue] > noise else 0.0
            note(scratch, PRICED, layout.members[layout.member_start[queue]], price)


@kernel
def read_flows(layout: Layout, book: Book, margin: Margin, flow: Floats) -> None:
    for i in range(layout.request_count):
        flow[i] = 0.0
    for q in range(layout.queue_count):
        for k in range(layout.member_start[q], book.cut[q]):
            flow[book.order[k]] = layout.demand[book.order[k]]
        if margin.seat[q] != NONE:
            flow[margin.bidder[margin.seat[q]]] = margin.flow[margin.seat[q]]
