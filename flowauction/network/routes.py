"""The edges that each request and each booking uses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Ints
from flowauction.base.errors import Problems
from flowauction.network.elements import Edge, Pair
from flowauction.network.network import Network
from flowauction.network.pathfinding import (
    EdgePaths,
    edge_indices,
    no_route_message,
    shortest_paths,
    tree_paths,
)

ANYWHERE = "*"
"""The sink of a request for entry capacity, or the source of one for exit capacity."""
POINT_TO_POINT, ENTRY, EXIT = range(3)
"""What a route is for. Entry and exit capacity have only their own point's limit as steps."""

_TRICKLE = 10 / 3600
"""A flow bound up to this, in norm m³/s, is a file's way to write that a direction is closed."""
_NEGLIGIBLE_PART = 1e-5
"""A capacity up to this part of the network's median is a tolerance, and means closed."""
_LARGEST_NEGLIGIBLE = 0.01
"""A capacity above this, in the network's unit, is meant, however large the median is."""
_UNLIMITED = -1
"""Stands for the index of a node's edge, where the node has no limit."""


class WithoutDetours(str):
    """A routing like "shortest" whose routes may pass shut directions. No file can ask for it."""


class WantedRoutes(NamedTuple):
    """The pairs of source and sink that need routes: the requests, and then the bookings."""

    sources: tuple[str, ...]
    sinks: tuple[str, ...]
    requests: int
    """How many of the pairs are requests."""
    limited: frozenset[str] = frozenset()
    """The ids that have a limit on some days."""
    routing: str = "tree"
    shut: tuple[frozenset[str], ...] = ()
    """For each pair, the ids that an outage shuts during its term; or empty, if none has any."""


@dataclass(frozen=True, eq=False)
class Routes:
    """Each distinct route as indices into `edges`, in the order that the gas passes them."""

    network: Network
    wanted: WantedRoutes
    edges: tuple[Edge, ...]
    """The network's open directions, then its limited nodes."""
    starts: Ints
    """Where each route begins in `steps`, and where the last one ends."""
    steps: Ints
    """The edges of all routes, one route after another."""
    of_request: Ints
    """The route of each request."""
    of_booking: Ints
    """The route of each booking."""
    side: Ints
    """What each route is for: POINT_TO_POINT, ENTRY or EXIT."""
    reach: csr_array
    """Routes by edges: the directions that entry capacity reaches, or that reach exit capacity."""

    @property
    def free(self) -> bool:
        """Whether a request may take any routes. Its steps are then only its points' limits."""
        return _is_free(self.network, self.wanted)

    @cached_property
    def uses(self) -> csr_array:
        """A matrix of routes by edges, with a 1 for each step.

        Its indices are `steps` itself, so it must never be sorted in place.
        """
        ones = np.ones(len(self.steps), dtype=np.int8)
        starts = self.starts.astype(np.int32) if len(ones) < 2**31 else self.starts
        return csr_array((ones, self.steps, starts), shape=(len(starts) - 1, len(self.edges)))

    def of(self, request: int) -> Ints:
        """The edges on a request's route."""
        route = self.of_request[request]
        return self.steps[self.starts[route] : self.starts[route + 1]]

    def directions(self) -> set[Pair]:
        """The directions that some route takes."""
        used = np.zeros(len(self.edges), dtype=bool)
        used[self.steps] = True
        return {(edge.tail, edge.head) for edge in compress(self.edges, used)}


def find_routes(network: Network, wanted: WantedRoutes, place: Callable[[int], str]) -> Routes:
    """The wanted routes: the only path on a forest or the shortest on a mesh, with node limits.

    `place` gives the words that begin a message about the pair with some index.
    """
    route_of_pair, ends, shut = _distinct_routes(wanted)
    side = np.array([side_of(network, source, sink) for source, sink in ends], dtype=np.int64)
    path_ends = _path_ends(network, ends)
    paths = _paths(network, path_ends, shut, wanted.routing)

    problems = Problems()
    for i in np.flatnonzero(np.isin(route_of_pair, paths.blocked())).tolist():
        problems.add(f"{place(i)} {no_route_message(network, *path_ends[route_of_pair[i]])}")
    one_sided = np.flatnonzero(side[route_of_pair] != POINT_TO_POINT)
    if network.cycle and one_sided.size:
        problems.add(
            f"{place(int(one_sided[0]))} is for entry or exit capacity, whose worst use is known "
            f"only on a tree, but the network has the cycle {network.cycle}. "
            "Name its source and its sink."
        )
    problems.check()

    if _is_free(network, wanted):
        paths = EdgePaths(starts=np.zeros_like(paths.starts), steps=paths.steps[:0])
    node_edges = network.node_edges(set(wanted.sources), set(wanted.sinks), wanted.limited)
    paths = _with_node_limits(paths, _node_limits(network, node_edges, ends, path_ends, side))
    edges = (*network.edges, *node_edges)
    return Routes(
        network=network,
        wanted=wanted,
        edges=edges,
        starts=paths.starts,
        steps=paths.steps,
        of_request=route_of_pair[: wanted.requests],
        of_booking=route_of_pair[wanted.requests :],
        side=side,
        reach=_reach(network, ends, side, len(edges)),
    )


