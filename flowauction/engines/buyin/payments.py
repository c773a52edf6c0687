"""Payments, by parametric programming from the optimum.

A winner who bids less hands back capacity along its route, unit by unit, for as long as the
others would pay more for it than its budget. So one walk serves a whole queue: widen the route,
follow the pivots, and watch its price fall. Each unit of a winner's flow then costs the lowest
bid that would have kept it, which is formula (14).
"""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.engines.buyin.bid_menu import BidMenu, threshold_levels
from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout
from flowauction.engines.buyin.pro_rata import flow_in_tie
from flowauction.engines.buyin.sharing import Sharing
from flowauction.engines.buyin.state import NONE, Basis, Book, Scratch
from flowauction.engines.buyin.ties import leading_term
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

HORIZON_GROWTH = 3
"""Each horizon is so many times as wide as the one before."""
WIDEST_FINITE_HORIZON = 0.5
"""From this part of the mean gap on, a horizon leaves out too few queues to repay a second walk."""

ALL_PAID = 0
"""After a segment of a walk, no winner has any flow left to pay for."""
SOME_UNPAID = 1
"""After a segment of a walk, a winner still has flow to pay for."""
TIE_FAILED = 2
"""In a segment of a walk, a tie could not be shared pro rata."""


class Account(NamedTuple):
    """One profile's number, with each request's flow and payment in it."""

    profile: int
    flow: Floats
    payment: Floats


class Segment(NamedTuple):
    """The part of a queue's walk from one breakpoint to the next, over which prices are level."""

    queue: int
    winners_stop: int
    """The place in the book after the queue's last winner."""
    widened: float
    """The capacity that has been added to the route before this segment."""
    length: float
    """The capacity that this segment adds."""
    price: float
    price_tolerance: float


@kernel
def charge(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    optimum: Optimum,
    sharing: Sharing,
    menu: BidMenu,
    account: Account,
) -> bool:
    """Fill in an account's payments and come back to the optimum. Return whether that worked.

    The first horizon holds about as many queues as there are edges. A walk that leaves it is
    taken again within a wider one, and the last holds every queue.
    """
    mean_gap = save_optimum(layout, book, basis, optimum)
    for queue in range(layout.queue_count):
        optimum.is_charged[queue] = False
        optimum.horizon_needed[queue] = 0.0
    part_of_gap = 2 * (layout.edge_count + 1) / (layout.queue_count + 1)
    while True:
        horizon = part_of_gap * mean_gap if part_of_gap < WIDEST_FINITE_HORIZON else np.inf
        set_horizon(layout, scratch, optimum, horizon)
        for queue in range(layout.queue_count):
            if not optimum.is_charged[queue] and optimum.horizon_needed[queue] <= horizon:
                is_charged, horizon_needed = _charge_queue(
                    layout, book, basis, scratch, optimum, sharing, menu, account, queue, horizon
                )
                if not is_charged and horizon == np.inf:
                    return False
                optimum.is_charged[queue] = is_charged
                optimum.horizon_needed[queue] = horizon_needed
        if horizon == np.inf:
            return True
        part_of_gap *= HORIZON_GROWTH


@kernel
def _charge_queue(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    optimum: Optimum,
    sharing: Sharing,
    menu: BidMenu,
    account: Account,
    queue: int,
    horizon: float,
) -> tuple[bool, float]:
    """Charge a queue's winners in one walk. Return whether it ended, and the horizon it needs."""
    winners_stop = _winners_stop(book, basis, sharing, account, queue)
    if winners_stop == layout.member_start[queue]:
        return True, 0.0
    for place in range(layout.member_start[queue], winners_stop):
        account.payment[book.order[place]] = 0.0
        if sharing.pro_rata:
            sharing.known_level[book.order[place]] = NONE

    status = SOME_UNPAID
    widened = 0.0
    drift = 0.0
    steps = 0
    while drift <= horizon and steps < STEP_LIMIT:
        length, row, side = next_breakpoint(layout, basis, scratch, queue, WIDEN)
        price, price_tolerance = route_price(layout, book, queue)
        segment = Segment(
            queue=queue,
            winners_stop=winners_stop,
            widened=widened,
            length=length,
            price=price,
            price_tolerance=price_tolerance,
        )
        status = _charge_segment(
            layout, book, basis, scratch, optimum, sharing, menu, account, segment
        )
        if status != SOME_UNPAID:
            break
        widened += length
        steps += 1
        if not pivot_at_breakpoint(layout, book, basis, scratch, length, row, side):
            break
        if horizon < np.inf:
            drift = price_drift(layout, book, optimum)
    if steps > 0:
        restore_optimum(layout, book, basis, optimum)
    return status == ALL_PAID, (np.inf if status == TIE_FAILED else drift)


