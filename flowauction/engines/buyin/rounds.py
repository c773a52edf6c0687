"""Edge buy-in with refunds: maximise Σ budget·flow within every capacity.

Everyone starts in, at prices of zero. Each round takes an overbooked edge and raises its price,
dropping bidders as their budgets run out, until one is left partly served. While it rises, other
prices move so that the bidders already at the margin stay exactly there: those prices may fall,
and dropped bidders may return. If that leaves a bidder at the margin with less than nothing, or
more than its demand, a later round puts it right in the same way.

This is the dual simplex method with the long-step ratio test.
"""

import numpy as np

from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.margin import (
    add_capacity,
    exchange,
    recount,
    route_rates,
    seat_idle,
    seat_rates,
)
from flowauction.engines.buyin.state import (
    NONE,
    PRICE_TOLERANCE,
    ZERO,
    Book,
    Layout,
    Margin,
    Scratch,
)
from flowauction.engines.buyin.ties import line_up, meets_first, next_bidder
from flowauction.model.arrays import Floats, Ints

TOO_LITTLE, TOO_MUCH, DROPPED, RETURNED, SEATED, PRICED = range(6)


@kernel
def solve(layout: Layout, book: Book, margin: Margin, scratch: Scratch) -> bool:
    """Find the optimum for `book.budget`. False if rounding error kept it from settling."""
    edges = layout.edge_count
    for q in range(layout.queue_count):
        line_up(layout, book, q)
    for q in range(layout.queue_count, layout.queue_count + layout.edge_count):
        book.cut[q], book.end[q] = layout.member_start[q], layout.member_start[q + 1]
    seat_idle(layout, margin)
    slop, seat = 0.0, 0
    for e in range(edges):
        slop += layout.slop[e]
    for _ in range(1000):
        recount(layout, book, margin, scratch)
        for rounds in range(edges + 100):
            seat, side = _overbooked(layout, margin, scratch, 100 * slop, max(seat, 0))
            if seat == NONE:
                if rounds == 0:
                    return True
                break
            if side < 0:
                margin.flow[seat] -= layout.demand[margin.bidder[seat]]
            buy_in(layout, book, margin, scratch, seat, side, -side * margin.flow[seat])
    return False


@kernel
def _overbooked(
    layout: Layout, margin: Margin, scratch: Scratch, clear: float, start: int
) -> tuple[int, float]:
    """A seat whose flow is below zero (side 1) or above its demand (side −1), or NONE."""
    worst, seat, size = -np.inf, NONE, layout.edge_count
    for s in range(size):
        excess = max(-margin.flow[s], margin.flow[s] - layout.demand[margin.bidder[s]])
        if excess > worst:
            worst, seat = excess, s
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
            if _remains(excess, slop, side * lean):
                return s, side
    return NONE, 0.0


@kernel
def _remains(excess: float, slop: float, lean: float) -> bool:
    return excess > slop or (excess >= -slop and lean < 0)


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
    flow is to be given as measured from that bound. False, with no change, if nobody can move.
    """
    _note(scratch, TOO_LITTLE if side > 0 else TOO_MUCH, margin.bidder[seat], excess)
    edges, slop, lean = seat_rates(layout, margin, scratch, seat)
    book.cut[margin.queue[seat]] += side < 0
    queues = _slopes(layout, scratch, edges, side)
    waiting = 0
    for k in range(queues):
        queue = scratch.queue_list[k]
        held = margin.seat[queue] != NONE and margin.seat[queue] != seat
        if held or abs(scratch.slope[queue]) <= ZERO:
            scratch.slope[queue] = 0.0
        elif _look_ahead(layout, book, scratch, queue):
            scratch.waiting[waiting] = queue
            waiting += 1

    last = _pass_bidders(layout, book, margin, scratch, waiting, excess, slop, side * lean)
    if last == NONE:
        book.cut[margin.queue[seat]] -= side < 0
        for k in range(queues):
            scratch.slope[scratch.queue_list[k]] = 0.0
        return False
    bidder, was_in = next_bidder(book, scratch, last), scratch.slope[last] > 0
    book.cut[last] -= was_in
    _note(scratch, SEATED, bidder, 0.0)
    _move(layout, book, margin, scratch, queues, last, bidder)

    route_rates(layout, margin, last, scratch.column)
    taken = margin.flow[seat] / scratch.column[seat]
    for s in range(layout.edge_count):
        margin.flow[s] -= taken * scratch.column[s]
    margin.flow[seat] = taken + (layout.demand[bidder] if was_in else 0.0)
    exchange(layout, margin, scratch, edges, seat, last, bidder)
    return True


@kernel
def _slopes(layout: Layout, scratch: Scratch, edges: int, side: float) -> int:
    """List the queues whose price moves in this round, each with how fast it rises."""
    count = 0
    for k in range(edges):
        edge, rate = scratch.edge_list[k], side * scratch.edge_rate[k]
        for u in range(layout.user_start[edge], layout.user_start[edge + 1]):
            queue = layout.users[u]
            scratch.queue_list[count] = queue
            count += scratch.slope[queue] == 0.0
            # The tiny addend keeps a queue whose rates cancel from being listed twice.
            scratch.slope[queue] = scratch.slope[queue] + rate + 1e-300
    return count


@kernel
def _look_ahead(layout: Layout, book: Book, scratch: Scratch, queue: int) -> bool:
    """Note how far the round must go for a queue's price to meet a budget, if it ever does."""
    slope = scratch.slope[queue]
    if book.cut[queue] == (layout.member_start[queue] if slope > 0 else book.end[queue]):
        return False
    budget = book.budget[next_bidder(book, scratch, queue)]
    scratch.reach[queue] = (budget - book.price[queue]) / slope
    return True


