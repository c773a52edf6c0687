"""The kernel's arrays, and the reduction of a problem to them.

Requests that use the same contested edges wait in one *queue*, best budget first. Each edge's
*slack* has a queue of its own: one bidder with no budget, unlimited demand and the last place in
every tie. So every edge is always exactly full, the price of a slack's queue is the price of its
edge, and an edge is overbooked when its slack is negative.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from flowauction.base import limits
from flowauction.base.arrays import Floats, Ints
from flowauction.mechanism.problem import Problem, same_rows

FLOW_TOLERANCE = 1e-13
"""Flows are equal within this fraction of the bookings that went into them."""
PRICE_TOLERANCE = 1e-12
"""Budgets and prices are equal within this fraction of the budgets that went into them."""
ZERO = 1e-9
"""Entries of the tableau are small fractions, mostly ±1, so one below this is rounding."""
NONE = -1
STORED, CLEARED, FRACTIONS = range(3)


class Layout(NamedTuple):
    """What does not depend on the bids. Slack queues and bidders follow the real ones."""

    edge_count: int
    queue_count: int
    request_count: int
    """Neither count includes the slacks."""
    edge_start: Ints
    edges: Ints
    """Of each queue."""
    user_start: Ints
    users: Ints
    """The queues on each edge."""
    member_start: Ints
    members: Ints
    """The bidders of each queue."""
    demand: Floats
    capacity: Floats
    flow_tolerance: Floats
    """The rounding error allowed in each edge's load."""


class Book(NamedTuple):
    """Who is in. Queue q is `order[member_start[q]:end[q]]`, and is served up to `cut[q]`."""

    budget: Floats
    order: Ints
    end: Ints
    cut: Ints
    price: Floats
    """Of each queue's route."""
    price_tolerance: Floats
    """The rounding error allowed in that price."""


class Basis(NamedTuple):
    """The bidders that may be partly served: one in each *row*, and as many rows as edges."""

    bidder: Ints
    queue: Ints
    flow: Floats
    row: Ints
    """Of each queue, or NONE. The basic bidder is the one at the queue's cut."""
    inverse: Floats
    """`inverse[slot[e], r]` is the flow that row r gains from a unit of capacity on edge e."""
    slot: Ints
    """NONE for an edge never priced: its column is the unit vector of row e, and is not stored."""
    stored: Ints
    """The edge of each slot."""
    nonzero: Ints
    size: Ints
    """Per slot, the rows whose entries are not 0, and their number."""
    tally: Ints
    """The slots STORED; those ever CLEARED; and the pivots since there were first FRACTIONS."""
    changed: Ints
    """Per slot, whether it has changed since the optimum was saved."""


class Scratch(NamedTuple):
    """Room to work in. `shift`, `difference` and `slope` are all zero between rounds."""

    users: Ints
    user_stop: Ints
    """The queues on each edge that take part in rounds; all of them, except during walks."""
    edge_list: Ints
    edge_rate: Floats
    """The edges whose price moves in this round, and how fast."""
    shift: Floats
    """Per edge, the capacity that the bidders passed have freed."""
    column: Floats
    touched: Ints
    """A column of the tableau; and its rows that are not 0, and last of all their number."""
    norm: Floats
    """The squared length of each row of the inverse, for steepest-edge pricing."""
    difference: Floats
    row_list: Ints
    queue_list: Ints
    slope: Floats
    ratio: Floats
    """Per queue: how fast its price rises, and how far the round goes until it meets a budget."""
    bracket: Ints
    leaf: Ints
    tied: Ints
    log: Floats
    """Rows of (event, bidder, number), after one that counts them; empty unless tracing."""


