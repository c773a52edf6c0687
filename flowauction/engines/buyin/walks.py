"""Walks: parametric changes to one route's capacity, pivot by pivot from the optimum and back.

A walk moves prices only a little, so it need not look at a queue whose price is far from every
budget in it. Walks are therefore taken within a *horizon*, among the queues that are that near.
"""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.buyin.basis import copy_basis, tableau_column
from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.rounds import buy_in
from flowauction.engines.buyin.state import (
    NONE,
    PRICE_TOLERANCE,
    ZERO,
    Basis,
    Book,
    Layout,
    Scratch,
    new_basis,
    new_book,
)

MOST_STEPS = 10_000_000


class Optimum(NamedTuple):
    """The optimum, to come back to."""

    book: Book
    basis: Basis
    gap: Floats
    """How far each queue's price can move before it meets a budget."""
    near: Ints
    """The queues within the horizon, and then NONE."""
    needs: Floats
    """For each queue, the horizon that its walk is known to need; −∞ once it is done."""


def new_optimum(layout: Layout) -> Optimum:
    queues = layout.queue_count + layout.edge_count
    near = np.zeros(queues + 1, dtype=np.int64)
    return Optimum(new_book(layout), new_basis(layout), np.zeros(queues), near, np.zeros(queues))


@kernel
def save_optimum(layout: Layout, book: Book, basis: Basis, optimum: Optimum) -> float:
    """Keep the optimum, and return the mean gap."""
    total, count = 0.0, 0
    for q in range(layout.queue_count + layout.edge_count):
        cut, price = book.cut[q], book.price[q]
        gap = np.inf if q < layout.queue_count else 0.0
        if cut > layout.member_start[q]:
            gap = min(gap, book.budget[book.order[cut - 1]] - price)
        if cut < book.end[q]:
            gap = min(gap, price - book.budget[book.order[cut]])
        optimum.gap[q] = max(gap - 100 * (book.price_tolerance[q] + PRICE_TOLERANCE * price), 0.0)
        optimum.near[q], optimum.near[q + 1], optimum.needs[q] = q, NONE, 0.0
        if gap < np.inf:
            total, count = total + optimum.gap[q], count + 1
    copy_state(layout, book, basis, optimum.book, optimum.basis, optimum.near, True)
    return total / max(count, 1)


@kernel
def focus(layout: Layout, scratch: Scratch, optimum: Optimum, horizon: float) -> None:
    """Let only the queues within a horizon take part in rounds."""
    count, most = 0, 1.01 * horizon
    for q in range(layout.queue_count + layout.edge_count):
        optimum.near[count] = q
        count += optimum.gap[q] <= most
    optimum.near[count] = NONE
    for e in range(layout.edge_count):
        stop = layout.user_start[e]
        for u in range(layout.user_start[e], layout.user_start[e + 1]):
            scratch.users[stop] = layout.users[u]
            stop += optimum.gap[layout.users[u]] <= most
        scratch.user_stop[e] = stop


@kernel
def drift(layout: Layout, book: Book, optimum: Optimum) -> float:
    """The most that any route's price can have moved since the optimum."""
    up, down = 0.0, 0.0
    for q in range(layout.queue_count, layout.queue_count + layout.edge_count):
        change = book.price[q] - optimum.book.price[q]
        up, down = up + max(change, 0.0), down + max(-change, 0.0)
    return max(up, down)


@kernel
def next_breakpoint(
    layout: Layout, basis: Basis, scratch: Scratch, queue: int, way: float
) -> tuple[float, int, float]:
    """How much a route can widen (`way` 1) or narrow (−1) before a row reaches a bound."""
    length, row, side = np.inf, NONE, 0.0
    for t in range(tableau_column(layout, basis, scratch, queue)):
        r = scratch.touched[t]
        rate = way * scratch.column[r]
        if abs(rate) > ZERO:
            bound = layout.demand[basis.bidder[r]] if rate > 0 else 0.0
            room = max((bound - basis.flow[r]) / rate, 0.0)
            if room < length:
                length, row, side = room, r, -1.0 if rate > 0 else 1.0
    return length, row, side


@kernel
def step(
    layout: Layout, book: Book, basis: Basis, scratch: Scratch, length: float, row: int, side: float
) -> bool:
    """Go to the breakpoint just found; the first bidder that prices meet enters in its row."""
    flow, column = basis.flow, scratch.column
    for t in range(scratch.touched[layout.edge_count + 1]):
        flow[scratch.touched[t]] += length * column[scratch.touched[t]]
    flow[row] = 0.0
    return buy_in(layout, book, basis, scratch, row, side, -np.inf)


@kernel
def restore(layout: Layout, book: Book, basis: Basis, optimum: Optimum) -> None:
    copy_state(layout, optimum.book, optimum.basis, book, basis, optimum.near, False)


@kernel
def copy_state(
    layout: Layout, book: Book, basis: Basis, to_book: Book, to: Basis, near: Ints, saving: bool
) -> None:
    """Copy what a walk changes."""
    for k in range(layout.queue_count + layout.edge_count):
        q = near[k]
        if q == NONE:
            break
        to_book.cut[q], to.row[q] = book.cut[q], basis.row[q]
        to_book.price[q], to_book.price_tolerance[q] = book.price[q], book.price_tolerance[q]
    copy_basis(layout, basis, to, saving)
