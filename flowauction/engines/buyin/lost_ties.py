"""Telling a request that lost a tie from one that was outbid."""

import numpy as np

from flowauction.base.arrays import Flags
from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout, route_of
from flowauction.engines.buyin.state import LOWER, NONE, Basis, Book, Scratch
from flowauction.engines.buyin.tolerances import PRICE_TOLERANCE
from flowauction.engines.buyin.walks import (
    NARROW,
    STEP_LIMIT,
    Optimum,
    next_breakpoint,
    pivot_at_breakpoint,
    restore_optimum,
    save_optimum,
    set_horizon,
)


@kernel
def find_lost_ties(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, optimum: Optimum, lost_tie: Flags
) -> None:
    """Mark in `lost_tie` the requests that another optimal allocation serves better.

    They are those for whom the others can give up some of the route at no more than its budget.
    """
    save_optimum(layout, book, basis, optimum)
    set_horizon(layout, scratch, optimum, 0.0)
    for queue in range(layout.queue_count):
        cut = book.cut[queue]
        if cut == book.end[queue]:
            continue
        budget = book.budget[book.order[cut]]
        tolerance = book.price_tolerance[queue] + PRICE_TOLERANCE * budget
        if book.price[queue] > budget + tolerance:
            continue
        row = basis.row[queue]
        is_partly_served = row != NONE and basis.flow[row] > 0
        others_yield = _others_yield(layout, book, basis, scratch, queue, budget, tolerance)
        restore_optimum(layout, book, basis, optimum)
        for place in range(cut, book.end[queue]):
            request = book.order[place]
            if book.budget[request] < budget - tolerance:
                break
            # Those behind the cut could also have what the request at the cut has.
            lost_tie[request] = others_yield or (is_partly_served and place > cut)
    set_horizon(layout, scratch, optimum, np.inf)


@inlined
def _others_yield(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    queue: int,
    budget: float,
    price_tolerance: float,
) -> bool:
    """Whether a queue's route can narrow by more than rounding while its price is within a budget.

    It walks through degenerate pivots, so the optimum has to be restored afterwards.
    """
    flow_tolerance = 0.0
    for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
        flow_tolerance += layout.flow_tolerance[layout.edges[k]]
    # The queue's own basic bidder leaves first, or it would be the one to yield.
    row = basis.row[queue]
    if row != NONE and not pivot_at_breakpoint(layout, book, basis, scratch, 0.0, row, LOWER):
        return False
    for _ in range(STEP_LIMIT):
        if book.price[queue] > budget + max(price_tolerance, book.price_tolerance[queue]):
            return False
        length, row, side = next_breakpoint(layout, basis, scratch, route_of(layout, queue), NARROW)
        if length > flow_tolerance:
            return True
        if not pivot_at_breakpoint(layout, book, basis, scratch, 0.0, row, side):
            return False
    return True
