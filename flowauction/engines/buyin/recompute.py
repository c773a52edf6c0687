"""Working out the inverse, the flows and the prices afresh, which sheds the rounding of updates."""

import numpy as np

from flowauction.engines.buyin.basis import (
    apply_capacity_change,
    load_inverse_row,
    load_tableau_column,
    pivot,
    set_slack_basis,
)
from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout
from flowauction.engines.buyin.state import INEXACT_PIVOTS, NONE, SLOTS_USED, Basis, Book, Scratch
from flowauction.engines.buyin.tolerances import PRICE_TOLERANCE, ZERO_TOLERANCE

COMMON_DENOMINATOR = 720_720.0
"""A multiple of every number up to 16, and so of the usual denominators in the inverse."""
FRACTION_TOLERANCE = ZERO_TOLERANCE / 1000
"""An entry this near a fraction over that denominator is taken for it.

It is tighter than the tolerance for 0, as any number is within a millionth of such a fraction.
"""


@kernel
def snap_to_fraction(entry: float) -> float:
    """The simple fraction that an entry is within rounding of, or else the entry itself."""
    fraction = np.rint(entry * COMMON_DENOMINATOR) / COMMON_DENOMINATOR
    tolerance = ZERO_TOLERANCE if fraction == 0 else FRACTION_TOLERANCE
    if abs(entry - fraction) <= tolerance:
        return float(fraction + 0.0)  # the sum turns −0 into 0
    return entry


@kernel
def reinvert(layout: Layout, basis: Basis, scratch: Scratch) -> None:
    """Work out the inverse of the same basis again, by pivoting its requests into the slack basis.

    Bidders may change rows, so the flows have to be recomputed afterwards.
    """
    row_is_taken = scratch.capacity_change  # borrowed, and left at 0
    count = 0
    for row in range(layout.edge_count):
        if basis.queue[row] < layout.queue_count:
            scratch.basic_queues[count] = basis.queue[row]
            scratch.basic_bidders[count] = basis.bidder[row]
            count += 1
        else:
            row_is_taken[basis.queue[row] - layout.queue_count] = 1.0

    set_slack_basis(layout, basis, scratch)
    for k in range(count):
        queue = scratch.basic_queues[k]
        # Partial pivoting: of the free rows, take the one with the largest entry.
        pivot_row = NONE
        largest = 0.0
        for t in range(load_tableau_column(layout, basis, scratch, queue)):
            row = scratch.column_rows[t]
            if abs(scratch.column[row]) > largest and not row_is_taken[row]:
                pivot_row = row
                largest = abs(scratch.column[row])
        if pivot_row != NONE:
            row_is_taken[pivot_row] = 1.0
            row_size = load_inverse_row(basis, scratch, pivot_row)
            pivot(layout, basis, scratch, row_size, pivot_row, queue, scratch.basic_bidders[k])
    for row in range(layout.edge_count):
        row_is_taken[row] = 0.0

    # An inverse with fractions stays inexact, so the count goes on from 1.
    basis.counters[INEXACT_PIVOTS] = min(basis.counters[INEXACT_PIVOTS], 1)
    _snap_inverse(basis)


@inlined
def _snap_inverse(basis: Basis) -> None:
    for slot in range(basis.counters[SLOTS_USED]):
        for t in range(basis.nonzero_count[slot]):
            row = basis.nonzero_rows[slot, t]
            basis.inverse[slot, row] = snap_to_fraction(basis.inverse[slot, row])


@kernel
def recompute_flows(layout: Layout, book: Book, basis: Basis, scratch: Scratch) -> None:
    """Set the rows' flows to the inverse times the capacity left by the bidders that are in."""
    spare = scratch.capacity_change
    spare_error = scratch.sum_error
    edges = layout.edges
    for edge in range(layout.edge_count):
        basis.flow[edge] = 0.0
        spare[edge] = layout.capacity[edge]
        slack_queue = layout.queue_count + edge
        if book.cut[slack_queue] > layout.member_start[slack_queue]:
            spare[edge] -= layout.demand[layout.request_count + edge]
    for queue in range(layout.queue_count):
        booked = 0.0
        booked_error = 0.0
        for place in range(layout.member_start[queue], book.cut[queue]):
            demand = layout.demand[book.order[place]]
            booked, booked_error = _kahan_add(booked, booked_error, demand)
        if booked == 0.0:
            continue
        for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
            edge = edges[k]
            spare[edge], spare_error[edge] = _kahan_add(spare[edge], spare_error[edge], -booked)
    for edge in range(layout.edge_count):
        spare_error[edge] = 0.0
    apply_capacity_change(layout, basis, scratch)


@kernel
def _kahan_add(total: float, error: float, term: float) -> tuple[float, float]:
    """A sum and its rounding error after one more term, by Kahan's summation.

    100,000 demands of 0.1 have to fill a pipe of 10,000 exactly.
    """
    corrected = term - error
    new_total = total + corrected
    return new_total, (new_total - total) - corrected


@kernel
def recompute_prices(layout: Layout, book: Book, basis: Basis) -> None:
    """Set each edge's price from the basic budgets, and each queue's to the sum over its edges."""
    for queue in range(layout.queue_count + layout.edge_count):
        book.price[queue] = 0.0
        book.price_tolerance[queue] = 0.0
    for edge in range(layout.edge_count):
        if basis.row[layout.queue_count + edge] != NONE:
            continue  # an edge whose slack is basic has no price
        price, tolerance = _edge_price(layout, book, basis, edge)
        for k in range(layout.user_start[edge], layout.user_start[edge + 1]):
            queue = layout.users[k]
            book.price[queue] += price
            book.price_tolerance[queue] = max(book.price_tolerance[queue], tolerance)


@inlined
def _edge_price(layout: Layout, book: Book, basis: Basis, edge: int) -> tuple[float, float]:
    """The basic budgets times an edge's column of the inverse, and the rounding allowed in that."""
    slot = basis.slot[edge]
    price = 0.0
    magnitude = 0.0
    for t in range(basis.nonzero_count[slot]):
        row = basis.nonzero_rows[slot, t]
        term = basis.inverse[slot, row] * book.budget[basis.bidder[row]]
        price += term
        magnitude += abs(term)
    tolerance = PRICE_TOLERANCE * magnitude
    # Only a slack that is in, as after a head start, goes with a price below 0.
    slack_queue = layout.queue_count + edge
    slack_is_in = book.cut[slack_queue] > layout.member_start[slack_queue]
    is_priced = price > tolerance or (slack_is_in and price < -tolerance)
    return (price if is_priced else 0.0), tolerance
