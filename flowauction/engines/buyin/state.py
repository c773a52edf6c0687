"""The arrays that change while the kernel solves. Python allocates them, as the kernel cannot."""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.buyin.layout import Layout

NONE = -1
"""The index that stands for no row, queue, slot or bidder."""
DORMANT = -2
"""The slot of an edge that has none, and whose slack's row is left out of the inverse as well."""
LEAST_SAVING = 64
"""Rows become dormant only if the mean column of the inverse loses more entries than this."""

LOWER = 1.0
"""The `side` of a bidder that leaves the basis at a flow of 0. It is the sign of the dual step."""
UPPER = -1.0
"""The `side` of a bidder that leaves the basis at its whole demand."""

SLOTS_USED = 0
"""The place in `Basis.counters` of the number of slots that hold a column."""
SLOTS_INITIALISED = 1
"""The place of the number of slots that were ever used. The others hold arbitrary memory."""
INEXACT_PIVOTS = 2
"""The place of the number of pivots from the first one on an entry other than ±1.

Until that one the inverse is whole numbers, and has no rounding error.
"""
HAS_DORMANT_ROWS = 3
"""The place of whether the walks have made rows dormant: see `dormant_rows.py`."""


class Book(NamedTuple):
    """The costs, the bound at which each nonbasic bidder stands, and the dual solution.

    Queue q is `order[member_start[q]:end[q]]`. Those before place `cut[q]` are *in*, with their
    whole demand. The others are *out*, with nothing, but for a basic bidder exactly at the cut.
    """

    budget: Floats
    """For each bidder, its budget per unit of flow."""
    order: Ints
    end: Ints
    cut: Ints
    price: Floats
    """For each queue, the sum of the prices of its edges."""
    price_tolerance: Floats
    """For each queue, the rounding error allowed in that price."""


class Basis(NamedTuple):
    """The bidders that may be partly served, one in each *row*, and the inverse of their columns.

    There are as many rows as edges. The inverse is stored by columns, each in a *slot*.
    """

    bidder: Ints
    queue: Ints
    flow: Floats
    """For each row: its bidder, that bidder's queue, and its flow."""
    row: Ints
    """For each queue, the row of the bidder at its cut, or NONE if that one is not basic."""
    inverse: Floats
    """`inverse[slot[e], r]` is the flow that row r gains from a unit of capacity on edge e."""
    slot: Ints
    """For each edge, its slot. One never priced has NONE: its column is the unit vector."""
    slot_edge: Ints
    """For each slot, its edge."""
    nonzero_rows: Ints
    nonzero_count: Ints
    """For each slot, the rows whose entries are not 0, and their number."""
    slot_changed: Ints
    """For each slot, whether it has changed since the basis was saved or restored."""
    counters: Ints
    """The numbers at SLOTS_USED, SLOTS_INITIALISED, INEXACT_PIVOTS and HAS_DORMANT_ROWS."""
    least_saving: int
    """LEAST_SAVING, as a field so that tests can lower it without compiling again."""


class Scratch(NamedTuple):
    """The working arrays of a round.

    A count is an array of one number, so that the kernel can change it. A list that is appended to
    branch-free has one place to spare. `capacity_change`, `slope`, `epsilon_term` and `sum_error`
    are all zero between uses.
    """

    active_users: Ints
    active_user_stop: Ints
    """As `Layout.users`, but only the queues that take part in rounds: all, except in walks."""

    squared_norm: Floats
    """For each row, the squared length of its row of the inverse: its steepest-edge weight."""
    infeasible_rows: Ints
    infeasibility: Floats
    """A list of the rows that are out of bounds, and of how far each is."""

    row_edges: Ints
    row_entries: Floats
    """One row of the inverse, as a list of the edges at which it is not 0, and of its entries."""
    column: Floats
    column_rows: Ints
    column_size: Ints
    """One column of the tableau, a list of its rows that are not 0, and the length of that list."""
    dormant_column: Floats
    """That column's entries in the dormant rows, and 0 in the others."""

    moving_queues: Ints
    """A list of the queues whose price moves in this round."""
    slope: Floats
    """For each queue, how fast its price rises with the dual step: its entry of the pivot row."""
    ratio: Floats
    """For each queue, the dual step at which its price meets its next budget."""
    bracket: Ints
    """A knockout tournament for the least ratio. Place k has the winner of 2k and 2k + 1."""
    leaf: Ints
    """For each queue, its first place in the bracket."""
    tied_heap: Ints
    """The queues that share the least ratio, as a heap in the order of the tie rule."""
    epsilon_term: Floats
    epsilon_rows: Ints
    """For each row, its bidder's ε term in a sum of prices, and a list of the rows with one."""

    capacity_change: Floats
    """For each edge, the capacity that has yet to be shared out among the rows."""
    changed_slots: Ints
    """A list of the slots of the edges that have some."""
    sum_error: Floats
    """For each edge, the rounding that Kahan's summation of its load has to make up for."""
    basic_queues: Ints
    basic_bidders: Ints
    """Lists of the queues and the requests in the basis, kept during a reinversion."""

    log: Floats
    """A row of (event, bidder, number) for each event. It has no rows unless tracing."""
    event_count: Ints
    """The number of events so far, with those for which the log had no room."""


