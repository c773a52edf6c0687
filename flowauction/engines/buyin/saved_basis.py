"""Saving a basis, and coming back to it at the cost of only the slots that have changed."""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.buyin.jit import kernel
from flowauction.engines.buyin.layout import Layout
from flowauction.engines.buyin.state import HAS_DORMANT_ROWS, INEXACT_PIVOTS, SLOTS_USED, Basis


class SavedBasis(NamedTuple):
    """A copy of the fields of a `Basis` that have the same names, with its inverse packed.

    It leaves out `Basis.row`, which is as long as there are queues. The caller restores that.
    """

    bidder: Ints
    queue: Ints
    flow: Floats
    slot: Ints
    slot_edge: Ints
    nonzero_rows: Ints
    nonzero_count: Ints
    nonzero_entries: Floats
    """For each slot, its entries side by side, in the order of `nonzero_rows`."""
    counters: Ints


def new_saved_basis(layout: Layout) -> SavedBasis:
    """Room to save a basis of a layout."""
    edges = layout.edge_count
    # The two tables are left untouched, so that only the slots in use take up memory.
    return SavedBasis(
        bidder=np.zeros(edges, dtype=np.int64),
        queue=np.zeros(edges, dtype=np.int64),
        flow=np.zeros(edges),
        slot=np.zeros(edges, dtype=np.int64),
        slot_edge=np.zeros(edges, dtype=np.int64),
        nonzero_rows=np.empty((edges, edges + 1), dtype=np.uint16),
        nonzero_count=np.zeros(edges, dtype=np.int64),
        nonzero_entries=np.empty((edges, edges)),
        counters=np.zeros(4, dtype=np.int64),
    )


@kernel
def save_basis(layout: Layout, basis: Basis, saved: SavedBasis) -> None:
    """Copy a basis to `saved`, and mark its slots as unchanged."""
    for k in range(layout.edge_count):
        saved.bidder[k] = basis.bidder[k]
        saved.queue[k] = basis.queue[k]
        saved.flow[k] = basis.flow[k]
        saved.slot[k] = basis.slot[k]
        saved.slot_edge[k] = basis.slot_edge[k]
    saved.counters[SLOTS_USED] = basis.counters[SLOTS_USED]
    saved.counters[INEXACT_PIVOTS] = basis.counters[INEXACT_PIVOTS]
    saved.counters[HAS_DORMANT_ROWS] = basis.counters[HAS_DORMANT_ROWS]
    for slot in range(basis.counters[SLOTS_USED]):
        entries = basis.inverse[slot]
        rows = basis.nonzero_rows[slot]
        saved_entries = saved.nonzero_entries[slot]
        saved_rows = saved.nonzero_rows[slot]
        for t in range(basis.nonzero_count[slot]):
            row = rows[t]
            saved_rows[t] = row
            saved_entries[t] = entries[row]
        saved.nonzero_count[slot] = basis.nonzero_count[slot]
        basis.slot_changed[slot] = False


@kernel
def restore_basis(layout: Layout, basis: Basis, saved: SavedBasis) -> None:
    """Copy `saved` back to a basis, skipping the slots that are marked as unchanged."""
    for k in range(layout.edge_count):
        basis.bidder[k] = saved.bidder[k]
        basis.queue[k] = saved.queue[k]
        basis.flow[k] = saved.flow[k]
        basis.slot[k] = saved.slot[k]
        basis.slot_edge[k] = saved.slot_edge[k]
    basis.counters[SLOTS_USED] = saved.counters[SLOTS_USED]
    basis.counters[INEXACT_PIVOTS] = saved.counters[INEXACT_PIVOTS]
    basis.counters[HAS_DORMANT_ROWS] = saved.counters[HAS_DORMANT_ROWS]
    for slot in range(saved.counters[SLOTS_USED]):
        if not basis.slot_changed[slot]:
            continue
        entries = basis.inverse[slot]
        rows = basis.nonzero_rows[slot]
        for t in range(basis.nonzero_count[slot]):
            entries[rows[t]] = 0.0
        saved_entries = saved.nonzero_entries[slot]
        saved_rows = saved.nonzero_rows[slot]
        for t in range(saved.nonzero_count[slot]):
            row = saved_rows[t]
            rows[t] = row
            entries[row] = saved_entries[t]
        basis.nonzero_count[slot] = saved.nonzero_count[slot]
        basis.slot_changed[slot] = False
