"""The paths between pairs of nodes: the only ones on a forest, or the shortest on a mesh."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from flowauction.base.arrays import Ints
from flowauction.base.errors import listing
from flowauction.network.elements import Pair
from flowauction.network.network import Network

CLOSED = -1
"""Stands in a path for the index of an edge, where no open direction leads on."""
MM_PER_KM = 1e6
"""Lengths are compared in whole millimetres, so that equal lengths add up equal."""


class EdgePaths(NamedTuple):
    """Paths as indices of edges. Path k is `steps[starts[k] : starts[k + 1]]`."""

    starts: Ints
    steps: Ints

    def blocked(self) -> Ints:
        """The paths that pass a closed direction."""
        closed_steps = np.flatnonzero(self.steps == CLOSED)
        return np.asarray(np.searchsorted(self.starts, closed_steps, side="right") - 1)


def edge_indices(network: Network) -> dict[Pair, int]:
    """The index in `network.edges` of each open direction."""
    return {(edge.tail, edge.head): k for k, edge in enumerate(network.edges)}


class _RootedForest:
    """A forest as arrays by node. One extra node, the root, joins its trees by closed edges."""

    def __init__(self, network: Network) -> None:
        self.number = {name: k for k, name in enumerate(network.node)}
        root = len(self.number)
        self.parent = np.full(root + 1, root)
        self.depth = np.ones(root + 1, dtype=np.int64)
        self.depth[root] = 0
        self.edge_to_parent = np.full(root + 1, CLOSED, dtype=np.int32)
        self.edge_from_parent = np.full(root + 1, CLOSED, dtype=np.int32)
        edge_index = edge_indices(network)
        for parent, child in network.links:
            k = self.number[child]
            self.parent[k] = self.number[parent]
            self.depth[k] = self.depth[self.number[parent]] + 1
            self.edge_to_parent[k] = edge_index.get((child, parent), CLOSED)
            self.edge_from_parent[k] = edge_index.get((parent, child), CLOSED)

    def common_ancestors(self, sources: Ints, sinks: Ints) -> Ints:
        """The nodes at which each source and its sink meet, when all climb at once."""
        u, v = sources.copy(), sinks.copy()
        apart = np.flatnonzero(u != v)
        while apart.size:
            u_is_deeper = self.depth[u[apart]] >= self.depth[v[apart]]
            u[apart[u_is_deeper]] = self.parent[u[apart[u_is_deeper]]]
            v[apart[~u_is_deeper]] = self.parent[v[apart[~u_is_deeper]]]
            apart = apart[u[apart] != v[apart]]
        return u


def tree_paths(network: Network, pairs: Sequence[Pair]) -> EdgePaths:
    """The only path from each pair's source to its sink, on a forest."""
    forest = _RootedForest(network)
    sources = np.array([forest.number[source] for source, _ in pairs], dtype=np.int64)
    sinks = np.array([forest.number[sink] for _, sink in pairs], dtype=np.int64)
    turning_depth = forest.depth[forest.common_ancestors(sources, sinks)]
    steps_up = forest.depth[sources] - turning_depth
    steps_down = forest.depth[sinks] - turning_depth
    starts = np.concatenate([[0], np.cumsum(steps_up + steps_down)])
    steps = np.empty(starts[-1], dtype=np.int32)

    def climb(nodes: Ints, remaining: Ints, edge_of: Ints, places: Ints, stride: int) -> None:
        """Write the edges above some nodes into `steps`, from `places` on."""
        while (remaining > 0).any():
            climbing = remaining > 0
            nodes = nodes[climbing]
            places = places[climbing]
            steps[places] = edge_of[nodes]
            nodes = forest.parent[nodes]
            places = places + stride
            remaining = remaining[climbing] - 1

    climb(sources, steps_up, forest.edge_to_parent, places=starts[:-1], stride=1)
    climb(sinks, steps_down, forest.edge_from_parent, places=starts[1:] - 1, stride=-1)
    return EdgePaths(starts, steps)


def shortest_paths(
    network: Network,
    pairs: Sequence[Pair],
    shut: Sequence[frozenset[str]],
    directions_to_avoid: Callable[[frozenset[str]], Collection[Pair]],
) -> EdgePaths:
    """The best path from each pair's source to its sink, given the ids that are `shut` for it.

    The best has the fewest directions to avoid, then the least length, then the fewest edges,
    and then the first name at each step back from the sink.
    """
    edge_index = edge_indices(network)
    lengths = {
        (edge.tail, edge.head): round((edge.length or 0) * MM_PER_KM) * len(network.nodes) + 1
        for edge in network.edges
    }
    penalty = sum(lengths.values())
    avoided = {ids: directions_to_avoid(ids) for ids in set(shut)}
    pairs_by_search = defaultdict(list)
    for k, ((source, _), ids) in enumerate(zip(pairs, shut, strict=True)):
        pairs_by_search[source, ids].append(k)

    paths: list[list[int]] = [[] for _ in pairs]
    for (source, ids), members in pairs_by_search.items():
        weights = lengths | {direction: lengths[direction] + penalty for direction in avoided[ids]}
        predecessors, _ = nx.dijkstra_predecessor_and_distance(
            network.graph, source, weight=partial(_weight_of, weights)
        )
        for k in members:
            _, sink = pairs[k]
            paths[k] = _path_to(sink, predecessors, edge_index)
    starts = np.cumsum([0, *map(len, paths)])
    return EdgePaths(starts, np.array([step for path in paths for step in path], dtype=np.int32))


def _weight_of(weights: Mapping[Pair, int], tail: str, head: str, _attributes: object) -> int:
    return weights[tail, head]


def _path_to(
    sink: str, predecessors: Mapping[str, list[str]], edge_index: Mapping[Pair, int]
) -> list[int]:
    """The edges from the source of a search to `sink`."""
    if sink not in predecessors:
        return [CLOSED]
    nodes = [sink]
    while predecessors.get(nodes[-1]):
        nodes.append(min(predecessors[nodes[-1]]))
    return [edge_index[direction] for direction in pairwise(reversed(nodes))]


def no_route_message(network: Network, source: str, sink: str) -> str:
    """The end of a sentence that says why a pair has no route, and from where there is one."""
    ancestors = sorted(nx.ancestors(network.graph, sink))
    entries = [name for name in ancestors if network.node[name].kind == "entry"]
    if entries:
        remedy = f"Entries that reach {sink}: {listing(entries)}."
    elif ancestors:
        remedy = f"Nodes that reach {sink}: {listing(ancestors)}."
    else:
        remedy = f"Nodes that reach {sink}: none."
    return f"has no route from {source} to {sink}. {_obstacle(network, source, sink)} {remedy}"


def _obstacle(network: Network, source: str, sink: str) -> str:
    """A sentence on the first thing that stops gas on its way from `source` to `sink`."""
    if not nx.has_path(network.skeleton, source, sink):
        return "They lie in separate parts of the network."
    path = nx.shortest_path(network.skeleton, source, sink)
    tail, head = next(step for step in pairwise(path) if not network.graph.has_edge(*step))
    arc = network.skeleton[tail][head]["arcs"][0]
    if network.graph.has_edge(head, tail):
        return f'{arc.kind.capitalize()} "{arc.id}" only runs {head} -> {tail}.'
    return f'{arc.kind.capitalize()} "{arc.id}" is closed both ways.'
