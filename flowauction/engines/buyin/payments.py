"""Payments, by going on from the optimum.

A winner who bids less hands back capacity along its route, unit by unit, for as long as the
others would pay more for it than its budget. So one walk serves a whole queue: widen the route,
follow the pivots, and watch its price fall. Each unit of a winner's flow then costs the lowest
bid that would have kept it, which is formula (14).
"""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.buyin.basis import route_price, tableau_column
from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.pro_rata import Sharing, flow_in_tie
from flowauction.engines.buyin.state import NONE, PRICE_TOLERANCE, Basis, Book, Layout, Scratch
from flowauction.engines.buyin.ties import leading_term
from flowauction.engines.buyin.walks import (
    MOST_STEPS,
    Optimum,
    drift,
    focus,
    next_breakpoint,
    restore,
    save_optimum,
    step,
)
from flowauction.mechanism.payments import OnSupport, Tariff

DONE = -np.inf


class Menu(NamedTuple):
    """A tariff as arrays: the bids that each request could have made."""

    charges: bool
    stepped: bool
    """Whether they are a prior's values, as in `Budgets`, or any number from `floor` up."""
    floor: Floats
    first: Ints
    per_unit: Floats
    value: Floats
    budget: Floats
    levels: Ints


class Account(NamedTuple):
    """One profile's number, flows and payments."""

    profile: int
    flow: Floats
    payment: Floats


def menu_of(tariff: Tariff | None) -> Menu:
    none, nobody = np.zeros(0), np.zeros(0, dtype=np.int64)
    if isinstance(tariff, OnSupport):
        own, levels = tariff.budgets, np.ascontiguousarray(tariff.levels, np.int64)
        return Menu(True, True, none, own.first, own.per_unit, own.value, own.budget, levels)
    floor = np.array(tariff.floor, dtype=float) if tariff else none
    return Menu(tariff is not None, False, floor, nobody, none, none, none, nobody[None])


@kernel
def charge(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    optimum: Optimum,
    sharing: Sharing,
    menu: Menu,
    account: Account,
) -> bool:
    """Fill in the payments, and come back to the optimum.

    The first horizon holds about as many queues as there are edges. A walk that leaves it is
    taken again within a wider one, and the last holds every queue.
    """
    mean_gap = save_optimum(layout, book, basis, optimum)
    part = 2 * (layout.edge_count + 1) / (layout.queue_count + 1)
    while True:
        horizon = part * mean_gap if part < 0.5 else np.inf
        focus(layout, scratch, optimum, horizon)
        for queue in range(layout.queue_count):
            if DONE < optimum.needs[queue] <= horizon:
                needs = _walk(
                    layout, book, basis, scratch, optimum, sharing, menu, account, queue, horizon
                )
                optimum.needs[queue] = needs
                if needs != DONE and horizon == np.inf:
                    return False
        if horizon == np.inf:
            return True
        part *= 3


@kernel
def _walk(
    layout: Layout,
    book: Book,
    basis: Basis,
    scratch: Scratch,
    optimum: Optimum,
    sharing: Sharing,
    menu: Menu,
    account: Account,
    queue: int,
    horizon: float,
) -> float:
    """Charge a queue's winners. Returns DONE, or else how far prices had moved when it gave up."""
    start, stop = layout.member_start[queue], book.cut[queue] + (basis.row[queue] != NONE)
    while sharing.pro_rata and stop < book.end[queue] and account.flow[book.order[stop]] > 0:
        stop += 1
    if start == stop:
        return DONE
    for k in range(start, stop):
        account.payment[book.order[k]] = 0.0
        if sharing.pro_rata:
            sharing.tied_level[book.order[k]] = NONE
    done, needs, steps = 0.0, 0.0, 0
    while needs <= horizon and steps < MOST_STEPS:
        length, row, side = next_breakpoint(layout, basis, scratch, queue, 1.0)
        first, lead = NONE, 0.0
        price, price_tolerance = route_price(layout, book, queue)
        unpaid = False
        for k in range(start, stop):
            i = book.order[k]
            demand, flow = layout.demand[i], account.flow[i]
            if done >= demand or flow == 0.0:
                continue
            # The part of the flow still held at each end of this step of the walk.
            held, kept = min(flow, demand - done), min(flow, max(demand - done - length, 0.0))
            unpaid |= kept > 0.0
            if not menu.stepped:
                account.payment[i] += max(min(price, book.budget[i]), menu.floor[i]) * (held - kept)
                continue
            level = _lowest_level(menu, account, i, price, price_tolerance, True)
            sure = _lowest_level(menu, account, i, price, price_tolerance, False)
            in_tie = held  # what it would keep at `level`; the rest takes a `sure` bid
            if level < sure and not sharing.pro_rata:
                if first == NONE:
                    first, lead = leading_term(layout, basis, scratch, queue, 1.0, NONE, 0.0)
                in_tie = held if i < first or lead < 0 else kept
            elif menu.budget[level] < menu.budget[sure] and held > kept:
                if sharing.tied_level[i] != level:
                    tie = price, price_tolerance
                    sharing.tied_level[i] = level
                    sharing.tied_flow[i] = flow_in_tie(
                        layout,
                        book,
                        basis,
                        scratch,
                        sharing,
                        optimum.near,
                        queue,
                        tie,
                        i,
                        demand - done,
                    )
                    tableau_column(layout, basis, scratch, queue)
                if np.isnan(sharing.tied_flow[i]):
                    return np.inf
                in_tie = min(max(sharing.tied_flow[i], kept), held)
            cost = menu.value[level] * (in_tie - kept) + menu.value[sure] * (held - in_tie)
            account.payment[i] += cost * menu.per_unit[i]
        if not unpaid:
            needs = DONE
            break
        done, steps = done + length, steps + 1
        if not step(layout, book, basis, scratch, length, row, side):
            break
        if horizon < np.inf:
            needs = drift(layout, book, optimum)
    if steps:
        restore(layout, book, basis, optimum)
    return needs


@kernel
def _lowest_level(
    menu: Menu, account: Account, i: int, price: float, price_tolerance: float, wins_ties: bool
) -> int:
    """The lowest level of a request's prior whose budget beats a price."""
    price_tolerance += PRICE_TOLERANCE * abs(price)
    needed = max(price + (-price_tolerance if wins_ties else price_tolerance), 0.0)
    low, high = menu.first[i], menu.levels[account.profile, i]
    while low < high:
        middle = (low + high) // 2
        budget = menu.budget[middle] * menu.per_unit[i]
        if budget > needed or (wins_ties and budget == needed):
            high = middle
        else:
            low = middle + 1
    return int(low)