@kernel
def _blur(book: Book, scratch: Scratch, queue: int) -> float:
    """The rounding error allowed in a queue's reach."""
    own = PRICE_TOLERANCE * book.budget[next_bidder(book, scratch, queue)]
    return max(own, book.noise[queue]) / abs(scratch.slope[queue])  # type: ignore[no-any-return]


@kernel
def _pass_bidders(
    layout: Layout,
    book: Book,
    margin: Margin,
    scratch: Scratch,
    waiting: int,
    excess: float,
    slop: float,
    lean: float,
) -> int:
    """Drop or take back bidders in the order that prices meet them, while some excess remains.

    Returns the queue of the first one who need not move all the way. Queues wait in a heap by
    reach; those level with the first move to a second heap, ordered by the tie rule.
    """
    for k in range(waiting // 2 - 1, -1, -1):
        _sink(scratch.waiting, waiting, k, scratch.reach)
    tied, level = 0, 0.0
    while waiting + tied:
        if not tied:
            level = scratch.reach[scratch.waiting[0]] + _blur(book, scratch, scratch.waiting[0])
        while waiting:
            queue = scratch.waiting[0]
            if tied and scratch.reach[queue] - _blur(book, scratch, queue) > level:
                break
            waiting -= 1
            scratch.waiting[0] = scratch.waiting[waiting]
            _sink(scratch.waiting, waiting, 0, scratch.reach)
            _place_tied(layout, book, margin, scratch, queue, tied, tied)
            tied += 1

        queue = scratch.tied[0]
        bidder, slope = next_bidder(book, scratch, queue), scratch.slope[queue]
        excess -= abs(slope) * layout.demand[bidder]
        if not _remains(excess, slop, lean):
            return int(queue)
        book.cut[queue] += -1 if slope > 0 else 1
        scratch.moved[queue] += layout.demand[bidder] if slope > 0 else -layout.demand[bidder]
        _note(scratch, DROPPED if slope > 0 else RETURNED, bidder, 0.0)

        tied -= 1
        if tied:
            _place_tied(layout, book, margin, scratch, scratch.tied[tied], 0, tied)
        if _look_ahead(layout, book, scratch, queue):
            _rise(scratch.waiting, waiting, queue, scratch.reach)
            waiting += 1
    return NONE


@kernel
def _sink(heap: Ints, size: int, place: int, key: Floats) -> None:
    item = heap[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and key[heap[child + 1]] < key[heap[child]]
        if key[item] <= key[heap[child]]:
            break
        heap[place], place = heap[child], child
    heap[place] = item


@kernel
def _rise(heap: Ints, place: int, item: int, key: Floats) -> None:
    while place and key[item] < key[heap[(place - 1) // 2]]:
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place] = item


@kernel
def _place_tied(
    layout: Layout, book: Book, margin: Margin, scratch: Scratch, queue: int, place: int, size: int
) -> None:
    """Fill the hole at `place` in the heap of tied queues: down to a leaf, then back up."""
    heap = scratch.tied
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            child += meets_first(layout, book, margin, scratch, heap[child + 1], heap[child])
        heap[place], place = heap[child], child
    while place and meets_first(layout, book, margin, scratch, queue, heap[(place - 1) // 2]):
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place] = queue


@kernel
def _move(
    layout: Layout,
    book: Book,
    margin: Margin,
    scratch: Scratch,
    queues: int,
    last: int,
    bidder: int,
) -> None:
    """Set the round's prices, and hand the capacity that was freed or taken to the seats."""
    step, noise = scratch.reach[last], max(book.noise[last], PRICE_TOLERANCE * book.budget[bidder])
    real = layout.queue_count
    for k in range(queues):
        queue = scratch.queue_list[k]
        if scratch.slope[queue] != 0.0:
            book.price[queue] += step * scratch.slope[queue]
            book.noise[queue] = max(book.noise[queue], noise)
            scratch.slope[queue] = 0.0
            if len(scratch.log) and queue >= real:
                price = book.price[queue] if book.price[queue] > noise else 0.0
                _note(scratch, PRICED, layout.members[layout.member_start[queue]], price)
        if scratch.moved[queue] != 0.0:
            for u in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
                scratch.shift[layout.edges[u]] += scratch.moved[queue]
            scratch.moved[queue] = 0.0
    for e in range(layout.edge_count):
        if scratch.shift[e] != 0.0:
            add_capacity(layout, margin, e, scratch.shift[e], margin.flow)
            scratch.shift[e] = 0.0


@kernel
def _note(scratch: Scratch, event: int, bidder: int, number: float) -> None:
    log = scratch.log
    if len(log):
        log[0, 0] += 1
        row = int(log[0, 0])
        if row < len(log):
            log[row, 0], log[row, 1], log[row, 2] = event, bidder, number


@kernel
def read_flows(layout: Layout, book: Book, margin: Margin, flow: Floats) -> None:
    for i in range(layout.request_count):
        flow[i] = 0.0
    for q in range(layout.queue_count):
        for k in range(layout.member_start[q], book.cut[q]):
            flow[book.order[k]] = layout.demand[book.order[k]]
        if margin.seat[q] != NONE:
            flow[margin.bidder[margin.seat[q]]] = margin.flow[margin.seat[q]]
