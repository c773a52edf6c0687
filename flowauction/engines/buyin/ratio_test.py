"""The long-step (bound-flipping) ratio test, which finds the bidder that enters the basis.

Moving prices meet budgets one after another. Each bidder that they pass flips to its other bound,
which takes some of the excess from the leaving row. The one that would take the last of it enters.

Queues wait in a knockout tournament for the least ratio. Those level with its winner move to a
heap, which is ordered by the tie rule.
"""

import numpy as np

from flowauction.engines.buyin.events import DROPPED, RETURNED, log_event
from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout
from flowauction.engines.buyin.leaving_row import is_infeasible
from flowauction.engines.buyin.state import NONE, Basis, Book, Scratch
from flowauction.engines.buyin.ties import meets_first, next_bidder
from flowauction.engines.buyin.tolerances import PRICE_TOLERANCE

WINNER = 1
"""The place in the bracket of the queue with the least ratio."""


@kernel
def ratio_test(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    moving_count: int,
    excess: float,
    flow_tolerance: float,
    perturbation: float,
) -> int:
    """Flip bidders while the leaving row stays infeasible, and return the queue of the next one.

    It is NONE if the bidders run out first. The last three arguments are as for `is_infeasible`.
    """
    if _start_tournament(layout, book, scratch, moving_count) == 0:
        return NONE
    tied_count = 0
    tie_limit = 0.0
    while True:
        tied_count, tie_limit = _gather_tied(layout, book, basis, scratch, tied_count, tie_limit)
        if tied_count == 0:
            return NONE

        queue = scratch.tied_heap[0]
        bidder = next_bidder(book, scratch, queue)
        excess -= abs(scratch.slope[queue]) * layout.demand[bidder]
        if not is_infeasible(excess, flow_tolerance, perturbation):
            return int(queue)
        _flip_bound(layout, book, scratch, queue, bidder)

        # The queue leaves the heap, and is back in the tournament with its next bidder.
        tied_count -= 1
        if tied_count > 0:
            last_in_heap = scratch.tied_heap[tied_count]
            _fill_heap_hole(layout, book, basis, scratch, last_in_heap, 0, tied_count)
        if _set_ratio(layout, book, scratch, queue):
            _replay_matches(scratch, queue)
        else:
            scratch.ratio[queue] = np.inf


@inlined
def _start_tournament(layout: Layout, book: Book, scratch: Scratch, moving_count: int) -> int:
    """Fill the bracket with the moving queues that will meet a budget, and return their number."""
    ratio = scratch.ratio
    bracket = scratch.bracket
    size = 0
    for k in range(moving_count):
        queue = scratch.moving_queues[k]
        bracket[size] = queue
        size += _set_ratio(layout, book, scratch, queue)  # branch-free
    for k in range(size):
        queue = bracket[k]
        bracket[size + k] = queue
        scratch.leaf[queue] = size + k
    for k in range(size - 1, 0, -1):
        second_wins = ratio[bracket[2 * k + 1]] < ratio[bracket[2 * k]]
        bracket[k] = bracket[2 * k + second_wins]  # branch-free
    return size


@inlined
def _gather_tied(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, tied_count: int, tie_limit: float
) -> tuple[int, float]:
    """Move the queues with ratios up to `tie_limit` to the heap. Return its size and that limit.

    If the heap is empty, the tournament's winner sets a new limit: its ratio, and the rounding.
    """
    ratio = scratch.ratio
    bracket = scratch.bracket
    while ratio[bracket[WINNER]] < np.inf:
        queue = bracket[WINNER]
        budget_tolerance = PRICE_TOLERANCE * book.budget[next_bidder(book, scratch, queue)]
        tolerance = max(budget_tolerance, book.price_tolerance[queue]) / abs(scratch.slope[queue])
        if tied_count == 0:
            tie_limit = ratio[queue] + tolerance
        elif ratio[queue] - tolerance > tie_limit:
            break
        _fill_heap_hole(layout, book, basis, scratch, queue, tied_count, tied_count)
        tied_count += 1
        ratio[queue] = np.inf
        _replay_matches(scratch, queue)
    return tied_count, tie_limit


@inlined
def _flip_bound(layout: Layout, book: Book, scratch: Scratch, queue: int, bidder: int) -> None:
    """Drop a queue's next bidder if its price rises, or take it back if its price falls."""
    price_rises = scratch.slope[queue] > 0
    direction = 2 * price_rises - 1  # branch-free: 1 or −1
    book.cut[queue] -= direction
    freed = direction * layout.demand[bidder]
    edges = layout.edges
    capacity_change = scratch.capacity_change
    for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
        capacity_change[edges[k]] += freed
    log_event(scratch, DROPPED if price_rises else RETURNED, bidder, 0.0)


@kernel
def _set_ratio(layout: Layout, book: Book, scratch: Scratch, queue: int) -> bool:
    """Work out a queue's ratio, and return whether it has a next bidder to give that a meaning."""
    # Branch-free: without a next bidder it reads place 0, and the caller ignores the ratio.
    place = book.cut[queue] - (scratch.slope[queue] > 0)
    has_next: bool = (layout.member_start[queue] <= place) & (place < book.end[queue])
    budget = book.budget[book.order[place * has_next]]
    scratch.ratio[queue] = (budget - book.price[queue]) / scratch.slope[queue]
    return has_next


@kernel
def _replay_matches(scratch: Scratch, queue: int) -> None:
    """Bring the bracket up to date, from a queue whose ratio has changed to the final."""
    bracket = scratch.bracket
    ratio = scratch.ratio
    place = scratch.leaf[queue]
    winner = queue
    least_ratio = ratio[queue]
    while place > WINNER:
        rival = bracket[place ^ 1]  # the other place of the pair
        winner += (rival - winner) * (ratio[rival] < least_ratio)  # branch-free: the lesser wins
        least_ratio = min(least_ratio, ratio[rival])
        place >>= 1
        bracket[place] = winner


@kernel
def _fill_heap_hole(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, queue: int, hole: int, size: int
) -> None:
    """Put a queue in the heap of tied queues, which has an empty place at `hole`.

    The hole sinks to a leaf among the first `size` places, and then rises to where the queue fits.
    """
    heap = scratch.tied_heap
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size:  # branch-free: take the second child if it comes first
            child += meets_first(layout, book, basis, scratch, heap[child + 1], heap[child])
        heap[hole] = heap[child]
        hole = child
    while hole > 0:
        parent = (hole - 1) // 2
        if not meets_first(layout, book, basis, scratch, queue, heap[parent]):
            break
        heap[hole] = heap[parent]
        hole = parent
    heap[hole] = queue
