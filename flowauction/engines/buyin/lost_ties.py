"""Telling a lost tie from being outbid."""

import numpy as np

from flowauction.base.arrays import Flags
from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.state import NONE, PRICE_TOLERANCE, Basis, Book, Layout, Scratch
from flowauction.engines.buyin.walks import (
    MOST_STEPS,
    Optimum,
    focus,
    next_breakpoint,
    restore,
    save_optimum,
    step,
)


@kernel
def find_lost_ties(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, optimum: Optimum, lost: Flags
) -> None:
    """Mark the requests that another optimal allocation serves better.

    They are those for whom the others can give up some of the route at no more than its budget.
    """
    save_optimum(layout, book, basis, optimum)
    focus(layout, scratch, optimum, 0.0)
    for queue in range(layout.queue_count):
        head, row = book.cut[queue], basis.row[queue]
        if head == book.end[queue]:
            continue
        budget = book.budget[book.order[head]]
        price_tolerance = book.price_tolerance[queue] + PRICE_TOLERANCE * budget
        if book.price[queue] > budget + price_tolerance:
            continue
        flow_tolerance = 0.0
        for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
            flow_tolerance += layout.flow_tolerance[layout.edges[k]]
        served = row != NONE and basis.flow[row] > 0
        tie = row == NONE or step(layout, book, basis, scratch, 0.0, row, 1.0)
        for _ in range(MOST_STEPS):
            tie = tie and book.price[queue] <= budget + max(
                price_tolerance, book.price_tolerance[queue]
            )
            length, row, side = next_breakpoint(layout, basis, scratch, queue, -1.0)
            if not tie or length > flow_tolerance:
                break
            tie = step(layout, book, basis, scratch, 0.0, row, side)
        restore(layout, book, basis, optimum)
        for k in range(head, book.end[queue]):
            if book.budget[book.order[k]] < budget - price_tolerance:
                break
            lost[book.order[k]] = tie or (served and k > head)
    focus(layout, scratch, optimum, np.inf)
