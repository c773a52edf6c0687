"""A warm start for each of many profiles: the optimal basis for their mean budgets.

The same queues are at the margin in most profiles, so few rounds remain. The optimum is unique, so
where the rounds start changes nothing but rounding, and no profile starts from another's result.
"""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.engines.buyin.basis import load_inverse_row, load_tableau_column, pivot
from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout
from flowauction.engines.buyin.recompute import recompute_prices
from flowauction.engines.buyin.rounds import dual_simplex, solve
from flowauction.engines.buyin.saved_basis import (
    SavedBasis,
    new_saved_basis,
    restore_basis,
    save_basis,
)
from flowauction.engines.buyin.state import NONE, SLOTS_USED, Basis, Book, Scratch
from flowauction.engines.buyin.ties import fill_queue, leading_term
from flowauction.engines.buyin.tolerances import FLOW_TOLERANCE, PRICE_TOLERANCE

FEWEST_PROFILES = 4
"""For fewer, the mean's own rounds cost more than they save."""
SLACK_HEADROOM = 1 / 16
"""A slack's bound exceeds its edge's capacity by this part of the capacity and the bookings.

A slack that is in then overbooks its edge by little, and so waits until the rounds that matter
more are over.
"""
LEFT_OUT = -1.0
"""A budget that keeps a request out of its queue, as any below 0 does."""


class HeadStart(NamedTuple):
    """The optimum for the mean budgets, as far as a profile needs it to start from."""

    layout: Layout
    """The layout with bounded slacks. Any basis is then dual feasible, given the right cuts."""
    basis: SavedBasis
    squared_norm: Floats
    """For each row, its steepest-edge weight."""
    queue_flow: Floats
    """For each row, the flow of its whole queue."""


def new_head_start(layout: Layout) -> HeadStart:
    """Room for a head start on a layout."""
    capacity_and_bookings = layout.flow_tolerance / FLOW_TOLERANCE
    slack_bound = layout.capacity + capacity_and_bookings * SLACK_HEADROOM
    demand = np.concatenate([layout.demand[: layout.request_count], slack_bound])
    return HeadStart(
        layout=layout._replace(demand=demand),
        basis=new_saved_basis(layout),
        squared_norm=np.zeros(layout.edge_count),
        queue_flow=np.zeros(layout.edge_count),
    )


@kernel
def find_head_start(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, start: HeadStart, profiles: Floats
) -> bool:
    """Fill in `start` for the rows of budgets in `profiles`, and return whether there is one."""
    if len(profiles) < FEWEST_PROFILES:
        return False
    _set_mean_budgets(layout, book, profiles)
    if not solve(layout, book, basis, scratch):
        return False
    save_basis(layout, basis, start.basis)
    for row in range(layout.edge_count):
        queue = basis.queue[row]
        start.squared_norm[row] = scratch.squared_norm[row]
        start.queue_flow[row] = basis.flow[row]
        for place in range(layout.member_start[queue], book.cut[queue]):
            start.queue_flow[row] += layout.demand[book.order[place]]
    return True


@inlined
def _set_mean_budgets(layout: Layout, book: Book, profiles: Floats) -> None:
    """Enter each request's mean budget in the book, in which a negative one counts as 0."""
    budget = book.budget
    for request in range(layout.request_count):
        budget[request] = 0.0
    for profile in range(len(profiles)):
        for request in range(layout.request_count):
            budget[request] += max(profiles[profile, request], 0.0)
    for request in range(layout.request_count):
        budget[request] = budget[request] / len(profiles) if budget[request] else LEFT_OUT


@kernel
def solve_from(start: HeadStart, book: Book, basis: Basis, scratch: Scratch) -> bool:
    """Find the optimum for `book.budget` from a head start, and return whether that worked.

    If rounding error prevented it, `solve` may still succeed.
    """
    layout = start.layout
    all_queues = layout.queue_count + layout.edge_count
    for queue in range(layout.queue_count):
        fill_queue(layout, book, queue)
    for slack_queue in range(layout.queue_count, all_queues):
        book.end[slack_queue] = layout.member_start[slack_queue + 1]
        book.cut[slack_queue] = book.end[slack_queue]

    _load_basis(layout, start, basis, scratch)
    for row in range(layout.edge_count):
        _choose_basic_bidder(layout, book, basis, scratch, row, start.queue_flow[row])
    recompute_prices(layout, book, basis)
    for queue in range(all_queues):
        if basis.row[queue] == NONE:
            _cut_at_price(layout, book, basis, scratch, queue)

    solved = dual_simplex(layout, book, basis, scratch)
    # The slacks' bounds are artificial, so no optimum has a slack at one.
    for slack_queue in range(layout.queue_count, all_queues):
        solved &= book.cut[slack_queue] == layout.member_start[slack_queue]
    return solved


@inlined
def _load_basis(layout: Layout, start: HeadStart, basis: Basis, scratch: Scratch) -> None:
    """Make the head start's basis the present one."""
    # The marks refer to whichever basis was saved last, so they say nothing about this one.
    for slot in range(start.basis.counters[SLOTS_USED]):
        basis.slot_changed[slot] = True
    restore_basis(layout, basis, start.basis)
    for queue in range(layout.queue_count + layout.edge_count):
        basis.row[queue] = NONE
    for row in range(layout.edge_count):
        basis.row[basis.queue[row]] = row
        scratch.squared_norm[row] = start.squared_norm[row]


@kernel
def _choose_basic_bidder(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, row: int, queue_flow: float
) -> None:
    """Give a row to the bidder at whom its queue reaches `queue_flow`, or else to a slack."""
    queue = basis.queue[row]
    if layout.member_start[queue] == book.end[queue]:  # nobody in it takes part in this profile
        queue = _pivot_in_slack(layout, basis, scratch, row)
    cut = layout.member_start[queue]
    for place in range(cut, book.end[queue] - 1):
        queue_flow -= layout.demand[book.order[place]]
        cut += queue_flow > 0  # branch-free
    book.cut[queue] = cut
    basis.bidder[row] = book.order[cut]


@inlined
def _pivot_in_slack(layout: Layout, basis: Basis, scratch: Scratch, row: int) -> int:
    """Let the slack with the largest pivot entry take a row, and return its queue."""
    row_size = load_inverse_row(basis, scratch, row)
    largest = 0
    for k in range(row_size):
        if abs(scratch.row_entries[k]) > abs(scratch.row_entries[largest]):
            largest = k
    slack_queue: int = layout.queue_count + scratch.row_edges[largest]
    load_tableau_column(layout, basis, scratch, slack_queue)
    pivot(layout, basis, scratch, row_size, row, slack_queue, NONE)
    return slack_queue


@kernel
def _cut_at_price(layout: Layout, book: Book, basis: Basis, scratch: Scratch, queue: int) -> None:
    """Let in those who beat a queue's price. A slack beats one below 0, which rounds then mend."""
    price = book.price[queue]
    cut = layout.member_start[queue]
    for place in range(cut, book.end[queue]):
        bidder = book.order[place]
        lead = book.budget[bidder] - price
        beats_price = lead > 0
        if abs(lead) <= max(book.price_tolerance[queue], PRICE_TOLERANCE * book.budget[bidder]):
            leading_bidder, coefficient = leading_term(layout, basis, scratch, queue)
            beats_price = bidder < leading_bidder or coefficient < 0
        cut += beats_price  # branch-free
    book.cut[queue] = cut
