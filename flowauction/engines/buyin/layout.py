"""The linear program in the form that the kernel reads: all that does not depend on the bids.

Requests that use the same contested edges have the same column, and wait in one *queue*, best
budget first. Each edge's *slack* has a queue of its own: one bidder with no budget, unlimited
demand and the last place in every tie. So every edge is always exactly full, the price of a slack's
queue is the price of its edge, and an edge is overbooked when its slack is negative.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from flowauction.base import limits
from flowauction.base.arrays import Floats, Ints
from flowauction.constraints.capacities import same_rows
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.engines.buyin.jit import inlined
from flowauction.engines.buyin.tolerances import FLOW_TOLERANCE


class Layout(NamedTuple):
    """The program's matrix, bounds and right-hand side.

    A *bidder* is a variable: a request or a slack. The slack of edge e is bidder
    `request_count + e`, alone in queue `queue_count + e`.
    """

    edge_count: int
    queue_count: int
    """The number of queues of requests, which leaves out those of the slacks."""
    request_count: int
    edge_start: Ints
    edges: Ints
    """The matrix by columns: queue q uses `edges[edge_start[q]:edge_start[q + 1]]`."""
    user_start: Ints
    users: Ints
    """The matrix by rows: edge e is used by the queues `users[user_start[e]:user_start[e + 1]]`."""
    member_start: Ints
    members: Ints
    """Queue q holds the bidders `members[member_start[q]:member_start[q + 1]]`."""
    demand: Floats
    """For each bidder, the upper bound on its flow."""
    capacity: Floats
    flow_tolerance: Floats
    """For each edge, the rounding error allowed in its load."""


class Route(NamedTuple):
    """Some edges, as `edges[start:stop]`. Their column has a 1 for each."""

    edges: Ints
    start: int
    stop: int


@inlined
def route_of(layout: Layout, queue: int) -> Route:
    """The edges that a queue uses."""
    return Route(layout.edges, layout.edge_start[queue], layout.edge_start[queue + 1])


def lay_out(feasible: FeasibleSet, trim: bool = True, edges: Ints | None = None) -> Layout:
    """A problem's layout, with vast demands cut down unless `trim` is false.

    It has the given `edges`, or else those that can be overbooked, one for each set of users.
    """
    if edges is None:
        edges = feasible.series.narrowest
    edge_count = len(edges)
    limits.check_size(edge_count, limits.CONTESTED_EDGES, "edges that can be overbooked")
    queue_edges, queue_of_request = _form_queues(feasible, edges)
    queue_count = queue_edges.shape[0]
    capacity = feasible.limit[edges]
    demand = feasible.demand
    if trim:
        demand = _trimmed(demand, queue_edges, queue_of_request, capacity)
    booked = queue_edges.T @ np.bincount(queue_of_request, weights=demand, minlength=queue_count)

    slack_edges = eye_array(edge_count, dtype=queue_edges.dtype, format="csr")
    by_queue = csr_array(vstack([queue_edges, slack_edges]))
    by_edge = by_queue.T.tocsr()
    queue_of_bidder = np.concatenate([queue_of_request, queue_count + np.arange(edge_count)])
    queue_sizes = np.bincount(queue_of_bidder, minlength=queue_count + edge_count)
    return Layout(
        edge_count=edge_count,
        queue_count=queue_count,
        request_count=len(demand),
        edge_start=by_queue.indptr.astype(np.int64),
        edges=by_queue.indices.astype(np.int32, copy=False),
        user_start=by_edge.indptr.astype(np.int64),
        users=by_edge.indices.astype(np.int32, copy=False),
        member_start=np.concatenate([[0], np.cumsum(queue_sizes)]).astype(np.int64),
        members=np.argsort(queue_of_bidder, kind="stable").astype(np.int64),
        demand=np.concatenate([demand, np.full(edge_count, np.inf)]),
        capacity=capacity,
        flow_tolerance=FLOW_TOLERANCE * (capacity + booked),
    )


def _form_queues(feasible: FeasibleSet, edges: Ints) -> tuple[csr_array, Ints]:
    """The matrix of queues by the given edges, and the queue of each request."""
    route_edges = feasible.capacities.uses[:, edges]
    route_edges.sort_indices()
    queue_of_route = same_rows(route_edges)
    _, first_route_of_queue = np.unique(queue_of_route, return_index=True)
    return route_edges[first_route_of_queue], queue_of_route[feasible.capacities.route]


def _trimmed(
    demand: Floats, queue_edges: csr_array, queue_of_request: Ints, capacity: Floats
) -> Floats:
    """The demands, each cut to twice what its route can carry.

    That changes no flow or price, and keeps a vast demand from drowning the others' digits.
    """
    route_capacity = np.full(queue_edges.shape[0], np.inf)
    has_edges = np.diff(queue_edges.indptr) > 0
    starts = queue_edges.indptr[:-1][has_edges]
    route_capacity[has_edges] = np.minimum.reduceat(capacity[queue_edges.indices], starts)
    # A request on a closed route keeps a small demand, so that it still sets a price there.
    quantities = np.concatenate([demand, capacity])
    route_capacity[route_capacity == 0] = quantities[quantities > 0].min(initial=np.inf)
    return demand.clip(max=2 * route_capacity[queue_of_request])
