"""The linear algebra of the basis: how flows and prices depend on who is in it."""

from flowauction.base.arrays import Floats
from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.state import (
    NONE,
    PRICE_TOLERANCE,
    ZERO,
    Basis,
    Book,
    Layout,
    Scratch,
)


@kernel
def slack_basis(layout: Layout, book: Book, basis: Basis) -> None:
    """Start from the basis of all the slacks, which makes all prices zero."""
    edges = layout.edge_count
    for q in range(layout.queue_count + layout.edge_count):
        basis.row[q], book.price[q], book.price_tolerance[q] = NONE, 0.0, 0.0
    for e in range(edges):
        basis.queue[e] = layout.queue_count + e
        basis.bidder[e] = layout.request_count + e
        basis.row[basis.queue[e]] = e
        basis.slot[e] = NONE
    basis.stored[edges] = 0


@kernel
def _add_column(layout: Layout, basis: Basis, slot: int, amount: float, flows: Floats) -> None:
    rate = basis.inverse[slot]
    for r in range(layout.edge_count):
        flows[r] += amount * rate[r]


@kernel
def update_flows(layout: Layout, basis: Basis, scratch: Scratch) -> None:
    """Share out among the rows the capacity in `scratch.shift`, which is left empty."""
    flow, shift, slot, count = basis.flow, scratch.shift, basis.slot, 0
    for k in range(basis.stored[layout.edge_count]):
        scratch.row_list[count] = k
        count += shift[basis.stored[k]] != 0.0
    for k in range(count):
        edge = basis.stored[scratch.row_list[k]]
        _add_column(layout, basis, slot[edge], shift[edge], flow)
        shift[edge] = 0.0
    for e in range(layout.edge_count):
        flow[e] += shift[e]
        shift[e] = 0.0


@kernel
def tableau_column(layout: Layout, basis: Basis, queue: int, column: Floats) -> None:
    """What each row gains from a unit of capacity along a queue's route."""
    for r in range(layout.edge_count):
        column[r] = 0.0
    for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
        edge = layout.edges[k]
        if basis.slot[edge] == NONE:
            column[edge] += 1.0
        else:
            _add_column(layout, basis, basis.slot[edge], 1.0, column)


@kernel
def inverse_row(
    layout: Layout, basis: Basis, scratch: Scratch, row: int
) -> tuple[int, float, float]:
    """List the edges whose capacity moves a row's flow, with their rates.

    Also returns the rounding error allowed in that flow, and the rate of the last of the edges.
    A flow exactly at a bound is judged as if that edge were a hair wider, which leads to the
    lowest price on the last edge, then on the one before it, and so on.
    """
    scratch.edge_list[0], scratch.edge_rate[0] = row, 1.0
    count = int(basis.slot[row] == NONE)
    for slot in range(basis.stored[layout.edge_count]):
        rate = basis.inverse[slot, row]
        scratch.edge_list[count], scratch.edge_rate[count] = basis.stored[slot], rate
        count += rate != 0.0
    flow_tolerance, last = 0.0, 0
    for k in range(count):
        flow_tolerance += abs(scratch.edge_rate[k]) * layout.flow_tolerance[scratch.edge_list[k]]
        last += (k - last) * (scratch.edge_list[k] > scratch.edge_list[last])
    return count, flow_tolerance, scratch.edge_rate[last]


@kernel
def pivot(
    layout: Layout, basis: Basis, scratch: Scratch, edges: int, row: int, queue: int, bidder: int
) -> None:
    """Let a bidder enter the basis in a row, after `inverse_row` and `tableau_column`."""
    column, size = scratch.column, layout.edge_count
    for k in range(edges):
        edge = scratch.edge_list[k]
        if basis.slot[edge] == NONE:
            slot = basis.stored[size]
            basis.slot[edge], basis.stored[slot], basis.stored[size] = slot, edge, slot + 1
            for r in range(size):
                basis.inverse[slot, r] = 0.0
            basis.inverse[slot, edge] = 1.0
        rate, factor = basis.inverse[basis.slot[edge]], scratch.edge_rate[k] / column[row]
        for r in range(size):
            new = rate[r] - factor * column[r]
            rate[r] = new if abs(new) > ZERO else 0.0
        rate[row] = factor
        basis.term_count[basis.slot[edge]], basis.changed[basis.slot[edge]] = NONE, 1
    basis.row[basis.queue[row]] = NONE
    basis.queue[row], basis.bidder[row], basis.row[queue] = queue, bidder, row


@kernel
def recount_flows(layout: Layout, book: Book, basis: Basis, scratch: Scratch) -> None:
    """Work out the rows' flows afresh, which sheds the rounding of the rounds."""
    spare, lost, edges = scratch.shift, scratch.difference, layout.edges
    for e in range(layout.edge_count):
        spare[e], basis.flow[e] = layout.capacity[e], 0.0
    for q in range(layout.queue_count):
        booked, error = 0.0, 0.0
        for k in range(layout.member_start[q], book.cut[q]):
            booked, error = _add(booked, error, layout.demand[book.order[k]])
        for k in range(layout.edge_start[q], layout.edge_start[q + 1] if booked else 0):
            e = edges[k]
            spare[e], lost[e] = _add(spare[e], lost[e], -booked)
    for e in range(layout.edge_count):
        lost[e] = 0.0
    update_flows(layout, basis, scratch)


@kernel
def recount_prices(layout: Layout, book: Book, basis: Basis, scratch: Scratch) -> None:
    """The same for prices: each edge's from the rows' budgets, then each route's."""
    slack, budget = layout.queue_count, scratch.column
    for r in range(layout.edge_count):
        budget[r] = book.budget[basis.bidder[r]]
    for e in range(layout.edge_count):
        price, size = 0.0, 0.0
        for r in range(layout.edge_count if basis.row[slack + e] == NONE else 0):
            term = basis.inverse[basis.slot[e], r] * budget[r]
            price, size = price + term, size + abs(term)
        book.price_tolerance[slack + e] = PRICE_TOLERANCE * size
        book.price[slack + e] = price if price > PRICE_TOLERANCE * size else 0.0
    for q in range(slack):
        book.price[q], book.price_tolerance[q] = route_price(layout, book, q)


@kernel
def route_price(layout: Layout, book: Book, queue: int) -> tuple[float, float]:
    """The sum of the prices of a queue's edges, and the rounding error allowed in it."""
    price, price_tolerance = 0.0, 0.0
    for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
        slack = layout.queue_count + layout.edges[k]
        price, price_tolerance = (
            price + book.price[slack],
            max(price_tolerance, book.price_tolerance[slack]),
        )
    return price, price_tolerance


@kernel
def _add(total: float, error: float, term: float) -> tuple[float, float]:
    """Kahan's summation: 100,000 demands of 0.1 have to fill a pipe of 10,000 exactly."""
    corrected = term - error
    new = total + corrected
    return new, (new - total) - corrected
