"""Walks: changing one route's capacity from the optimum, pivot by pivot, and coming back.

A walk moves prices only a little, so it need not look at a queue whose price is far from every
budget in it. Walks are therefore taken within a *horizon*, among the queues that are that near.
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
    new_book,
    new_margin,
)
from flowauction.model.arrays import Floats, Ints

MOST_STEPS = 10_000_000


class Home(NamedTuple):
    """The optimum, to come back to."""

    book: Book
    margin: Margin
    gap: Floats
    """How far each queue's price can move before it meets a budget."""
    near: Ints
    """The queues within the horizon, and then NONE."""
    needs: Floats
    """For each queue, the horizon that its walk is known to need; −∞ once it is done."""


def new_home(layout: Layout) -> Home:
    queues = layout.queue_count + layout.edge_count
    near = np.zeros(queues + 1, dtype=np.int64)
    return Home(new_book(layout), new_margin(layout), np.zeros(queues), near, np.zeros(queues))


@kernel
def settle(layout: Layout, book: Book, margin: Margin, home: Home) -> float:
    """Keep the optimum, and return the mean gap."""
    total, count = 0.0, 0
    for q in range(layout.queue_count + layout.edge_count):
        cut, price = book.cut[q], book.price[q]
        gap = np.inf if q < layout.queue_count else 0.0
        if cut > layout.member_start[q]:
            gap = min(gap, book.budget[book.order[cut - 1]] - price)
        if cut < book.end[q]:
            gap = min(gap, price - book.budget[book.order[cut]])
        home.gap[q] = max(gap - 100 * (book.noise[q] + PRICE_TOLERANCE * price), 0.0)
        home.near[q], home.near[q + 1], home.needs[q] = q, NONE, 0.0
        if gap < np.inf:
            total, count = total + home.gap[q], count + 1
    copy_state(layout, book, margin, home.book, home.margin, home.near, True)
    return total / max(count, 1)


@kernel
def focus(layout: Layout, scratch: Scratch, home: Home, horizon: float) -> None:
    """Let only the queues within a horizon take part in rounds."""
    count, most = 0, 1.01 * horizon
    for q in range(layout.queue_count + layout.edge_count):
        home.near[count] = q
        count += home.gap[q] <= most
    home.near[count] = NONE
    for e in range(layout.edge_count):
        stop = layout.user_start[e]
        for u in range(layout.user_start[e], layout.user_start[e + 1]):
            scratch.users[stop] = layout.users[u]
            stop += home.gap[layout.users[u]] <= most
        scratch.user_stop[e] = stop


@kernel
def drift(layout: Layout, book: Book, home: Home) -> float:
    """The most that any route's price can have moved since the optimum."""
    up, down = 0.0, 0.0
    for q in range(layout.queue_count, layout.queue_count + layout.edge_count):
        change = book.price[q] - home.book.price[q]
        up, down = up + max(change, 0.0), down + max(-change, 0.0)
    return max(up, down)


@kernel
def next_stop(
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
def step(
    layout: Layout,
    book: Book,
    margin: Margin,
    scratch: Scratch,
    length: float,
    seat: int,
    side: float,
) -> bool:
    """Go to the stop just found, and give its seat to the first bidder that prices meet."""
    flow, column = margin.flow, scratch.column
    for s in range(layout.edge_count):
        flow[s] += length * column[s]
    flow[seat] = 0.0
    return buy_in(layout, book, margin, scratch, seat, side, -np.inf)


@kernel
def go_home(layout: Layout, book: Book, margin: Margin, home: Home) -> None:
    copy_state(layout, home.book, home.margin, book, margin, home.near, False)


@kernel
def copy_state(
    layout: Layout, book: Book, margin: Margin, to_book: Book, to: Margin, near: Ints, saving: bool
) -> None:
    """Copy what a walk changes. Coming back, the lines that it left alone are skipped."""
    edges = layout.edge_count
    for k in range(layout.queue_count + edges):
        q = near[k]
        if q == NONE:
            break
        to_book.cut[q], to.seat[q] = book.cut[q], margin.seat[q]
        to_book.price[q], to_book.noise[q] = book.price[q], book.noise[q]
    for s in range(edges):
        to.bidder[s], to.queue[s], to.flow[s] = margin.bidder[s], margin.queue[s], margin.flow[s]
        to.line[s] = margin.line[s]
    to.lined[edges] = margin.lined[edges]
    for line in range(margin.lined[edges]):
        if saving or to.changed[line]:
            rate, to_rate = margin.rate[line], to.rate[line]
            for s in range(edges):
                to_rate[s] = rate[s]
            to.term_count[line] = NONE
            margin.changed[line] = to.changed[line] = 0
