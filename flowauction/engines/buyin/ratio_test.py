"""The long-step ratio test: the bidders that moving prices pass, in the order that they do."""

import numpy as np

from flowauction.engines.buyin.events import DROPPED, RETURNED, note
from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.state import NONE, PRICE_TOLERANCE, Basis, Book, Layout, Scratch
from flowauction.engines.buyin.ties import meets_first, next_bidder


@kernel
def ratio_test(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    moving: int,
    excess: float,
    flow_tolerance: float,
    perturbation: float,
) -> int:
    """Drop or take back bidders in the order that prices meet them, while some excess remains.

    Returns the queue of the first one who need not move all the way. Queues wait in a knockout
    tournament by ratio; those level with its winner move to a heap, ordered by the tie rule.
    """
    ratio, bracket, size = scratch.ratio, scratch.bracket, 0
    for k in range(moving):
        queue = bracket[size] = scratch.queue_list[k]
        size += _look_ahead(layout, book, scratch, queue)
    for k in range(size):
        bracket[size + k], scratch.leaf[bracket[k]] = bracket[k], size + k
    for k in range(size - 1, 0, -1):
        bracket[k] = bracket[2 * k + (ratio[bracket[2 * k + 1]] < ratio[bracket[2 * k]])]

    tied, level = 0, 0.0
    while size:
        while ratio[bracket[1]] < np.inf:
            queue = bracket[1]
            own = PRICE_TOLERANCE * book.budget[next_bidder(book, scratch, queue)]
            blur = max(own, book.price_tolerance[queue]) / abs(scratch.slope[queue])
            if not tied:
                level = ratio[queue] + blur
            elif ratio[queue] - blur > level:
                break
            _place_tied(layout, book, basis, scratch, queue, tied, tied)
            tied, ratio[queue] = tied + 1, np.inf
            _replay(scratch, queue)
        if not tied:
            break

        queue = scratch.tied[0]
        bidder, slope = next_bidder(book, scratch, queue), scratch.slope[queue]
        excess -= abs(slope) * layout.demand[bidder]
        if not remains(excess, flow_tolerance, perturbation):
            return int(queue)
        out = 2 * (slope > 0) - 1
        book.cut[queue] -= out
        freed, edges, shift = out * layout.demand[bidder], layout.edges, scratch.shift
        for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
            shift[edges[k]] += freed
        note(scratch, DROPPED if slope > 0 else RETURNED, bidder, 0.0)

        tied -= 1
        if tied:
            _place_tied(layout, book, basis, scratch, scratch.tied[tied], 0, tied)
        if _look_ahead(layout, book, scratch, queue):
            _replay(scratch, queue)
        else:
            ratio[queue] = np.inf
    return NONE


@kernel
def remains(excess: float, flow_tolerance: float, perturbation: float) -> bool:
    """Whether there is an excess: beyond rounding, or once the last edge is a hair wider."""
    return excess > flow_tolerance or (excess >= -flow_tolerance and perturbation < 0)


@kernel
def _look_ahead(layout: Layout, book: Book, scratch: Scratch, queue: int) -> bool:
    """Note how far the round must go for a queue's price to meet a budget, if it ever does."""
    place = book.cut[queue] - (scratch.slope[queue] > 0)
    meets: bool = (layout.member_start[queue] <= place) & (place < book.end[queue])
    budget = book.budget[book.order[place * meets]]
    scratch.ratio[queue] = (budget - book.price[queue]) / scratch.slope[queue]
    return meets


@kernel
def _replay(scratch: Scratch, queue: int) -> None:
    """Play again the matches of a queue whose ratio has changed."""
    bracket, place, nearest = scratch.bracket, scratch.leaf[queue], scratch.ratio[queue]
    while place > 1:
        rival = bracket[place ^ 1]
        queue += (rival - queue) * (scratch.ratio[rival] < nearest)
        nearest, place = min(nearest, scratch.ratio[rival]), place >> 1
        bracket[place] = queue


@kernel
def _place_tied(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, queue: int, place: int, size: int
) -> None:
    """Fill the hole at `place` in the heap of tied queues: down to a leaf, then back up."""
    heap = scratch.tied
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            child += meets_first(layout, book, basis, scratch, heap[child + 1], heap[child])
        heap[place], place = heap[child], child
    while place and meets_first(layout, book, basis, scratch, queue, heap[(place - 1) // 2]):
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place] = queue
