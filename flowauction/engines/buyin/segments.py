"""What a queue's winners pay for one segment of a walk.

Each unit of a winner's flow costs the lowest bid that would have kept it, which is formula (14).
"""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.engines.buyin.bid_menu import BidMenu, threshold_levels
from flowauction.engines.buyin.jit import inlined
from flowauction.engines.buyin.layout import Layout, route_of
from flowauction.engines.buyin.pro_rata import flow_in_tie
from flowauction.engines.buyin.sharing import Sharing
from flowauction.engines.buyin.state import NONE, Basis, Book, Scratch
from flowauction.engines.buyin.ties import leading_term
from flowauction.engines.buyin.walks import WIDEN, Optimum, next_breakpoint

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


@inlined
def charge_segment(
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
        # Pro rata, a tying bid matters only if its budget is really below the winning one.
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
        next_breakpoint(layout, basis, scratch, route_of(layout, segment.queue), WIDEN)
    flow: float = sharing.known_flow[request]
    return flow
