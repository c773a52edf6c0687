"""The arrays with which ties are shared pro rata: the ties, and a dense tableau over them."""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.engines.buyin.layout import Layout

TABLEAU_LIMIT = 2**28
"""The most entries of the tableau, which keeps it within 2 GB."""
ROWS = 0
COLUMNS = 1
"""The places of the two numbers in `Sharing.block_size`."""


class Sharing(NamedTuple):
    """The working arrays of pro rata. They are all empty where ties go by order.

    The bidders of a queue whose budget equals its price form its *tie*, which is one variable.
    """

    pro_rata: bool
    full_demand: Floats
    """For each bidder, its demand before trimming."""

    tie_start: Ints
    tie_stop: Ints
    """For each queue, the places in the book of its tie."""
    tie_demand: Floats
    """For each queue, the full demand of its tie. That of a slack is infinite."""
    tie_flow: Floats
    is_fixed: Ints
    """For each queue, the flow of its tie, and whether that is final."""
    shared_demand: Floats
    shared_flow: Floats
    """For each queue, the demand and the flow of its tie in the auction's own allocation."""

    tableau: Floats
    """`tableau[j, r]` is what the tie of row r loses as that of column j gains a unit."""
    block_size: Ints
    """The numbers of its rows and columns that are in use."""
    block_queue: Ints
    """One number: the queue for which that block was loaded at the auction's prices, or NONE."""
    row_queue: Ints
    column_queue: Ints
    """For each row of the tableau its basic queue, and for each column its nonbasic one."""
    basis_row: Ints
    """For each row of the tableau, the row of the basis that it came from."""
    row_reached: Ints
    column_reached: Ints
    """For each row of the basis and each column, whether it bears on the ties to be shared."""
    changing_rows: Ints
    """A list of the rows that a pivot changes."""
    rate: Floats
    rate_magnitude: Floats
    """For each row, how fast its flow rises with the common share, and the size of those terms."""

    known_level: Ints
    known_flow: Floats
    """For each request, the lower bid at which it last tied during a walk, and its flow there."""


def new_sharing(layout: Layout, demand: Floats) -> Sharing:
    """Room to share ties on a layout in proportion to the requests' `demand`."""
    full_demand = np.concatenate([demand, layout.demand[layout.request_count :]])
    return _allocate(True, full_demand, layout.queue_count + layout.edge_count, layout.edge_count)


def _allocate(pro_rata: bool, full_demand: Floats, queues: int, edges: int) -> Sharing:
    columns = min(queues, TABLEAU_LIMIT // max(edges, 1))
    return Sharing(
        pro_rata=pro_rata,
        full_demand=full_demand,
        tie_start=np.zeros(queues, dtype=np.int64),
        tie_stop=np.zeros(queues, dtype=np.int64),
        tie_demand=np.zeros(queues),
        tie_flow=np.zeros(queues),
        shared_demand=np.zeros(queues),
        shared_flow=np.zeros(queues),
        is_fixed=np.zeros(queues, dtype=np.uint8),
        tableau=np.empty((columns, edges)),
        block_size=np.zeros(2, dtype=np.int64),
        block_queue=np.zeros(1, dtype=np.int64),
        row_queue=np.zeros(edges, dtype=np.int64),
        column_queue=np.zeros(columns, dtype=np.int64),
        basis_row=np.zeros(edges, dtype=np.int64),
        row_reached=np.zeros(edges, dtype=np.uint8),
        column_reached=np.zeros(columns, dtype=np.uint8),
        changing_rows=np.zeros(edges + 1, dtype=np.int64),
        rate=np.zeros(edges),
        rate_magnitude=np.zeros(edges),
        known_level=np.zeros(len(full_demand), dtype=np.int64),
        known_flow=np.zeros(len(full_demand)),
    )


BY_ORDER = _allocate(pro_rata=False, full_demand=np.zeros(0), queues=0, edges=0)
"""The `Sharing` of a clearing whose ties go by the order of the requests."""
