"""The tie rule: a lexicographic perturbation of the budgets.

Bidder i's budget is taken to be higher by ε^i, for an ε too small to matter anywhere else. The
optimum is then the one with the most for the first request, then for the second, and so on. No
two bidders ever run out at the same moment either, so every round makes progress and buy-in
cannot cycle. The ε terms are never stored: they are worked out when two numbers are equal.
"""

from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout
from flowauction.engines.buyin.state import NONE, Basis, Book, Scratch
from flowauction.engines.buyin.tolerances import KEEP_NONZERO, PRICE_TOLERANCE, ZERO_TOLERANCE

INSERTION_SORT_BELOW = 12
"""Shell's sort goes from a gap below this straight to 1, so a short queue is sorted in one pass."""


@kernel
def fill_queue(layout: Layout, book: Book, queue: int) -> None:
    """Enter a queue's bidders in the book, by budget and then by number, and let them all in.

    Those with a negative budget or no demand are left out.
    """
    start = layout.member_start[queue]
    end = start
    for k in range(start, layout.member_start[queue + 1]):
        bidder = layout.members[k]
        book.order[end] = bidder
        end += (book.budget[bidder] >= 0) & (layout.demand[bidder] > 0)  # branch-free
    book.end[queue] = end
    book.cut[queue] = end
    # Without a contested edge no price ever moves, so the order does not matter.
    if layout.edge_start[queue] < layout.edge_start[queue + 1]:
        _shell_sort(book, start, end)


@inlined
def _shell_sort(book: Book, start: int, end: int) -> None:
    """Sort `book.order[start:end]` in place. Each gap is odd, and about 3/8 of the one before."""
    order = book.order
    gap = end - start
    while gap > 1:
        gap = 1 if gap < INSERTION_SORT_BELOW else (gap * 3 // 8) | 1
        for k in range(start + gap, end):
            bidder = order[k]
            place = k
            while place - gap >= start and _ranks_before(book, bidder, order[place - gap]):
                order[place] = order[place - gap]
                place -= gap
            order[place] = bidder


@kernel
def _ranks_before(book: Book, bidder: int, rival: int) -> bool:
    """Whether a bidder has a higher budget than a rival, or an equal one and a lower number."""
    lead = book.budget[bidder] - book.budget[rival]
    if abs(lead) > PRICE_TOLERANCE * book.budget[bidder]:
        return bool(lead > 0)
    return bidder < rival


@kernel
def next_bidder(book: Book, scratch: Scratch, queue: int) -> int:
    """The bidder that a queue's price meets next: rising, the last in; falling, the first out."""
    price_rises = scratch.slope[queue] > 0
    bidder: int = book.order[book.cut[queue] - price_rises]  # branch-free
    return bidder


@kernel
def meets_first(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, queue: int, rival: int
) -> bool:
    """Whether a queue's ratio is below a rival queue's, when they are equal but for the ε terms.

    A ratio is (budget − price) / slope. The largest ε term in the difference decides, which is
    that of a basic bidder in the prices, or that of one of the two budgets.
    """
    slope = scratch.slope[queue]
    rival_slope = scratch.slope[rival]
    count = _add_epsilon_terms(layout, basis, scratch, queue, -1 / slope, 0)
    count = _add_epsilon_terms(layout, basis, scratch, rival, 1 / rival_slope, count)
    basic_bidder, coefficient = _take_leading_term(layout, basis, scratch, count)
    bidder = next_bidder(book, scratch, queue)
    rival_bidder = next_bidder(book, scratch, rival)
    if basic_bidder < min(bidder, rival_bidder):
        return coefficient < 0
    if bidder < rival_bidder:
        return bool(slope < 0)
    return bool(rival_slope > 0)


@kernel
def leading_term(layout: Layout, basis: Basis, scratch: Scratch, queue: int) -> tuple[int, float]:
    """The bidder and the coefficient of the largest ε term in a queue's price.

    If it has none, they are a number beyond every bidder, and 0.
    """
    count = _add_epsilon_terms(layout, basis, scratch, queue, 1.0, 0)
    return _take_leading_term(layout, basis, scratch, count)


@kernel
def _add_epsilon_terms(
    layout: Layout, basis: Basis, scratch: Scratch, queue: int, factor: float, count: int
) -> int:
    """Add `factor` times the ε terms of a queue's price to the `count` listed; return the count."""
    terms = scratch.epsilon_term
    listed_rows = scratch.epsilon_rows
    request_count = layout.request_count
    for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
        slot = basis.slot[layout.edges[k]]
        if slot <= NONE:  # or DORMANT
            continue
        for t in range(basis.nonzero_count[slot]):
            row = basis.nonzero_rows[slot, t]
            if basis.bidder[row] < request_count:
                listed_rows[count] = row
                count += terms[row] == 0.0  # branch-free
                terms[row] = terms[row] + factor * basis.inverse[slot, row] + KEEP_NONZERO
    return count


@kernel
def _take_leading_term(
    layout: Layout, basis: Basis, scratch: Scratch, count: int
) -> tuple[int, float]:
    """The bidder and the coefficient of the largest listed ε term. All are reset to 0."""
    terms = scratch.epsilon_term
    bidder = layout.request_count + layout.edge_count
    coefficient = 0.0
    for k in range(count):
        row = scratch.epsilon_rows[k]
        if abs(terms[row]) > ZERO_TOLERANCE and basis.bidder[row] < bidder:
            bidder = basis.bidder[row]
            coefficient = terms[row]
        terms[row] = 0.0
    return bidder, coefficient
