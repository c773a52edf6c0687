"""Telling a lost tie from being outbid."""

import numpy as np

from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.state import NONE, PRICE_TOLERANCE, Book, Layout, Margin, Scratch
from flowauction.engines.buyin.walks import MOST_STEPS, Home, focus, go_home, next_stop, step
from flowauction.model.arrays import Flags


@kernel
def find_lost_ties(
    layout: Layout, book: Book, margin: Margin, scratch: Scratch, home: Home, lost: Flags
) -> None:
    """Mark the requests that another optimal allocation serves better. Follows `charge`.

    They are those for whom the others can give up some of the route at no more than its budget.
    """
    focus(layout, scratch, home, 0.0)
    for queue in range(layout.queue_count):
        head, seat = book.cut[queue], margin.seat[queue]
        if head == book.end[queue]:
            continue
        budget = book.budget[book.order[head]]
        noise = book.noise[queue] + PRICE_TOLERANCE * budget
        if book.price[queue] > budget + noise:
            continue
        slop = 0.0
        for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
            slop += layout.slop[layout.edges[k]]
        served = seat != NONE and margin.flow[seat] > 0
        tie = seat == NONE or step(layout, book, margin, scratch, 0.0, seat, 1.0)
        for _ in range(MOST_STEPS):
            tie = tie and book.price[queue] <= budget + max(noise, book.noise[queue])
            length, seat, side = next_stop(layout, margin, scratch, queue, -1.0)
            if not tie or length > slop:
                break
            tie = step(layout, book, margin, scratch, 0.0, seat, side)
        go_home(layout, book, margin, home)
        for k in range(head, book.end[queue]):
            if book.budget[book.order[k]] < budget - noise:
                break
            lost[book.order[k]] = tie or (served and k > head)
    focus(layout, scratch, home, np.inf)
