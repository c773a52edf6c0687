"""Payments, by going on from the optimum.

A winner who bids less hands back capacity along its route, unit by unit, for as long as the
others would pay more for it than its budget. So one walk serves a whole queue: widen the route,
follow the pivots, and watch its price fall. Each unit of a winner's flow then costs the lowest
bid that would have kept it, which is formula (14).
"""

from typing import NamedTuple

import numpy as np

from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.margin import route_rates
from flowauction.engines.buyin.rounds import buy_in
from flowauction.engines.buyin.state import (
    NONE,
    PRICE_TOLERANCE,
    ZERO,
    Book,
    Layout,
    Margin,
    Scratch,
)
from flowauction.engines.buyin.ties import leading_term
from flowauction.model.arrays import Flags, Floats, Ints
from flowauction.model.budgets import Budgets

MOST_STEPS = 10_000_000


class Saved(NamedTuple):
    """The optimum, to come back to after each walk."""

    book: Book
    margin: Margin


class Account(NamedTuple):
    """Each request's level, flow and payment."""

    level: Ints
    flow: Floats
    payment: Floats


@kernel
def charge(
    layout: Layout,
    book: Book,
    margin: Margin,
    scratch: Scratch,
    saved: Saved,
    budgets: Budgets,
    account: Account,
) -> bool:
    """Fill in the payments, and come back to the optimum."""
    copy_state(layout, book, margin, saved.book, saved.margin, True)
    for i in range(layout.request_count):
        account.payment[i] = 0.0
    for queue in range(layout.queue_count):
        start = layout.member_start[queue]
        stop = saved.book.cut[queue] + (saved.margin.seat[queue] != NONE)
        done, moved = 0.0, False
        for steps in range(MOST_STEPS + 1):
            if steps == MOST_STEPS:
                return False
            length, seat, side = np.inf, NONE, 0.0
            first, lead = layout.request_count + layout.edge_count, 0.0
            if start < stop and layout.edge_start[queue] < layout.edge_start[queue + 1]:
                length, seat, side = _next_stop(layout, margin, scratch, queue, 1.0)
                first, lead = leading_term(layout, margin, scratch, queue, 0.5, queue, 0.5)
            unpaid = False
            for k in range(start, stop):
                i = book.order[k]
                demand, flow = layout.demand[i], account.flow[i]
                if done >= demand or flow == 0.0:
                    continue
                if budgets.floor >= 0:
                    bid = max(min(book.price[queue], book.budget[i]), budgets.floor)
                else:
                    wins_ties = i < first or lead < 0
                    bid = _lowest_bid(book, budgets, account, queue, i, wins_ties)
                # The part of the flow still held at each end of this step of the walk.
                held, kept = min(flow, demand - done), min(flow, max(demand - done - length, 0.0))
                account.payment[i] += bid * (held - kept)
                unpaid |= kept > 0.0
            if not unpaid:
                break
            if not _step(layout, book, margin, scratch, length, seat, side):
                return False
            done, moved = done + length, True
        if moved:
            copy_state(layout, saved.book, saved.margin, book, margin, False)
    return True


@kernel
def _lowest_bid(
    book: Book, budgets: Budgets, account: Account, queue: int, i: int, wins_ties: bool
) -> float:
    """Per unit, the lowest value in a request's prior whose budget beats its queue's price."""
    noise = book.noise[queue] + PRICE_TOLERANCE * abs(book.price[queue])
    needed = max(book.price[queue] + (-noise if wins_ties else noise), 0.0)
    low, high = budgets.first[i], account.level[i]
    while low < high:
        middle = (low + high) // 2
        budget = budgets.budget[middle] * budgets.per_unit[i]
        if budget > needed or (wins_ties and budget == needed):
            high = middle
        else:
            low = middle + 1
    return budgets.value[low] * budgets.per_unit[i]  # type: ignore[no-any-return]


@kernel
def _next_stop(
    layout: Layout, margin: Margin, scratch: Scratch, queue: int, way: float
) -> tuple[float, int, float]:
    """How much a route can widen (`way` 1) or narrow (−1) before a seat reaches a bound."""
    route_rates(layout, margin, queue, scratch.column)
    length, seat, side = np.inf, NONE, 0.0
    for s in range(layout.edge_count):
        rate = way * scratch.column[s]
        if abs(rate) > ZERO:
            bound = layout.demand[margin.bidder[s]] if rate > 0 else 0.0
            room = max((bound - margin.flow[s]) / rate, 0.0)
            if room < length:
                length, seat, side = room, s, -1.0 if rate > 0 else 1.0
    return length, seat, side


@kernel
def _step(
    layout: Layout,
    book: Book,
    margin: Margin,
    scratch: Scratch,
    length: float,
    seat: int,
    side: float,
) -> bool:
    """Go to the stop just found, and give its seat to the first bidder that prices meet."""
    for s in range(layout.edge_count):
        margin.flow[s] += length * scratch.column[s]
    margin.flow[seat] = 0.0
    return buy_in(layout, book, margin, scratch, seat, side, -np.inf)


@kernel
def find_lost_ties(
    layout: Layout,
    book: Book,
    margin: Margin,
    scratch: Scratch,
    saved: Saved,
    lost: Flags,
) -> None:
    """Mark the requests that another optimal allocation serves better. Follows `charge`.

    They are those for whom the others can give up some of the route at no more than its budget.
    """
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
        tie = seat == NONE or _step(layout, book, margin, scratch, 0.0, seat, 1.0)
        for _ in range(MOST_STEPS):
            tie = tie and book.price[queue] <= budget + max(noise, book.noise[queue])
            length, seat, side = _next_stop(layout, margin, scratch, queue, -1.0)
            if not tie or length > slop:
                break
            tie = _step(layout, book, margin, scratch, 0.0, seat, side)
        copy_state(layout, saved.book, saved.margin, book, margin, False)
        for k in range(head, book.end[queue]):
            if book.budget[book.order[k]] < budget - noise:
                break
            lost[book.order[k]] = tie or (served and k > head)


@kernel
def copy_state(
    layout: Layout, book: Book, margin: Margin, to_book: Book, to: Margin, saving: bool
) -> None:
    """Copy what a walk changes. Coming back, the lines that it left alone are skipped."""
    for q in range(layout.queue_count + layout.edge_count):
        to_book.cut[q], to.seat[q] = book.cut[q], margin.seat[q]
    for q in range(layout.queue_count + layout.edge_count):
        to_book.price[q], to_book.noise[q] = book.price[q], book.noise[q]
    for s in range(layout.edge_count):
        to.bidder[s], to.queue[s], to.flow[s] = margin.bidder[s], margin.queue[s], margin.flow[s]
        to.line[s] = margin.line[s]
    to.lined[layout.edge_count] = margin.lined[layout.edge_count]
    for line in range(margin.lined[layout.edge_count]):
        if saving or to.changed[line]:
            for s in range(layout.edge_count):
                to.rate[line, s] = margin.rate[line, s]
            to.term_count[line] = NONE
            margin.changed[line] = to.changed[line] = 0
