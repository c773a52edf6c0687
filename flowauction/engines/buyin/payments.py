"""Payments, by going on from the optimum.

A winner who bids less hands back capacity along its route, unit by unit, for as long as the
others would pay more for it than its budget. So one walk serves a whole queue: widen the route,
follow the pivots, and watch its price fall. Each unit of a winner's flow then costs the lowest
bid that would have kept it, which is formula (14).
"""

from typing import NamedTuple

import numpy as np

from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.margin import route_price
from flowauction.engines.buyin.state import NONE, PRICE_TOLERANCE, Book, Layout, Margin, Scratch
from flowauction.engines.buyin.ties import leading_term
from flowauction.engines.buyin.walks import (
    MOST_STEPS,
    Home,
    drift,
    focus,
    go_home,
    next_stop,
    settle,
    step,
)
from flowauction.model.arrays import Floats, Ints
from flowauction.model.budgets import Budgets

DONE = -np.inf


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
    home: Home,
    budgets: Budgets,
    account: Account,
) -> bool:
    """Fill in the payments, and come back to the optimum.

    The first horizon holds about as many queues as there are edges. A walk that leaves it is
    taken again within a wider one, and the last holds every queue.
    """
    mean_gap = settle(layout, book, margin, home)
    part = 2 * (layout.edge_count + 1) / (layout.queue_count + 1)
    while True:
        horizon = part * mean_gap if part < 0.5 else np.inf
        focus(layout, scratch, home, horizon)
        for queue in range(layout.queue_count):
            if DONE < home.needs[queue] <= horizon:
                needs = _walk(layout, book, margin, scratch, home, budgets, account, queue, horizon)
                home.needs[queue] = needs
                if needs != DONE and horizon == np.inf:
                    return False
        if horizon == np.inf:
            return True
        part *= 3


@kernel
def _walk(
    layout: Layout,
    book: Book,
    margin: Margin,
    scratch: Scratch,
    home: Home,
    budgets: Budgets,
    account: Account,
    queue: int,
    horizon: float,
) -> float:
    """Charge a queue's winners. Returns DONE, or else how far prices had moved when it gave up."""
    start, stop = layout.member_start[queue], book.cut[queue] + (margin.seat[queue] != NONE)
    if start == stop:
        return DONE
    for k in range(start, stop):
        account.payment[book.order[k]] = 0.0
    done, needs, steps = 0.0, 0.0, 0
    while needs <= horizon and steps < MOST_STEPS:
        length, seat, side = next_stop(layout, margin, scratch, queue, 1.0)
        first, lead = leading_term(layout, margin, scratch, queue, 1.0, NONE, 0.0)
        price, noise = route_price(layout, book, queue)
        unpaid = False
        for k in range(start, stop):
            i = book.order[k]
            demand, flow = layout.demand[i], account.flow[i]
            if done >= demand or flow == 0.0:
                continue
            if budgets.floor >= 0:
                bid = max(min(price, book.budget[i]), budgets.floor)
            else:
                bid = _lowest_bid(budgets, account, i, price, noise, i < first or lead < 0)
            # The part of the flow still held at each end of this step of the walk.
            held, kept = min(flow, demand - done), min(flow, max(demand - done - length, 0.0))
            account.payment[i] += bid * (held - kept)
            unpaid |= kept > 0.0
        if not unpaid:
            needs = DONE
            break
        done, steps = done + length, steps + 1
        if not step(layout, book, margin, scratch, length, seat, side):
            break
        if horizon < np.inf:
            needs = drift(layout, book, home)
    if steps:
        go_home(layout, book, margin, home)
    return needs


@kernel
def _lowest_bid(
    budgets: Budgets, account: Account, i: int, price: float, noise: float, wins_ties: bool
) -> float:
    """Per unit, the lowest value in a request's prior whose budget beats a price."""
    noise += PRICE_TOLERANCE * abs(price)
    needed = max(price + (-noise if wins_ties else noise), 0.0)
    low, high = budgets.first[i], account.level[i]
    while low < high:
        middle = (low + high) // 2
        budget = budgets.budget[middle] * budgets.per_unit[i]
        if budget > needed or (wins_ties and budget == needed):
            high = middle
        else:
            low = middle + 1
    return budgets.value[low] * budgets.per_unit[i]  # type: ignore[no-any-return]