def lay_out(problem: Problem, trim: bool = True, edges: Ints | None = None) -> Layout:
    """Keep the edges that can be overbooked, one for each set of users, and form the queues."""
    edges = problem.series.narrowest if edges is None else edges
    limits.check_size(len(edges), limits.CONTESTED_EDGES, "edges that can be overbooked")
    by_route = problem.uses[:, edges]
    by_route.sort_indices()
    queue_of_route = same_rows(by_route)
    routes = by_route[np.unique(queue_of_route, return_index=True)[1]]
    queue = queue_of_route[problem.route]
    capacity = problem.capacity[edges]
    demand = _trimmed(problem.demand, routes, queue, capacity) if trim else problem.demand
    booked = routes.T @ np.bincount(queue, weights=demand, minlength=routes.shape[0])

    queues = csr_array(vstack([routes, eye_array(len(edges), dtype=routes.dtype, format="csr")]))
    users = queues.T.tocsr()
    queue = np.concatenate([queue, routes.shape[0] + np.arange(len(edges))])
    sizes = np.bincount(queue, minlength=queues.shape[0])
    return Layout(
        len(edges),
        routes.shape[0],
        len(demand),
        queues.indptr.astype(np.int64),
        queues.indices.astype(np.int32, copy=False),
        users.indptr.astype(np.int64),
        users.indices.astype(np.int32, copy=False),
        np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64),
        np.argsort(queue, kind="stable").astype(np.int64),
        np.concatenate([demand, np.full(len(edges), np.inf)]),
        capacity,
        FLOW_TOLERANCE * (capacity + booked),
    )


def _trimmed(demand: Floats, routes: csr_array, queue: Ints, capacity: Floats) -> Floats:
    """Cut each demand to twice what its route can carry.

    That changes no flow or price, and keeps a vast demand from drowning the others' digits.
    """
    narrowest = np.full(routes.shape[0], np.inf)
    used = np.diff(routes.indptr) > 0
    narrowest[used] = np.minimum.reduceat(capacity[routes.indices], routes.indptr[:-1][used])
    sizes = np.concatenate([demand, capacity])
    narrowest[narrowest == 0] = sizes[sizes > 0].min(initial=np.inf)
    return demand.clip(max=2 * narrowest[queue])


def new_book(layout: Layout) -> Book:
    bidders, queues = len(layout.demand), len(layout.edge_start) - 1
    return Book(
        np.zeros(bidders),
        layout.members.copy(),
        np.zeros(queues, dtype=np.int64),
        np.zeros(queues, dtype=np.int64),
        np.zeros(queues),
        np.zeros(queues),
    )


def new_basis(layout: Layout) -> Basis:
    edges, queues = len(layout.capacity), len(layout.edge_start) - 1
    # The two tables are left untouched, so that only the slots in use take up memory.
    return Basis(
        bidder=np.zeros(edges, dtype=np.int64),
        queue=np.zeros(edges, dtype=np.int64),
        flow=np.zeros(edges),
        row=np.zeros(queues, dtype=np.int64),
        inverse=np.empty((edges, edges)),
        slot=np.zeros(edges, dtype=np.int64),
        stored=np.zeros(edges, dtype=np.int64),
        nonzero=np.empty((edges, edges + 1), dtype=np.uint16),
        size=np.zeros(edges, dtype=np.int64),
        tally=np.zeros(3, dtype=np.int64),
        changed=np.zeros(edges, dtype=np.uint8),
    )


def new_scratch(layout: Layout, log: Floats) -> Scratch:
    edges, queues = len(layout.capacity), len(layout.edge_start) - 1
    return Scratch(
        users=layout.users.copy(),
        user_stop=layout.user_start[1:].copy(),
        edge_list=np.zeros(edges + 1, dtype=np.int64),
        edge_rate=np.zeros(edges + 1),
        shift=np.zeros(edges),
        column=np.zeros(edges),
        touched=np.zeros(edges + 2, dtype=np.int64),
        norm=np.zeros(edges),
        difference=np.zeros(edges),
        row_list=np.zeros(edges + 1, dtype=np.int64),
        queue_list=np.zeros(queues + 1, dtype=np.int64),
        slope=np.zeros(queues),
        ratio=np.zeros(queues),
        bracket=np.zeros(2 * queues, dtype=np.int64),
        leaf=np.zeros(queues, dtype=np.int64),
        tied=np.zeros(queues, dtype=np.int64),
        log=log,
    )
