"""Parties: queues whose routes have the same priced edges, and so can share one walk.

The shared walk widens those edges alone. More room on a queue's other edges would change nothing
for as long as they have no price. If one of them gets a price, that queue has to walk by itself.
"""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Ints
from flowauction.engines.buyin.jit import inlined
from flowauction.engines.buyin.layout import Layout, Route
from flowauction.engines.buyin.state import NONE, Basis
from flowauction.engines.buyin.walks import Optimum


class Parties(NamedTuple):
    """The parties at an optimum, and the queues that are on the present walk."""

    label: Ints
    """For each queue, a number that it shares with its party."""
    leader: Ints
    """For each label, the first queue of its party."""
    next_queue: Ints
    """For each queue, the next one in its party, or NONE."""
    shared_edges: Ints
    """A list of the edges that the present walk widens, if it is shared."""
    walkers: Ints
    """A list of the queues that the present walk has yet to charge."""
    winners_stop: Ints
    """For each queue, the place in the book after its last winner."""


def new_parties(layout: Layout) -> Parties:
    """Room for the parties of a layout."""
    return Parties(
        label=np.empty(layout.queue_count, dtype=np.int64),
        leader=np.empty(len(layout.users) + 1, dtype=np.int64),
        next_queue=np.empty(layout.queue_count, dtype=np.int64),
        shared_edges=np.empty(layout.edge_count, dtype=layout.edges.dtype),
        walkers=np.empty(layout.queue_count, dtype=np.int64),
        winners_stop=np.empty(layout.queue_count, dtype=np.int64),
    )


@inlined
def form_parties(layout: Layout, optimum: Optimum, parties: Parties) -> None:
    """Start from one party of all queues, and let each priced edge split off its users."""
    label = parties.label
    new_label = parties.leader  # borrowed: for each label, the one that was last split off it
    for queue in range(layout.queue_count):
        label[queue] = 0
    new_label[0] = NONE
    label_count = 1
    for edge in range(layout.edge_count):
        if not _is_priced(layout, optimum, edge):
            continue
        first_new_label = label_count
        for k in range(layout.user_start[edge], layout.user_start[edge + 1]):
            queue = layout.users[k]
            if queue >= layout.queue_count:
                continue
            if new_label[label[queue]] < first_new_label:
                new_label[label[queue]] = label_count
                new_label[label_count] = NONE
                label_count += 1
            label[queue] = new_label[label[queue]]

    for number in range(label_count):
        parties.leader[number] = NONE
    for queue in range(layout.queue_count - 1, -1, -1):
        parties.next_queue[queue] = parties.leader[label[queue]]
        parties.leader[label[queue]] = queue


@inlined
def shared_route(layout: Layout, optimum: Optimum, parties: Parties, queue: int) -> Route:
    """The edges of a queue's route that have a price at the optimum."""
    count = 0
    for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
        if _is_priced(layout, optimum, layout.edges[k]):
            parties.shared_edges[count] = layout.edges[k]
            count += 1
    return Route(parties.shared_edges, 0, count)


@inlined
def has_new_price(layout: Layout, basis: Basis, optimum: Optimum, queue: int) -> bool:
    """Whether a walk has put a price on an edge of a queue's route that had none at the optimum."""
    found = False
    for k in range(layout.edge_start[queue], layout.edge_start[queue + 1]):
        slack_queue = layout.queue_count + layout.edges[k]
        found |= (basis.row[slack_queue] == NONE) & (optimum.row[slack_queue] != NONE)
    return found


@inlined
def _is_priced(layout: Layout, optimum: Optimum, edge: int) -> bool:
    """Whether an edge's slack is nonbasic at the optimum. Its price may still be 0."""
    return bool(optimum.row[layout.queue_count + edge] == NONE)