@inlined
def _winners_stop(book: Book, basis: Basis, sharing: Sharing, account: Account, queue: int) -> int:
    """The place in the book after a queue's last winner. Pro rata, some stand behind the cut."""
    stop: int = book.cut[queue] + (basis.row[queue] != NONE)  # branch-free
    if sharing.pro_rata:
        while stop < book.end[queue] and account.flow[book.order[stop]] > 0:
            stop += 1
    return stop


@inlined
def _charge_segment(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    optimum: Optimum,
    sharing: Sharing,
    menu: BidMenu,
    account: Account,
    segment: Segment,
) -> int:
    """Charge each winner for the flow that it hands back in a segment.

    Returns ALL_PAID, SOME_UNPAID or TIE_FAILED.
    """
    some_unpaid = False
    leading_bidder = NONE  # of the ε terms in the price, worked out at the first tie
    coefficient = 0.0
    for place in range(layout.member_start[segment.queue], segment.winners_stop):
        request = book.order[place]
        demand = layout.demand[request]
        flow = account.flow[request]
        if segment.widened >= demand or flow == 0.0:
            continue
        flow_before = min(flow, demand - segment.widened)
        flow_after = min(flow, max(demand - segment.widened - segment.length, 0.0))
        some_unpaid |= flow_after > 0.0
        if not menu.on_support:
            unit_cost = max(min(segment.price, book.budget[request]), menu.floor[request])
            account.payment[request] += unit_cost * (flow_before - flow_after)
            continue

        # The flow that a tying bid would keep costs that bid, and the rest costs a winning bid.
        tying, winning = threshold_levels(
            menu, account.profile, request, segment.price, segment.price_tolerance
        )
        flow_if_tied = flow_before
        if tying < winning and not sharing.pro_rata:
            if leading_bidder == NONE:
                leading_bidder, coefficient = leading_term(layout, basis, scratch, segment.queue)
            wins_tie = request < leading_bidder or coefficient < 0
            flow_if_tied = flow_before if wins_tie else flow_after
        elif menu.budget[tying] < menu.budget[winning] and flow_before > flow_after:
            shared_flow = _pro_rata_flow(
                layout, book, basis, scratch, optimum, sharing, segment, request, tying
            )
            if np.isnan(shared_flow):
                return TIE_FAILED
            flow_if_tied = min(max(shared_flow, flow_after), flow_before)
        tying_cost = menu.value[tying] * (flow_if_tied - flow_after)
        winning_cost = menu.value[winning] * (flow_before - flow_if_tied)
        account.payment[request] += (tying_cost + winning_cost) * menu.per_unit[request]
    return SOME_UNPAID if some_unpaid else ALL_PAID


@inlined
def _pro_rata_flow(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    optimum: Optimum,
    sharing: Sharing,
    segment: Segment,
    request: int,
    level: int,
) -> float:
    """A request's flow had it bid a level that ties with a segment's price, or NaN on failure.

    It is worked out once for each level, as several segments may have the same price.
    """
    if sharing.known_level[request] != level:
        sharing.known_level[request] = level
        sharing.known_flow[request] = flow_in_tie(
            layout,
            book,
            basis,
            scratch,
            optimum,
            sharing,
            segment.queue,
            segment.price,
            segment.price_tolerance,
            request,
            layout.demand[request] - segment.widened,
        )
        # That has loaded other columns, and the walk goes on along this one.
        next_breakpoint(layout, basis, scratch, segment.queue, WIDEN)
    flow: float = sharing.known_flow[request]
    return flow
