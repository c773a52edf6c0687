"""The linear algebra of the basis: how flows and prices depend on who is in it."""

import numpy as np

from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.state import (
    CLEARED,
    FRACTIONS,
    NONE,
    PRICE_TOLERANCE,
    STORED,
    ZERO,
    Basis,
    Book,
    Layout,
    Scratch,
)

DENOMINATOR = 720_720.0
"""Every number up to 16 divides it."""


@kernel
def slack_basis(layout: Layout, basis: Basis, scratch: Scratch) -> None:
    """Start from the basis of all the slacks."""
    for q in range(layout.queue_count):
        basis.row[q] = NONE
    for e in range(layout.edge_count):
        basis.queue[e], basis.bidder[e] = layout.queue_count + e, layout.request_count + e
        basis.row[layout.queue_count + e], basis.slot[e], scratch.norm[e] = e, NONE, 1.0
    basis.tally[STORED] = basis.tally[FRACTIONS] = 0


@kernel
def update_flows(layout: Layout, basis: Basis, scratch: Scratch) -> None:
    """Share out among the rows the capacity in `scratch.shift`, which is left empty."""
    flow, shift, count = basis.flow, scratch.shift, 0
    for slot in range(basis.tally[STORED]):
        scratch.row_list[count] = slot
        count += shift[basis.stored[slot]] != 0.0
    for k in range(count):
        slot = scratch.row_list[k]
        amount, entries, rows = shift[basis.stored[slot]], basis.inverse[slot], basis.nonzero[slot]
        for t in range(basis.size[slot]):
            flow[rows[t]] += amount * entries[rows[t]]
        shift[basis.stored[slot]] = 0.0
    for e in range(layout.edge_count):
        flow[e] += shift[e]
        shift[e] = 0.0


@kernel
def tableau_column(layout: Layout, basis: Basis, scratch: Scratch, queue: int) -> int:
    """What each row gains from a unit of capacity along a queue's route, in `scratch.column`.

    The rows that gain or lose are listed in `scratch.touched`, and their number is returned.
    """
    column, touched, count = scratch.column, scratch.touched, 0
    for t in range(touched[layout.edge_count + 1]):
        column[touched[t]] = 0.0
    for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
        edge = layout.edges[k]
        slot = basis.slot[edge]
        # The tiny addends keep a row whose terms cancel from being listed twice.
        if slot == NONE:
            touched[count] = edge
            count += column[edge] == 0.0
            column[edge] = column[edge] + 1.0 + 1e-300
            continue
        entries, rows = basis.inverse[slot], basis.nonzero[slot]
        for t in range(basis.size[slot]):
            r = touched[count] = rows[t]
            count += column[r] == 0.0
            column[r] = column[r] + entries[r] + 1e-300
    kept = 0
    for t in range(count):
        r = touched[kept] = touched[t]
        counts = abs(column[r]) > ZERO
        column[r] *= counts
        kept += counts
    touched[layout.edge_count + 1] = kept
    return kept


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
    for slot in range(basis.tally[STORED]):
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
    column, touched, norm = scratch.column, scratch.touched, scratch.norm
    basis.tally[FRACTIONS] += basis.tally[FRACTIONS] > 0 or abs(column[row]) != 1.0
    length = 0.0
    for k in range(edges):
        edge = scratch.edge_list[k]
        if basis.slot[edge] == NONE:
            _new_slot(layout, basis, edge)
        slot, factor = basis.slot[edge], scratch.edge_rate[k] / column[row]
        entries, rows, size = basis.inverse[slot], basis.nonzero[slot], basis.size[slot]
        for t in range(touched[layout.edge_count + 1]):
            r = rows[size] = touched[t]
            old = entries[r]
            new = old - factor * column[r]
            entries[r] = new if abs(new) > ZERO else 0.0
            size += old == 0.0
            norm[r] += new * new - old * old
        entries[row], length, kept = factor, length + factor * factor, 0
        for t in range(size):
            r = rows[kept] = rows[t]
            kept += entries[r] != 0.0
        basis.size[slot], basis.changed[slot] = kept, 1
    norm[row] = length
    basis.row[basis.queue[row]] = NONE
    basis.queue[row], basis.bidder[row], basis.row[queue] = queue, bidder, row


@kernel
def _new_slot(layout: Layout, basis: Basis, edge: int) -> None:
    slot = basis.tally[STORED]
    entries, rows = basis.inverse[slot], basis.nonzero[slot]
    if slot == basis.tally[CLEARED]:
        basis.tally[CLEARED] += 1
        for r in range(layout.edge_count):
            entries[r] = 0.0
    for t in range(basis.size[slot]):
        entries[rows[t]] = 0.0
    basis.slot[edge], basis.stored[slot], basis.tally[STORED] = slot, edge, slot + 1
    entries[edge], rows[0], basis.size[slot] = 1.0, edge, 1