def new_book(layout: Layout) -> Book:
    """A book of the size that a layout needs."""
    queues = layout.queue_count + layout.edge_count
    return Book(
        budget=np.zeros(len(layout.demand)),
        order=layout.members.copy(),
        end=np.zeros(queues, dtype=np.int64),
        cut=np.zeros(queues, dtype=np.int64),
        price=np.zeros(queues),
        price_tolerance=np.zeros(queues),
    )


def new_basis(layout: Layout) -> Basis:
    """A basis of the size that a layout needs."""
    edges = layout.edge_count
    # The two tables are left untouched, so that only the slots in use take up memory.
    return Basis(
        bidder=np.zeros(edges, dtype=np.int64),
        queue=np.zeros(edges, dtype=np.int64),
        flow=np.zeros(edges),
        row=np.zeros(layout.queue_count + edges, dtype=np.int64),
        inverse=np.empty((edges, edges)),
        slot=np.zeros(edges, dtype=np.int64),
        slot_edge=np.zeros(edges, dtype=np.int64),
        nonzero_rows=np.empty((edges, edges + 1), dtype=np.uint16),
        nonzero_count=np.zeros(edges, dtype=np.int64),
        slot_changed=np.zeros(edges, dtype=np.uint8),
        counters=np.zeros(4, dtype=np.int64),
        least_saving=LEAST_SAVING,
    )


def new_scratch(layout: Layout, log_size: int) -> Scratch:
    """Working arrays of the size that a layout needs, with room to log `log_size` events."""
    edges = layout.edge_count
    queues = layout.queue_count + edges
    return Scratch(
        active_users=layout.users.copy(),
        active_user_stop=layout.user_start[1:].copy(),
        squared_norm=np.zeros(edges),
        infeasible_rows=np.zeros(edges + 1, dtype=np.int64),
        infeasibility=np.zeros(edges + 1),
        row_edges=np.zeros(edges + 1, dtype=np.int64),
        row_entries=np.zeros(edges + 1),
        column=np.zeros(edges),
        column_rows=np.zeros(edges + 1, dtype=np.int64),
        column_size=np.zeros(1, dtype=np.int64),
        dormant_column=np.zeros(edges),
        moving_queues=np.zeros(queues + 1, dtype=np.int64),
        slope=np.zeros(queues),
        ratio=np.zeros(queues),
        bracket=np.zeros(2 * queues, dtype=np.int64),
        leaf=np.zeros(queues, dtype=np.int64),
        tied_heap=np.zeros(queues, dtype=np.int64),
        epsilon_term=np.zeros(edges),
        epsilon_rows=np.zeros(edges + 1, dtype=np.int64),
        capacity_change=np.zeros(edges),
        changed_slots=np.zeros(edges + 1, dtype=np.int64),
        sum_error=np.zeros(edges),
        basic_queues=np.zeros(edges, dtype=np.int64),
        basic_bidders=np.zeros(edges, dtype=np.int64),
        log=np.zeros((log_size, 3)),
        event_count=np.zeros(1, dtype=np.int64),
    )
