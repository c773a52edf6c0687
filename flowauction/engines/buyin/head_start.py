"""A head start for each of many profiles: the optimum for their mean budgets.

The same queues are at the margin in most profiles, so few rounds remain. The optimum is unique, so
where the rounds start changes nothing but rounding, and no profile starts from another's result.
"""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.engines.buyin.basis import (
    copy_basis,
    inverse_row,
    pivot,
    recount_prices,
    tableau_column,
)
from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.rounds import settle, solve
from flowauction.engines.buyin.state import (
    FLOW_TOLERANCE,
    NONE,
    PRICE_TOLERANCE,
    STORED,
    Basis,
    Book,
    Layout,
    Scratch,
    new_basis,
)
from flowauction.engines.buyin.ties import leading_term, sort_queue

FEWEST_PROFILES = 4
"""For fewer, the mean's own rounds cost more than they save."""


class HeadStart(NamedTuple):
    layout: Layout
    """Its slacks want a little more than their edges. One that is in, at a price below 0, then
    overbooks its edge by little, and so waits until the rounds that matter more are over."""
    basis: Basis
    norm: Floats
    served: Floats
    """Per row, the flow of its whole queue."""


def new_head_start(layout: Layout) -> HeadStart:
    slacks = layout.capacity + layout.flow_tolerance / FLOW_TOLERANCE / 16
    boxed = layout._replace(demand=np.append(layout.demand[: layout.request_count], slacks))
    return HeadStart(boxed, new_basis(layout), *np.zeros((2, layout.edge_count)))


@kernel
def find_head_start(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, start: HeadStart, profiles: Floats
) -> bool:
    """False if there is none to be had. A budget that takes no part counts as 0."""
    if len(profiles) < FEWEST_PROFILES:
        return False
    budget = book.budget
    for i in range(layout.request_count):
        budget[i] = 0.0
    for profile in range(len(profiles)):
        for i in range(layout.request_count):
            budget[i] += max(profiles[profile, i], 0.0)
    for i in range(layout.request_count):
        budget[i] = budget[i] / len(profiles) if budget[i] else -1.0
    if not solve(layout, book, basis, scratch):
        return False
    copy_basis(layout, basis, start.basis, True)
    for r in range(layout.edge_count):
        start.norm[r], start.served[r] = scratch.norm[r], basis.flow[r]
        for k in range(layout.member_start[basis.queue[r]], book.cut[basis.queue[r]]):
            start.served[r] += layout.demand[book.order[k]]
    return True


@kernel
def solve_from(start: HeadStart, book: Book, basis: Basis, scratch: Scratch) -> bool:
    """As `solve`. False if rounding error kept it from settling, which a fresh start may mend."""
    layout = start.layout
    slack, edges = layout.queue_count, layout.edge_count
    for q in range(slack):
        sort_queue(layout, book, q)
    for slot in range(start.basis.tally[STORED]):
        basis.changed[slot] = 1
    copy_basis(layout, start.basis, basis, False)
    for q in range(slack + edges):
        basis.row[q] = NONE
    for r in range(edges):
        basis.row[basis.queue[r]], scratch.norm[r] = r, start.norm[r]
        book.cut[slack + r] = book.end[slack + r] = layout.member_start[slack + r + 1]
    for r in range(edges):
        _seat(layout, book, basis, scratch, r, start.served[r])
    recount_prices(layout, book, basis)
    for q in range(slack + edges):
        if basis.row[q] == NONE:
            _cut_at_price(layout, book, basis, scratch, q)
    settled = settle(layout, book, basis, scratch)
    for q in range(slack, slack + edges):
        settled &= book.cut[q] == layout.member_start[q]
    return settled


@kernel
def _seat(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, row: int, served: float
) -> None:
    """Give a row to the bidder at whom its queue is served as much as before, or to a slack."""
    queue = basis.queue[row]
    if layout.member_start[queue] == book.end[queue]:
        edges, best = inverse_row(layout, basis, scratch, row)[0], 0
        for k in range(edges):
            best = k if abs(scratch.edge_rate[k]) > abs(scratch.edge_rate[best]) else best
        queue = layout.queue_count + scratch.edge_list[best]
        tableau_column(layout, basis, scratch, queue)
        pivot(layout, basis, scratch, edges, row, queue, NONE)
    cut = layout.member_start[queue]
    for k in range(cut, book.end[queue] - 1):
        served -= layout.demand[book.order[k]]
        cut += served > 0
    book.cut[queue], basis.bidder[row] = cut, book.order[cut]


@kernel
def _cut_at_price(layout: Layout, book: Book, basis: Basis, scratch: Scratch, queue: int) -> None:
    """Let in those who beat the price. A slack beats one below 0, which the rounds then mend."""
    cut, price = layout.member_start[queue], book.price[queue]
    for k in range(cut, book.end[queue]):
        bidder = book.order[k]
        lead = book.budget[bidder] - price
        if abs(lead) <= max(book.price_tolerance[queue], PRICE_TOLERANCE * book.budget[bidder]):
            first, term = leading_term(layout, basis, scratch, queue, 1.0, NONE, 0.0)
            lead = 1.0 if bidder < first else -term
        cut += lead > 0
    book.cut[queue] = cut
