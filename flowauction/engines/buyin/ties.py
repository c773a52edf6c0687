"""The tie rule, and the order in which bidders run out of budget.

Bidder i's budget is taken to be higher by ε^i, for an ε too small to matter anywhere else. The
optimum is then the one with the most for the first request, then for the second, and so on. No
two bidders ever run out at the same moment either, so every round makes progress and buy-in
cannot cycle. The ε terms are never stored: they are worked out when two numbers are equal.
"""

from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.state import (
    NONE,
    PRICE_TOLERANCE,
    ZERO,
    Basis,
    Book,
    Layout,
    Scratch,
)


@kernel
def sort_queue(layout: Layout, book: Book, queue: int) -> None:
    """Order a queue by budget, then by request, without the negative budgets; all start in."""
    start = end = layout.member_start[queue]
    for k in range(start, layout.member_start[queue + 1]):
        book.order[end] = layout.members[k]
        end += (book.budget[layout.members[k]] >= 0) & (layout.demand[layout.members[k]] > 0)
    book.end[queue] = book.cut[queue] = end
    # Without a contested edge no price ever moves, so the order does not matter.
    gap = end - start if layout.edge_start[queue] < layout.edge_start[queue + 1] else 0
    while gap > 1:  # Shell's sort: in place, and plain insertion for the usual short queue
        gap = 1 if gap < 12 else gap * 3 // 8 | 1
        for k in range(start + gap, end):
            bidder, place = book.order[k], k
            while place - gap >= start and _ahead(book, bidder, book.order[place - gap]):
                book.order[place] = book.order[place - gap]
                place -= gap
            book.order[place] = bidder


@kernel
def _ahead(book: Book, i: int, j: int) -> bool:
    lead = book.budget[i] - book.budget[j]
    return bool(lead > 0 if abs(lead) > PRICE_TOLERANCE * book.budget[i] else i < j)


@kernel
def next_bidder(book: Book, scratch: Scratch, queue: int) -> int:
    """Whom a queue's moving price meets next: the last in if it rises, else the first out."""
    return book.order[book.cut[queue] - (scratch.slope[queue] > 0)]  # type: ignore[no-any-return]


@kernel
def meets_first(layout: Layout, book: Book, basis: Basis, scratch: Scratch, a: int, b: int) -> bool:
    """Of two queues whose prices meet a budget at the same moment, whether `a` does so first."""
    first, lead = leading_term(
        layout, basis, scratch, a, -1 / scratch.slope[a], b, 1 / scratch.slope[b]
    )
    i, j = next_bidder(book, scratch, a), next_bidder(book, scratch, b)
    if first < min(i, j):
        return lead < 0
    return bool(scratch.slope[a] < 0 if i < j else scratch.slope[b] > 0)


@kernel
def leading_term(
    layout: Layout, basis: Basis, scratch: Scratch, a: int, times_a: float, b: int, times_b: float
) -> tuple[int, float]:
    """The largest ε term in a sum of one or two queues' prices: its bidder and coefficient."""
    first_slack, count = layout.request_count, 0
    for queue, times in ((a + 0, times_a), (b + 0, times_b)):
        if queue == NONE:
            break
        for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
            slot = basis.slot[layout.edges[k]]
            if slot == NONE:
                continue
            for t in range(basis.size[slot]):
                row = scratch.row_list[count] = basis.nonzero[slot, t]
                if basis.bidder[row] < first_slack:
                    count += scratch.difference[row] == 0.0
                    # The tiny addend keeps a row whose terms cancel from being listed twice.
                    scratch.difference[row] = (
                        scratch.difference[row] + times * basis.inverse[slot, row] + 1e-300
                    )
    first, lead = layout.request_count + layout.edge_count, 0.0
    for k in range(count):
        row = scratch.row_list[k]
        if abs(scratch.difference[row]) > ZERO and basis.bidder[row] < first:
            first, lead = basis.bidder[row], scratch.difference[row]
        scratch.difference[row] = 0.0
    return first, lead
