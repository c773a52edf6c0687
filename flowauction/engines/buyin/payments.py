"""Payments, by parametric programming from the optimum.

A winner who bids less hands back capacity along its route, unit by unit, for as long as the
others would pay more for it than its budget. So one walk serves a whole queue, and often a whole
party of queues: widen the route, follow the pivots, and watch its price fall. `segments.py` turns
those prices into payments.
"""

import numpy as np

from flowauction.engines.buyin.bid_menu import BidMenu
from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout, route_of
from flowauction.engines.buyin.parties import Parties, form_parties, has_new_price, shared_route
from flowauction.engines.buyin.segments import (
    ALL_PAID,
    SOME_UNPAID,
    Account,
    Segment,
    charge_segment,
)
from flowauction.engines.buyin.sharing import Sharing
from flowauction.engines.buyin.state import NONE, Basis, Book, Scratch
from flowauction.engines.buyin.walks import (
    STEP_LIMIT,
    WIDEN,
    Optimum,
    next_breakpoint,
    pivot_at_breakpoint,
    price_drift,
    restore_optimum,
    route_price,
    save_optimum,
    set_horizon,
)

FIRST_HORIZON = 4
"""The first horizon is meant to hold about so many queues for each edge.

A queue's *gap* is how far its price is from its nearest budget, and a horizon is a part of the mean
gap. About that part of the queues then lie within it.
"""
HORIZON_GROWTH = 3
"""Each horizon is so many times as wide as the one before."""
WIDEST_FINITE_HORIZON = 0.5
"""From this part of the mean gap on, a horizon leaves out too few queues to repay a second walk."""


@kernel
def charge(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    optimum: Optimum,
    parties: Parties,
    sharing: Sharing,
    menu: BidMenu,
    account: Account,
) -> bool:
    """Fill in an account's payments and come back to the optimum. Return whether that worked.

    The first horizon holds a few queues for each edge. A walk that leaves it is
    taken again within a wider one, and the last holds every queue.
    """
    mean_gap = save_optimum(layout, book, basis, optimum)
    form_parties(layout, optimum, parties)
    for queue in range(layout.queue_count):
        parties.winners_stop[queue] = _winners_stop(book, basis, sharing, account, queue)
        optimum.is_charged[queue] = parties.winners_stop[queue] == layout.member_start[queue]
        optimum.horizon_needed[queue] = 0.0

    part_of_gap = FIRST_HORIZON * (layout.edge_count + 1) / (layout.queue_count + 1)
    horizon = 0.0
    while horizon < np.inf:
        horizon = part_of_gap * mean_gap if part_of_gap < WIDEST_FINITE_HORIZON else np.inf
        part_of_gap *= HORIZON_GROWTH
        set_horizon(layout, scratch, optimum, horizon)
        # Parties go first, and then each queue that is left. Pro rata needs a queue's own route.
        for together in (True, False):
            if together and sharing.pro_rata:
                continue
            for queue in range(layout.queue_count):
                count = _list_walkers(optimum, parties, queue, together, horizon)
                if count > 0:
                    _walk(
                        layout,
                        book,
                        basis,
                        scratch,
                        optimum,
                        parties,
                        sharing,
                        menu,
                        account,
                        count,
                        horizon,
                    )

    all_charged = True
    for queue in range(layout.queue_count):
        all_charged &= optimum.is_charged[queue] != 0
    return all_charged


@inlined
def _winners_stop(book: Book, basis: Basis, sharing: Sharing, account: Account, queue: int) -> int:
    """The place in the book after a queue's last winner. Pro rata, some stand behind the cut."""
    stop: int = book.cut[queue] + (basis.row[queue] != NONE)  # branch-free
    if sharing.pro_rata:
        while stop < book.end[queue] and account.flow[book.order[stop]] > 0:
            stop += 1
    return stop


@inlined
def _list_walkers(
    optimum: Optimum, parties: Parties, queue: int, together: bool, horizon: float
) -> int:
    """List and count those due for a walk within a horizon: a queue, or the party it leads."""
    if together and parties.leader[parties.label[queue]] != queue:
        return 0
    count = 0
    member = queue
    while member != NONE:
        if not optimum.is_charged[member] and optimum.horizon_needed[member] <= horizon:
            parties.walkers[count] = member
            count += 1
        member = parties.next_queue[member] if together else NONE
    return count


@kernel
def _walk(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    optimum: Optimum,
    parties: Parties,
    sharing: Sharing,
    menu: BidMenu,
    account: Account,
    count: int,
    horizon: float,
) -> None:
    """Take one walk for `count` listed queues, and mark those that it has charged in full."""
    walkers = parties.walkers
    is_shared = count > 1
    route = route_of(layout, walkers[0])
    if is_shared:
        route = shared_route(layout, optimum, parties, walkers[0])
    for k in range(count):
        _reset_payments(layout, book, parties, sharing, account, walkers[k])

    widened = 0.0
    drift = 0.0
    steps = 0
    while drift <= horizon and steps < STEP_LIMIT:
        length, row, side = next_breakpoint(layout, basis, scratch, route, WIDEN)
        price, price_tolerance = route_price(layout, book, route)
        unpaid_count = 0
        for k in range(count):
            queue = walkers[k]
            if is_shared and steps > 0 and has_new_price(layout, basis, optimum, queue):
                continue
            segment = Segment(
                queue=queue,
                winners_stop=parties.winners_stop[queue],
                widened=widened,
                length=length,
                price=price,
                price_tolerance=price_tolerance,
            )
            status = charge_segment(
                layout, book, basis, scratch, optimum, sharing, menu, account, segment
            )
            optimum.is_charged[queue] = status == ALL_PAID
            walkers[unpaid_count] = queue
            unpaid_count += status == SOME_UNPAID  # branch-free
        count = unpaid_count
        if count == 0:
            break

        widened += length
        steps += 1
        if not pivot_at_breakpoint(layout, book, basis, scratch, length, row, side):
            break
        if horizon < np.inf:
            drift = price_drift(layout, book, optimum)
    for k in range(count):
        optimum.horizon_needed[walkers[k]] = drift
    if steps > 0:
        restore_optimum(layout, book, basis, optimum)


@inlined
def _reset_payments(
    layout: Layout, book: Book, parties: Parties, sharing: Sharing, account: Account, queue: int
) -> None:
    """Forget what an earlier walk, which did not come to its end, has charged a queue's winners."""
    for place in range(layout.member_start[queue], parties.winners_stop[queue]):
        account.payment[book.order[place]] = 0.0
        if sharing.pro_rata:
            sharing.known_level[book.order[place]] = NONE
