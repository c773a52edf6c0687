"""A scenario's free routes as a routing, and the routes that a sale takes."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats, ranges
from flowauction.base.numbers import show
from flowauction.mechanism.routing import Path, Routing
from flowauction.scenario.usage import Usage
from flowauction.scenario.volumes import route_volumes
from flowauction.solvers.graphs import Graph
from flowauction.solvers.paths import Trips


def routing_of(usage: Usage, capacity: Floats) -> Routing:
    network, wanted = usage.routes.network, usage.routes.wanted
    number, edges = {name: k for k, name in enumerate(network.node)}, network.edges
    tail, head, source, sink = (
        np.array([number[name] for name in names], dtype=np.int64)
        for names in (
            [e.tail for e in edges],
            [e.head for e in edges],
            wanted.sources,
            wanted.sinks,
        )
    )
    first, stop = (
        np.append(usage.first, usage.bookings[0]),
        np.append(usage.stop, usage.bookings[1]),
    )
    owner = np.repeat(np.arange(len(first)), stop - first)
    keys = np.column_stack([source[owner], sink[owner], ranges(first, stop)])
    trips, trip = np.unique(keys, axis=0, return_inverse=True)
    members = csr_array((np.ones(len(owner)), (trip.ravel(), owner)), (len(trips), len(first)))
    length = np.array([edge.length or 0.0 for edge in edges])
    # No two routes are then equally long, so the loads of a sale do not depend on the solver.
    uneven = 1 + np.sqrt(np.arange(2, len(edges) + 2) * np.pi) % 1 / 8
    return Routing(
        Graph(tail, head, len(number)),
        length + (1e-2 * length.mean() or 1.0) * uneven,
        capacity[: len(edges)],
        Trips(*trips.T),
        members[:, : wanted.requests],
        members[:, wanted.requests :] @ usage.bookings[2],
    )


def uncarried(usage: Usage, routing: Routing) -> str | None:
    """In words, by how much and when the bookings exceed what all routes together can carry."""
    network, trips = usage.routes.network, routing.trips
    sources, sinks = ([network.nodes[k].id for k in ends] for ends in (trips.source, trips.sink))
    by_trip = (routing.promised - routing.booked) / route_volumes(network, sources, sinks)
    missing = np.bincount(trips.span, by_trip, routing.spans)
    if not missing.any():
        return None
    days = usage.timeline.words(np.flatnonzero(missing).tolist())
    return f"by up to {show(missing.max())}" + (f" ({days})" if usage.timeline.dated else "")


def overbooked(usage: Usage, routing: Routing) -> list[str]:
    """The notice for bookings that the network cannot carry, if there are any."""
    if excess := uncarried(usage, routing):
        return [
            f"The bookings alone exceed what the network carries, {excess}. As much of them as "
            "fits is routed first."
        ]
    return []


def own_paths(routing: Routing, flow: Floats, i: int) -> list[Path]:
    """A request's part of the paths between its two points, by span and the largest first."""
    trips, total = set(routing.trips_of(i).tolist()), routing.members @ flow + routing.booked
    paths = [p for p in routing.paths(flow) if p.trip in trips and flow[i] > 0]
    own = [path._replace(flow=path.flow * flow[i] / total[path.trip]) for path in paths]
    return sorted(own, key=lambda path: (path.trip, -path.flow))


def route_table(usage: Usage, routing: Routing, flow: Floats, i: int) -> pd.DataFrame:
    edges, spans = usage.routes.edges, dict[tuple[str, float], list[int]]()
    for path in own_paths(routing, flow, i):
        steps = [edges[k] for k in (path.cells // routing.spans).tolist()]
        nodes = " -> ".join([steps[0].tail, *(edge.head for edge in steps)])
        key = nodes, float(f"{path.flow:.12g}")
        spans.setdefault(key, []).append(int(routing.trips.span[path.trip]))
    dated = usage.timeline.dated
    rows = [(*key, usage.timeline.words(own) if dated else "") for key, own in spans.items()]
    return pd.DataFrame(rows, columns=["nodes", "flow", "days"])
