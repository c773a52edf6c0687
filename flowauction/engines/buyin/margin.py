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
def seat_idle(layout: Layout, margin: Margin) -> None:
    """Seat every edge's idle bidder, which makes all prices zero."""
    edges = layout.edge_count
    for q in range(layout.queue_count + layout.edge_count):
        margin.seat[q] = NONE
    for e in range(edges):
        margin.queue[e] = layout.queue_count + e
        margin.bidder[e] = layout.request_count + e
        margin.seat[margin.queue[e]] = e
        margin.line[e] = NONE
    margin.lined[edges] = 0


@kernel
def add_capacity(layout: Layout, margin: Margin, edge: int, amount: float, flows: Floats) -> None:
    """Add to `flows` what each seat gains from `amount` more capacity on an edge."""
    line = margin.line[edge]
    if line == NONE:
        flows[edge] += amount
    else:
        rate = margin.rate[line]
        for s in range(layout.edge_count):
            flows[s] += amount * rate[s]


@kernel
def route_rates(layout: Layout, margin: Margin, queue: int, column: Floats) -> None:
    """What each seat gains from a unit of capacity along a queue's route."""
    for s in range(layout.edge_count):
        column[s] = 0.0
    for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
        add_capacity(layout, margin, layout.edges[k], 1.0, column)


@kernel
def seat_rates(
    layout: Layout, margin: Margin, scratch: Scratch, seat: int
) -> tuple[int, float, float]:
    """List the edges whose capacity moves a seat's flow, with their rates.

    Also returns the rounding error allowed in that flow, and the rate of the last of the edges.
    A flow exactly at a bound is judged as if that edge were a hair wider, which leads to the
    lowest price on the last edge, then on the one before it, and so on.
    """
    count, slop, last, lean = 0, 0.0, NONE, 0.0
    if margin.line[seat] == NONE:
        scratch.edge_list[0], scratch.edge_rate[0] = seat, 1.0
        count, slop, last, lean = 1, layout.slop[seat], seat, 1.0
    for line in range(margin.lined[layout.edge_count]):
        rate = margin.rate[line, seat]
        if rate != 0.0:
            edge = margin.lined[line]
            scratch.edge_list[count], scratch.edge_rate[count] = edge, rate
            count += 1
            slop += abs(rate) * layout.slop[edge]
            if edge > last:
                last, lean = edge, rate
    return count, slop, lean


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
def recount(layout: Layout, book: Book, margin: Margin, scratch: Scratch) -> None:
    """Work out the seats' flows and all prices afresh, which sheds the rounding of the rounds."""
    edges = layout.edge_count
    real = layout.queue_count
    spare, lost = scratch.shift, scratch.difference
    for e in range(edges):
        spare[e], margin.flow[e], price, size = layout.capacity[e], 0.0, 0.0, 0.0
        if margin.seat[real + e] == NONE:
            for s in range(edges):
                term = margin.rate[margin.line[e], s] * book.budget[margin.bidder[s]]
                price, size = price + term, size + abs(term)
        book.noise[real + e] = PRICE_TOLERANCE * size
        book.price[real + e] = price if price > PRICE_TOLERANCE * size else 0.0
    for q in range(real):
        booked, error, price, noise = 0.0, 0.0, 0.0, 0.0
        for k in range(layout.member_start[q], book.cut[q]):
            booked, error = _add(booked, error, layout.demand[book.order[k]])
        for k in range(layout.edge_start[q], layout.edge_start[q + 1]):
            edge = layout.edges[k]
            spare[edge], lost[edge] = _add(spare[edge], lost[edge], -booked)
            price, noise = price + book.price[real + edge], max(noise, book.noise[real + edge])
        book.price[q], book.noise[q] = price, noise
    for e in range(edges):
        add_capacity(layout, margin, e, spare[e], margin.flow)
        spare[e] = lost[e] = 0.0


@kernel
def _add(total: float, error: float, term: float) -> tuple[float, float]:
    """Kahan's summation: 100,000 demands of 0.1 have to fill a pipe of 10,000 exactly."""
    corrected = term - error
    new = total + corrected
    return new, (new - total) - corrected