def shut_directions(network: Network) -> set[Pair]:
    """The directions whose capacity is 0, or a tolerance such as GasLib's flow bounds of 0.001."""
    capacities = [edge.capacity for edge in network.edges if edge.capacity]
    median = float(np.median(capacities)) if capacities else 0.0
    negligible = min(_NEGLIGIBLE_PART * median, _LARGEST_NEGLIGIBLE)
    return {
        (edge.tail, edge.head)
        for edge in network.edges
        if not edge.capacity
        or (edge.origin == "flow bound" and edge.capacity * network.volume <= _TRICKLE)
        or edge.capacity <= negligible
    }


def side_of(network: Network, source: str, sink: str) -> int:
    """What a request is for: POINT_TO_POINT, ENTRY or EXIT. A node may itself be named "*"."""
    if ANYWHERE in network.node:
        return POINT_TO_POINT
    if sink == ANYWHERE:
        return ENTRY
    if source == ANYWHERE:
        return EXIT
    return POINT_TO_POINT


def _is_free(network: Network, wanted: WantedRoutes) -> bool:
    return wanted.routing == "any" and bool(network.cycle)


def _distinct_routes(wanted: WantedRoutes) -> tuple[Ints, list[Pair], list[frozenset[str]]]:
    """The route of each wanted pair; and for each route its two ends, and the ids that are shut."""
    shut = wanted.shut or (frozenset[str](),) * len(wanted.sources)
    numbers: dict[tuple[str, str, frozenset[str]], int] = {}
    keys = zip(wanted.sources, wanted.sinks, shut, strict=True)
    route_of_pair = [numbers.setdefault(key, len(numbers)) for key in keys]
    return (
        np.array(route_of_pair, dtype=np.int64),
        [(source, sink) for source, sink, _ in numbers],
        [ids for _, _, ids in numbers],
    )


def _path_ends(network: Network, ends: Sequence[Pair]) -> list[Pair]:
    """The ends of each route's path. The path is empty where an end is ANYWHERE, or unknown.

    Unknown nodes are reported elsewhere, and the other requests' routes are still checked.
    """
    any_node = network.nodes[0].id
    return [
        (source, sink) if source in network.node and sink in network.node else (any_node, any_node)
        for source, sink in ends
    ]


def _paths(
    network: Network, ends: Sequence[Pair], shut: Sequence[frozenset[str]], routing: str
) -> EdgePaths:
    """The path of each route. On a mesh, it goes around what is shut where it can."""
    if not network.cycle:
        return tree_paths(network, ends)

    def directions_to_avoid(shut_ids: frozenset[str]) -> set[Pair]:
        if isinstance(routing, WithoutDetours):
            return set()
        return shut_directions(network.derated(dict.fromkeys(shut_ids, 0.0)))

    return shortest_paths(network, ends, shut, directions_to_avoid)


def _node_limits(
    network: Network,
    node_edges: Sequence[Edge],
    ends: Sequence[Pair],
    path_ends: Sequence[Pair],
    side: Ints,
) -> Ints:
    """A row for each route: the edges that limit its entry and its exit, or _UNLIMITED."""
    index = {(edge.id, edge.kind): k for k, edge in enumerate(node_edges, len(network.edges))}
    limits = np.full((len(ends), 2), _UNLIMITED, dtype=np.int32)
    limits[:, 0] = [index.get((source, "entry"), _UNLIMITED) for source, _ in path_ends]
    limits[:, 1] = [index.get((sink, "exit"), _UNLIMITED) for _, sink in path_ends]
    for route in np.flatnonzero(side != POINT_TO_POINT).tolist():
        source, sink = ends[route]
        limits[route] = (
            index.get((source, "entry"), _UNLIMITED),
            index.get((sink, "exit"), _UNLIMITED),
        )
    return limits


def _with_node_limits(paths: EdgePaths, limits: Ints) -> EdgePaths:
    """The paths, each with its entry's limit as a first step and its exit's as a last."""
    limited = limits != _UNLIMITED
    if not limited.any():
        return paths
    # In the routes' order, as those without steps share a place in `steps` with their neighbours.
    places = np.column_stack([paths.starts[:-1], paths.starts[1:]])
    steps = np.insert(paths.steps, places[limited], limits[limited])
    steps_added = np.append(0, np.cumsum(limited.sum(axis=1)))
    return EdgePaths(paths.starts + steps_added, steps)


def _reach(network: Network, ends: Sequence[Pair], side: Ints, edge_count: int) -> csr_array:
    """Routes by edges: the directions that entry capacity reaches, or that reach exit capacity."""
    reached: list[tuple[int, Pair]] = []
    for route in np.flatnonzero(side != POINT_TO_POINT).tolist():
        source, sink = ends[route]
        if side[route] == ENTRY and source in network.node:
            reached += [(route, direction) for direction in nx.bfs_edges(network.graph, source)]
        elif side[route] == EXIT and sink in network.node:
            upstream = nx.bfs_edges(network.graph, sink, reverse=True)
            reached += [(route, (tail, head)) for head, tail in upstream]
    edge_index = edge_indices(network) if reached else {}
    rows = np.array([route for route, _ in reached], dtype=np.int32)
    columns = np.array([edge_index[direction] for _, direction in reached], dtype=np.int32)
    return csr_array((np.ones(len(reached)), (rows, columns)), shape=(len(ends), edge_count))
