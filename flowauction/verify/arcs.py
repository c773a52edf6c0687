"""Free routes as flows over arcs. It shares nothing with the engines' search for paths."""

import numpy as np
from scipy.sparse import block_diag, csr_array, hstack

from flowauction.base.arrays import Ints
from flowauction.constraints.free_routes import FreeRoutes
from flowauction.solvers.program import Program


def add_arcs(program: Program, routes: FreeRoutes, unit: float) -> None:
    """Add variables for the flows over the arcs, with their balances and capacities.

    The program's first variables are the requests' flows. The commodities from one source in one
    span form a *group*, which has one variable for each arc.
    """
    source, sink, span = routes.commodities
    if not len(span):
        return
    tail, head, nodes = routes.graph.tail, routes.graph.head, routes.graph.nodes
    if len(set(sink.tolist())) < len(set(source.tolist())):  # fewer groups, with all reversed
        tail, head, source, sink = head, tail, sink, source
    groups, group = np.unique(np.column_stack([source, span]), axis=0, return_inverse=True)
    first_node = group.ravel() * nodes
    first_variable = program.size
    variables = len(groups) * len(tail)
    program.add_columns(csr_array((variables, program.rows)))

    # In each group, what arrives at a node over its arcs is what the commodities take out there.
    arriving = block_diag([_incidence(tail, head, nodes)] * len(groups))
    taken_out = _incidence(first_node + source, first_node + sink, len(groups) * nodes)
    other_variables = csr_array((taken_out.shape[0], first_variable - routes.members.shape[1]))
    balance = hstack([-taken_out @ routes.members, other_variables, arriving])
    booked = taken_out @ routes.booked / unit
    program.add_rows(csr_array(balance), booked, booked)

    span_of_group = groups[:, 1:]
    cell_of_variable = (np.arange(len(tail)) * routes.spans + span_of_group).ravel()
    entries = np.ones(variables), (cell_of_variable, first_variable + np.arange(variables))
    loads = csr_array(entries, shape=(routes.cells, program.size))
    program.add_limits(loads, routes.capacity.ravel() / unit)


def _incidence(start: Ints, end: Ints, nodes: int) -> csr_array:
    """Nodes by links: 1 where a link ends, and −1 where it starts."""
    links = np.arange(len(start))
    signs = np.repeat([1.0, -1.0], len(links))
    places = np.append(end, start), np.tile(links, 2)
    return csr_array((signs, places), shape=(nodes, len(links)))
