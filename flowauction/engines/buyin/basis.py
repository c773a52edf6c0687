"""The explicit, sparse inverse of the basis: products with it, and its update in a pivot."""

from flowauction.engines.buyin.jit import inlined, kernel
from flowauction.engines.buyin.layout import Layout, Route, route_of
from flowauction.engines.buyin.state import (
    DORMANT,
    HAS_DORMANT_ROWS,
    INEXACT_PIVOTS,
    NONE,
    SLOTS_INITIALISED,
    SLOTS_USED,
    Basis,
    Scratch,
)
from flowauction.engines.buyin.tolerances import KEEP_NONZERO, ZERO_TOLERANCE


@kernel
def set_slack_basis(layout: Layout, basis: Basis, scratch: Scratch) -> None:
    """Put each edge's slack in the row of the same number, so that the inverse is the identity."""
    for queue in range(layout.queue_count):
        basis.row[queue] = NONE
    for edge in range(layout.edge_count):
        slack_queue = layout.queue_count + edge
        basis.queue[edge] = slack_queue
        basis.bidder[edge] = layout.request_count + edge
        basis.row[slack_queue] = edge
        basis.slot[edge] = NONE
        scratch.squared_norm[edge] = 1.0
    basis.counters[SLOTS_USED] = 0
    basis.counters[INEXACT_PIVOTS] = 0
    basis.counters[HAS_DORMANT_ROWS] = False


@kernel
def apply_capacity_change(layout: Layout, basis: Basis, scratch: Scratch) -> None:
    """Add the inverse times `scratch.capacity_change` to the rows' flows, and reset it to 0."""
    flow = basis.flow
    change = scratch.capacity_change
    count = 0
    for slot in range(basis.counters[SLOTS_USED]):
        scratch.changed_slots[count] = slot
        count += change[basis.slot_edge[slot]] != 0.0  # branch-free
    for k in range(count):
        slot = scratch.changed_slots[k]
        amount = change[basis.slot_edge[slot]]
        entries = basis.inverse[slot]
        rows = basis.nonzero_rows[slot]
        for t in range(basis.nonzero_count[slot]):
            flow[rows[t]] += amount * entries[rows[t]]
        change[basis.slot_edge[slot]] = 0.0
    # What is left is on edges without a slot, whose columns are unit vectors.
    for edge in range(layout.edge_count):
        flow[edge] += change[edge]
        change[edge] = 0.0


@inlined
def load_tableau_column(layout: Layout, basis: Basis, scratch: Scratch, queue: int) -> int:
    """Load the column of a queue's route, and count its nonzeros."""
    return load_route_column(basis, scratch, route_of(layout, queue))


@kernel
def load_route_column(basis: Basis, scratch: Scratch, route: Route) -> int:
    """Put the inverse times a route's column in `scratch.column` (FTRAN), and count its nonzeros.

    It is what each row gains from a unit of capacity along the route. The rows that gain or
    lose are listed in `scratch.column_rows`.
    """
    column = scratch.column
    column_rows = scratch.column_rows
    for t in range(scratch.column_size[0]):
        column[column_rows[t]] = 0.0

    count = 0
    for k in range(route.start, route.stop):
        edge = route.edges[k]
        slot = basis.slot[edge]
        if slot == DORMANT:
            continue
        if slot == NONE:
            column_rows[count] = edge
            count += column[edge] == 0.0  # branch-free
            column[edge] = column[edge] + 1.0 + KEEP_NONZERO
            continue
        entries = basis.inverse[slot]
        rows = basis.nonzero_rows[slot]
        for t in range(basis.nonzero_count[slot]):
            row = rows[t]
            column_rows[count] = row
            count += column[row] == 0.0  # branch-free
            column[row] = column[row] + entries[row] + KEEP_NONZERO

    # Branch-free: the entries that are only rounding become 0, and leave the list.
    size = 0
    for t in range(count):
        row = column_rows[t]
        is_nonzero = abs(column[row]) > ZERO_TOLERANCE
        column[row] *= is_nonzero
        column_rows[size] = row
        size += is_nonzero
    scratch.column_size[0] = size
    return size


