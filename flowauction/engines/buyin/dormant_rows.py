"""Leaving the rows of edges without a price out of the inverse, for the length of the walks.

With terms, an edge has a row for each span, and nine in ten of those never get a price. Yet their
slacks' rows hold most of the inverse, which every pivot has to update. A *dormant* row is not
stored. What its slack gains is worked out from the requests' rows, and the row is woken only when
that slack is about to run out.

The slack of an edge without a slot is always in the row of the edge's own number. So a dormant row
and its edge share one index.
"""

from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout, Route
from flowauction.engines.buyin.state import (
    DORMANT,
    HAS_DORMANT_ROWS,
    NONE,
    SLOTS_USED,
    Basis,
    Scratch,
)
from flowauction.engines.buyin.tolerances import ZERO_TOLERANCE


@inlined
def make_rows_dormant(layout: Layout, basis: Basis) -> None:
    """Take the rows of the edges that have no slot out of the inverse, if that saves enough."""
    if _entries_saved(basis) <= basis.least_saving * basis.counters[SLOTS_USED]:
        return
    basis.counters[HAS_DORMANT_ROWS] = True
    for edge in range(layout.edge_count):
        if basis.slot[edge] == NONE:
            basis.slot[edge] = DORMANT
    for slot in range(basis.counters[SLOTS_USED]):
        rows = basis.nonzero_rows[slot]
        count = 0
        for t in range(basis.nonzero_count[slot]):
            row = rows[t]
            if basis.slot[row] == DORMANT:
                basis.inverse[slot, row] = 0.0
            else:
                rows[count] = row
                count += 1
        basis.nonzero_count[slot] = count


@inlined
def _entries_saved(basis: Basis) -> int:
    count = 0
    for slot in range(basis.counters[SLOTS_USED]):
        for t in range(basis.nonzero_count[slot]):
            count += int(basis.slot[basis.nonzero_rows[slot, t]] == NONE)  # branch-free
    return count


@kernel
def load_dormant_column(layout: Layout, basis: Basis, scratch: Scratch, route: Route) -> None:
    """Fill `scratch.dormant_column` with the part of a route's loaded column that is not stored.

    A slack gains the capacity that is added to its edge, less what the requests on it take.
    """
    gain = scratch.dormant_column
    edges = layout.edges
    for edge in range(layout.edge_count):
        gain[edge] = 0.0
    for k in range(route.start, route.stop):
        gain[route.edges[k]] = 1.0
    for t in range(scratch.column_size[0]):
        row = scratch.column_rows[t]
        taken = scratch.column[row]
        user = basis.queue[row]
        for k in range(layout.edge_start[user], layout.edge_start[user + 1]):
            gain[edges[k]] -= taken
    for edge in range(layout.edge_count):
        is_entry = (basis.slot[edge] == DORMANT) & (abs(gain[edge]) > ZERO_TOLERANCE)
        gain[edge] = gain[edge] if is_entry else 0.0


@inlined
def first_to_run_out(
    layout: Layout, basis: Basis, scratch: Scratch, direction: float, longest: float
) -> tuple[float, int]:
    """How far a walk can go until a dormant slack is used up, and its row; or `longest`, NONE."""
    length = longest
    blocking_row = NONE
    for row in range(layout.edge_count):
        loss = -direction * scratch.dormant_column[row]
        # Testing against `longest`, which stays the same, keeps this loop quick.
        if basis.flow[row] < loss * longest and loss > 0:
            room = max(basis.flow[row], 0.0) / loss
            if room < length:
                length = room
                blocking_row = row
    return length, blocking_row


@inlined
def wake_row(layout: Layout, basis: Basis, scratch: Scratch, edge: int) -> None:
    """Put a dormant row back in the inverse: its slack loses what the edge's requests gain."""
    user_rows = scratch.infeasible_rows  # borrowed, as walks have no use for it
    user_count = 0
    for k in range(layout.user_start[edge], layout.user_start[edge + 1]):
        row = basis.row[layout.users[k]]
        if row != NONE and row != edge:
            user_rows[user_count] = row
            user_count += 1
    for slot in range(basis.counters[SLOTS_USED]):
        entries = basis.inverse[slot]
        entry = 0.0
        for k in range(user_count):
            entry -= entries[user_rows[k]]
        if abs(entry) > ZERO_TOLERANCE:
            entries[edge] = entry
            basis.nonzero_rows[slot, basis.nonzero_count[slot]] = edge
            basis.nonzero_count[slot] += 1
            basis.slot_changed[slot] = True
    basis.slot[edge] = NONE