@kernel
def copy_basis(layout: Layout, basis: Basis, to: Basis, saving: bool) -> None:
    """All but `row`. Coming back from a saved one, the slots that have not changed are skipped."""
    for r in range(layout.edge_count):
        to.bidder[r], to.queue[r], to.flow[r] = basis.bidder[r], basis.queue[r], basis.flow[r]
        to.slot[r], to.stored[r] = basis.slot[r], basis.stored[r]
    for k in (STORED, FRACTIONS):
        to.tally[k] = basis.tally[k]
    for slot in range(basis.tally[STORED]):
        if saving or to.changed[slot]:
            # A saved slot holds its entries side by side, in the order of its rows.
            entries, rows = basis.inverse[slot], basis.nonzero[slot]
            to_entries, to_rows = to.inverse[slot], to.nonzero[slot]
            for t in range(0 if saving else to.size[slot]):
                to_entries[to_rows[t]] = 0.0
            for t in range(basis.size[slot]):
                r = to_rows[t] = rows[t]
                to_entries[t if saving else r] = entries[r if saving else t]
            to.size[slot], basis.changed[slot], to.changed[slot] = basis.size[slot], 0, 0


@kernel
def snapped(entry: float) -> float:
    """The simple fraction that an entry is within rounding of, so that errors do not add up."""
    simple = np.rint(entry * DENOMINATOR) / DENOMINATOR
    near = abs(entry - simple) <= (ZERO if simple == 0 else ZERO / 1000)
    return simple + 0.0 if near else entry


@kernel
def invert_afresh(layout: Layout, basis: Basis, scratch: Scratch) -> None:
    """Work out the inverse of the same basis again, which sheds the rounding of the pivots."""
    wanted, stays, count = scratch.queue_list, scratch.shift, 0
    for r in range(layout.edge_count):
        if basis.queue[r] < layout.queue_count:
            wanted[count], scratch.leaf[count] = basis.queue[r], basis.bidder[r]
            count += 1
        else:
            stays[basis.queue[r] - layout.queue_count] = 1.0
    slack_basis(layout, basis, scratch)
    for k in range(count):
        row, largest = NONE, 0.0
        for t in range(tableau_column(layout, basis, scratch, wanted[k])):
            r = scratch.touched[t]
            if abs(scratch.column[r]) > largest and not stays[r]:
                row, largest = r, abs(scratch.column[r])
        if row != NONE:
            edges, stays[row] = inverse_row(layout, basis, scratch, row)[0], 1.0
            pivot(layout, basis, scratch, edges, row, wanted[k], scratch.leaf[k])
    for e in range(layout.edge_count):
        stays[e] = 0.0
    basis.tally[FRACTIONS] = min(basis.tally[FRACTIONS], 1)
    for slot in range(basis.tally[STORED]):
        for t in range(basis.size[slot]):
            r = basis.nonzero[slot, t]
            basis.inverse[slot, r] = snapped(basis.inverse[slot, r])


@kernel
def recount_flows(layout: Layout, book: Book, basis: Basis, scratch: Scratch) -> None:
    """Work out the rows' flows afresh, which sheds the rounding of the rounds."""
    spare, lost, edges = scratch.shift, scratch.difference, layout.edges
    for e in range(layout.edge_count):
        spare[e], basis.flow[e] = layout.capacity[e], 0.0
        if book.cut[layout.queue_count + e] > layout.member_start[layout.queue_count + e]:
            spare[e] -= layout.demand[layout.request_count + e]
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
def recount_prices(layout: Layout, book: Book, basis: Basis) -> None:
    """The same for prices: each edge's from the rows' budgets, then each route's."""
    slack = layout.queue_count
    for q in range(slack + layout.edge_count):
        book.price[q], book.price_tolerance[q] = 0.0, 0.0
    for e in range(layout.edge_count):
        if basis.row[slack + e] != NONE:
            continue
        price, size, slot = 0.0, 0.0, basis.slot[e]
        for t in range(basis.size[slot]):
            r = basis.nonzero[slot, t]
            term = basis.inverse[slot, r] * book.budget[basis.bidder[r]]
            price, size = price + term, size + abs(term)
        is_in, blur = book.cut[slack + e] > layout.member_start[slack + e], PRICE_TOLERANCE * size
        price = price if (abs(price) if is_in else price) > blur else 0.0
        for u in range(layout.user_start[e], layout.user_start[e + 1]):
            q = layout.users[u]
            book.price[q] += price
            book.price_tolerance[q] = max(book.price_tolerance[q], blur)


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
