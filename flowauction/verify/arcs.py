"""Free routes as flows over arcs. It shares nothing with the engines' search for paths."""

import numpy as np
from scipy.sparse import block_diag, csr_array, hstack

from flowauction.mechanism.routing import Routing
from flowauction.solvers.lp import LinearProgram


def add_arcs(program: LinearProgram, routing: Routing, unit: float) -> None:
    """The program's first variables are the requests' flows. Trips from one node share theirs."""
    graph, (source, sink, span) = routing.graph, routing.trips
    tail, head, nodes, arcs = graph.tail, graph.head, graph.nodes, np.arange(len(graph.tail))
    if not len(span):
        return
    if len(set(sink.tolist())) < len(set(source.tolist())):  # the same, with everything reversed
        tail, head, source, sink = head, tail, sink, source
    groups, group = np.unique(np.column_stack([source, span]), axis=0, return_inverse=True)
    group, trips, before = group.ravel(), np.arange(len(span)), program.size
    ones, signs = np.ones(len(groups) * len(arcs)), [1.0, -1.0]
    program.add_columns(csr_array((len(ones), program.rows)))

    arriving = csr_array(
        (np.repeat(signs, len(arcs)), (np.append(head, tail), np.tile(arcs, 2))), (nodes, len(arcs))
    )
    places = np.append(group * nodes + sink, group * nodes + source), np.tile(trips, 2)
    taken = csr_array((np.repeat(signs, len(trips)), places), (len(groups) * nodes, len(trips)))
    others = csr_array((taken.shape[0], before - routing.members.shape[1]))
    balance = hstack([-taken @ routing.members, others, block_diag([arriving] * len(groups))])
    booked = taken @ routing.booked / unit
    program.add_rows(csr_array(balance), booked, booked)

    cells = (arcs * routing.spans + groups[:, 1:]).ravel()
    shape = routing.capacity.size, program.size
    loads = csr_array((ones, (cells, before + np.arange(len(ones)))), shape)
    program.add_rows(loads, np.full(shape[0], -np.inf), routing.capacity.ravel() / unit)