@kernel
def load_inverse_row(basis: Basis, scratch: Scratch, row: int) -> int:
    """Put a row of the inverse in `scratch.row_edges` and `row_entries` (BTRAN); return its size.

    It is what the row gains from a unit of capacity on each edge.
    """
    edges = scratch.row_edges
    entries = scratch.row_entries
    # The edge with the row's number has a 1 here if it has no slot. Otherwise this is overwritten.
    edges[0] = row
    entries[0] = 1.0
    size = int(basis.slot[row] == NONE)
    for slot in range(basis.counters[SLOTS_USED]):
        entry = basis.inverse[slot, row]
        edges[size] = basis.slot_edge[slot]
        entries[size] = entry
        size += entry != 0.0  # branch-free
    return size


@kernel
def pivot(
    layout: Layout, basis: Basis, scratch: Scratch, row_size: int, row: int, queue: int, bidder: int
) -> None:
    """Let a bidder of a queue enter the basis in a row, and update the inverse and its norms.

    The row of the inverse, with `row_size` entries, and the queue's column must have been loaded.
    """
    pivot_entry = scratch.column[row]
    if basis.counters[INEXACT_PIVOTS] > 0 or abs(pivot_entry) != 1.0:
        basis.counters[INEXACT_PIVOTS] += 1
    squared_norm = 0.0
    for k in range(row_size):
        edge = scratch.row_edges[k]
        if basis.slot[edge] == NONE:
            _open_slot(layout, basis, edge)
        factor = scratch.row_entries[k] / pivot_entry
        _eliminate(basis, scratch, basis.slot[edge], row, factor)
        squared_norm += factor * factor
    scratch.squared_norm[row] = squared_norm

    basis.row[basis.queue[row]] = NONE
    basis.row[queue] = row
    basis.queue[row] = queue
    basis.bidder[row] = bidder


@inlined
def _eliminate(basis: Basis, scratch: Scratch, slot: int, pivot_row: int, factor: float) -> None:
    """Take `factor` times the loaded column from a slot, and put `factor` in its pivot row."""
    column = scratch.column
    column_rows = scratch.column_rows
    squared_norm = scratch.squared_norm
    entries = basis.inverse[slot]
    rows = basis.nonzero_rows[slot]
    count = basis.nonzero_count[slot]
    for t in range(scratch.column_size[0]):
        row = column_rows[t]
        old = entries[row]
        new = old - factor * column[row]
        entries[row] = new if abs(new) > ZERO_TOLERANCE else 0.0
        rows[count] = row
        count += old == 0.0  # branch-free
        squared_norm[row] += new * new - old * old
    entries[pivot_row] = factor

    nonzero_count = 0
    for t in range(count):
        listed_row = rows[t]
        rows[nonzero_count] = listed_row
        nonzero_count += entries[listed_row] != 0.0  # branch-free
    basis.nonzero_count[slot] = nonzero_count
    basis.slot_changed[slot] = True


@kernel
def _open_slot(layout: Layout, basis: Basis, edge: int) -> None:
    """Store an edge's column, so far a unit vector, in the next free slot."""
    slot = basis.counters[SLOTS_USED]
    entries = basis.inverse[slot]
    rows = basis.nonzero_rows[slot]
    if slot == basis.counters[SLOTS_INITIALISED]:
        basis.counters[SLOTS_INITIALISED] += 1
        for row in range(layout.edge_count):
            entries[row] = 0.0
    for t in range(basis.nonzero_count[slot]):
        entries[rows[t]] = 0.0

    basis.counters[SLOTS_USED] = slot + 1
    basis.slot[edge] = slot
    basis.slot_edge[slot] = edge
    entries[edge] = 1.0
    rows[0] = edge
    basis.nonzero_count[slot] = 1
