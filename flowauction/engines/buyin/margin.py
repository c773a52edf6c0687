"""The linear algebra of the margin: how flows and prices depend on who is seated."""

from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.state import (
    NONE,
    PRICE_TOLERANCE,
    ZERO,
    Book,
    Layout,
    Margin,
    Scratch,
)
from flowauction.model.arrays import Floats


@kernel
def seat_idle(layout: Layout, book: Book, margin: Margin) -> None:
    """Seat every edge's idle bidder, which makes all prices zero."""
    edges = layout.edge_count
    for q in range(layout.queue_count + layout.edge_count):
        margin.seat[q], book.price[q], book.noise[q] = NONE, 0.0, 0.0
    for e in range(edges):
        margin.queue[e] = layout.queue_count + e
        margin.bidder[e] = layout.request_count + e
        margin.seat[margin.queue[e]] = e
        margin.line[e] = NONE
    margin.lined[edges] = 0


@kernel
def _add_line(layout: Layout, margin: Margin, line: int, amount: float, flows: Floats) -> None:
    rate = margin.rate[line]
    for s in range(layout.edge_count):
        flows[s] += amount * rate[s]


@kernel
def hand_over(layout: Layout, margin: Margin, scratch: Scratch) -> None:
    """Share out among the seats the capacity in `scratch.shift`, which is left empty."""
    flow, shift, line, count = margin.flow, scratch.shift, margin.line, 0
    for k in range(margin.lined[layout.edge_count]):
        scratch.seat_list[count] = k
        count += shift[margin.lined[k]] != 0.0
    for k in range(count):
        edge = margin.lined[scratch.seat_list[k]]
        _add_line(layout, margin, line[edge], shift[edge], flow)
        shift[edge] = 0.0
    for e in range(layout.edge_count):
        flow[e] += shift[e]
        shift[e] = 0.0


@kernel
def route_rates(layout: Layout, margin: Margin, queue: int, column: Floats) -> None:
    """What each seat gains from a unit of capacity along a queue's route."""
    for s in range(layout.edge_count):
        column[s] = 0.0
    for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
        edge = layout.edges[k]
        if margin.line[edge] == NONE:
            column[edge] += 1.0
        else:
            _add_line(layout, margin, margin.line[edge], 1.0, column)


@kernel
def seat_rates(
    layout: Layout, margin: Margin, scratch: Scratch, seat: int
) -> tuple[int, float, float]:
    """List the edges whose capacity moves a seat's flow, with their rates.

    Also returns the rounding error allowed in that flow, and the rate of the last of the edges.
    A flow exactly at a bound is judged as if that edge were a hair wider, which leads to the
    lowest price on the last edge, then on the one before it, and so on.
    """
    scratch.edge_list[0], scratch.edge_rate[0] = seat, 1.0
    count = int(margin.line[seat] == NONE)
    for line in range(margin.lined[layout.edge_count]):
        rate = margin.rate[line, seat]
        scratch.edge_list[count], scratch.edge_rate[count] = margin.lined[line], rate
        count += rate != 0.0
    slop, last = 0.0, 0
    for k in range(count):
        slop += abs(scratch.edge_rate[k]) * layout.slop[scratch.edge_list[k]]
        last += (k - last) * (scratch.edge_list[k] > scratch.edge_list[last])
    return count, slop, scratch.edge_rate[last]


@kernel
def exchange(
    layout: Layout, margin: Margin, scratch: Scratch, edges: int, seat: int, queue: int, bidder: int
) -> None:
    """Give a seat to another bidder, after `seat_rates` and `route_rates` for the two."""
    column, size = scratch.column, layout.edge_count
    for k in range(edges):
        edge = scratch.edge_list[k]
        if margin.line[edge] == NONE:
            line = margin.lined[size]
            margin.line[edge], margin.lined[line], margin.lined[size] = line, edge, line + 1
            for s in range(size):
                margin.rate[line, s] = 0.0
            margin.rate[line, edge] = 1.0
        rate, factor = margin.rate[margin.line[edge]], scratch.edge_rate[k] / column[seat]
        for s in range(size):
            new = rate[s] - factor * column[s]
            rate[s] = new if abs(new) > ZERO else 0.0
        rate[seat] = factor
        margin.term_count[margin.line[edge]], margin.changed[margin.line[edge]] = NONE, 1
    margin.seat[margin.queue[seat]] = NONE
    margin.queue[seat], margin.bidder[seat], margin.seat[queue] = queue, bidder, seat


@kernel
def recount_flows(layout: Layout, book: Book, margin: Margin, scratch: Scratch) -> None:
    """Work out the seats' flows afresh, which sheds the rounding of the rounds."""
    spare, lost, edges = scratch.shift, scratch.difference, layout.edges
    for e in range(layout.edge_count):
        spare[e], margin.flow[e] = layout.capacity[e], 0.0
    for q in range(layout.queue_count):
        booked, error = 0.0, 0.0
        for k in range(layout.member_start[q], book.cut[q]):
            booked, error = _add(booked, error, layout.demand[book.order[k]])
        for k in range(layout.edge_start[q], layout.edge_start[q + 1] if booked else 0):
            e = edges[k]
            spare[e], lost[e] = _add(spare[e], lost[e], -booked)
    for e in range(layout.edge_count):
        lost[e] = 0.0
    hand_over(layout, margin, scratch)


@kernel
def recount_prices(layout: Layout, book: Book, margin: Margin, scratch: Scratch) -> None:
    """The same for prices: each edge's from the seats' budgets, then each route's."""
    idle, budget = layout.queue_count, scratch.column
    for s in range(layout.edge_count):
        budget[s] = book.budget[margin.bidder[s]]
    for e in range(layout.edge_count):
        price, size = 0.0, 0.0
        for s in range(layout.edge_count if margin.seat[idle + e] == NONE else 0):
            term = margin.rate[margin.line[e], s] * budget[s]
            price, size = price + term, size + abs(term)
        book.noise[idle + e] = PRICE_TOLERANCE * size
        book.price[idle + e] = price if price > PRICE_TOLERANCE * size else 0.0
    for q in range(idle):
        book.price[q], book.noise[q] = route_price(layout, book, q)


@kernel
def route_price(layout: Layout, book: Book, queue: int) -> tuple[float, float]:
    """The sum of the prices of a queue's edges, and the rounding error allowed in it."""
    price, noise = 0.0, 0.0
    for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
        idle = layout.queue_count + layout.edges[k]
        price, noise = price + book.price[idle], max(noise, book.noise[idle])
    return price, noise


@kernel
def _add(total: float, error: float, term: float) -> tuple[float, float]:
    """Kahan's summation: 100,000 demands of 0.1 have to fill a pipe of 10,000 exactly."""
    corrected = term - error
    new = total + corrected
    return new, (new - total) - corrected
