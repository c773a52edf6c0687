"""The edges that each request uses."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Ints
from flowauction.base.errors import Problems, listing
from flowauction.network.elements import Edge, Pair
from flowauction.network.network import Network

CLOSED = -1
ANYWHERE = "*"
AS_IN_0_1 = "shortest, as in 0.1"
"""The routing of a result of format 1 in which a route may pass a shut direction."""
_TRICKLE = 10 / 3600
"""In norm m³/s."""
POINT_TO_POINT, ENTRY, EXIT = range(3)
"""What a route is for. Entry and exit capacity have only their own point's limit as steps."""


class Wanted(NamedTuple):
    """What routes are needed for."""

    sources: tuple[str, ...]
    sinks: tuple[str, ...]
    requests: int
    """How many of the pairs are requests. The others are bookings."""
    limited: frozenset[str] = frozenset()
    """Ids that have a limit on some days."""
    routing: str = "tree"
    shut: tuple[frozenset[str], ...] = ()
    """For each pair, the ids that an outage shuts during its term; or empty, if none has any."""


@dataclass(frozen=True, eq=False)
class Routes:
    """Each distinct route as indices into `edges`, in the order that the gas passes them."""

    network: Network
    wanted: Wanted
    edges: tuple[Edge, ...]
    """The network's open directions, then its limited nodes."""
    starts: Ints
    steps: Ints
    of_request: Ints
    of_booking: Ints
    side: Ints
    reach: csr_array
    """Routes by edges: the directions that entry capacity reaches, or that reach exit capacity."""

    @property
    def free(self) -> bool:
        """Whether a request may take any routes. Its steps are then only its points' limits."""
        return _is_free(self.network, self.wanted)

    @cached_property
    def uses(self) -> csr_array:
        """Routes by edges. Its indices are the steps, so it must never be sorted in place."""
        ones = np.ones(len(self.steps), dtype=np.int8)
        starts = self.starts.astype(np.int32) if len(ones) < 2**31 else self.starts
        return csr_array((ones, self.steps, starts), shape=(len(starts) - 1, len(self.edges)))

    def of(self, request: int) -> Ints:
        route = self.of_request[request]
        return self.steps[self.starts[route] : self.starts[route + 1]]

    def directions(self) -> set[Pair]:
        """Those that some route takes."""
        used = np.zeros(len(self.edges), dtype=bool)
        used[self.steps] = True
        return {(edge.tail, edge.head) for edge in compress(self.edges, used)}


def find_routes(network: Network, wanted: Wanted, place: Callable[[int], str]) -> Routes:
    """The only path on a forest, or the shortest on a meshed network, with the node limits.

    `place` begins a message about one of the pairs.
    """
    known: dict[tuple[object, ...], int] = {}
    columns = (wanted.sources, wanted.sinks, *[wanted.shut] * bool(wanted.shut))
    keys = zip(*columns, strict=True)
    of_request = np.array([known.setdefault(key, len(known)) for key in keys], dtype=np.int64)
    examples = np.unique(of_request, return_index=True)[1].tolist()
    index = [(wanted.sources[i], wanted.sinks[i]) for i in examples]
    # Unknown nodes are reported elsewhere; the other requests' routes are still checked.
    anywhere = network.nodes[0].id
    pairs = [
        (s, t) if s in network.node and t in network.node else (anywhere,) * 2 for s, t in index
    ]
    node_edges = network.node_edges(set(wanted.sources), set(wanted.sinks), wanted.limited)
    row = {(e.id, e.kind): len(network.edges) + k for k, e in enumerate(node_edges)}
    first = np.array([row.get((source, "entry"), CLOSED) for source, _ in pairs], dtype=np.int32)
    last = np.array([row.get((sink, "exit"), CLOSED) for _, sink in pairs], dtype=np.int32)

    side = np.array([side_of(network, *pair) for pair in index], dtype=np.int64)
    first[side != POINT_TO_POINT], last[side != POINT_TO_POINT] = CLOSED, CLOSED
    reach = []
    for k, (source, sink) in enumerate(index):
        if side[k] == ENTRY and source in network.node:
            first[k] = row.get((source, "entry"), CLOSED)
            reach += [(k, step) for step in nx.bfs_edges(network.graph, source)]
        elif side[k] == EXIT and sink in network.node:
            last[k] = row.get((sink, "exit"), CLOSED)
            reach += [(k, step[::-1]) for step in nx.bfs_edges(network.graph, sink, reverse=True)]

    shut = [wanted.shut[i] if wanted.shut else frozenset[str]() for i in examples]
    if network.cycle:
        starts, steps = _shortest_paths(network, pairs, shut, wanted.routing != AS_IN_0_1)
    else:
        starts, steps = _tree_paths(network, pairs)
    blocked = np.zeros(len(pairs), dtype=bool)
    blocked[np.searchsorted(starts, np.flatnonzero(steps == CLOSED), side="right") - 1] = True
    problems = Problems()
    for i in np.flatnonzero(blocked[of_request]):
        problems.add(f"{place(int(i))} {_no_route(network, *pairs[of_request[i]])}")
    for i in np.flatnonzero(side[of_request] != POINT_TO_POINT)[:1] if network.cycle else ():
        problems.add(
            f"{place(int(i))} is for entry or exit capacity, whose worst use is known only on a "
            f"tree, but the network has the cycle {network.cycle}. Name its source and its sink."
        )
    problems.check()
    if _is_free(network, wanted):
        starts, steps = 0 * starts, steps[:0]

    # In the routes' order, as those without steps share a place in `steps` with their neighbours.
    places, limits = np.column_stack([starts[:-1], starts[1:]]), np.column_stack([first, last])
    if (limited := limits >= 0).any():
        steps = np.insert(steps, places[limited], limits[limited])
    starts[1:] += np.cumsum((first >= 0).astype(np.int64) + (last >= 0))
    edges = (*network.edges, *node_edges)
    direction = {(edge.tail, edge.head): k for k, edge in enumerate(network.edges)} if reach else {}
    cells = np.array([(k, direction[step]) for k, step in reach], dtype=np.int32).reshape(-1, 2).T
    reached = csr_array((np.ones(len(reach)), (cells[0], cells[1])), shape=(len(pairs), len(edges)))
    own, booked = np.split(of_request, [wanted.requests])
    return Routes(network, wanted, edges, starts, steps, own, booked, side, reached)


def _is_free(network: Network, wanted: Wanted) -> bool:
    return wanted.routing == "any" and bool(network.cycle)


def shut_directions(network: Network) -> set[Pair]:
    """Those whose capacity is 0, or a tolerance such as GasLib's flow bounds of 0.001."""
    capacities = [edge.capacity for edge in network.edges if edge.capacity]
    usual = float(np.median(capacities)) if capacities else 0.0
    return {
        (edge.tail, edge.head)
        for edge in network.edges
        if not edge.capacity
        or (edge.origin == "flow bound" and edge.capacity * network.volume <= _TRICKLE)
        or edge.capacity <= min(1e-5 * usual, 0.01)
    }


def side_of(network: Network, source: str, sink: str) -> int:
    if ANYWHERE in network.node:
        return POINT_TO_POINT
    return ENTRY if sink == ANYWHERE else EXIT if source == ANYWHERE else POINT_TO_POINT


def _tree_paths(network: Network, pairs: Sequence[Pair]) -> tuple[Ints, Ints]:
    """Climb from both ends of all the pairs at once, until they meet."""
    number = {name: k for k, name in enumerate(network.node)}
    row = {(edge.tail, edge.head): k for k, edge in enumerate(network.edges)}
    # One extra node joins the trees of a forest by closed edges.
    top = len(number)
    parent, depth = np.full(top + 1, top), np.ones(top + 1, dtype=np.int64)
    up, down = np.full((2, top + 1), CLOSED, dtype=np.int32)
    depth[top] = 0
    for above, name in network.links:
        k = number[name]
        parent[k], depth[k] = number[above], depth[number[above]] + 1
        up[k], down[k] = row.get((name, above), CLOSED), row.get((above, name), CLOSED)

    ends = np.array([(number[s], number[t]) for s, t in pairs], dtype=np.int64).reshape(-1, 2).T
    u, v = ends.copy()
    apart = np.arange(len(pairs))
    while (apart := apart[u[apart] != v[apart]]).size:
        deeper = depth[u[apart]] >= depth[v[apart]]
        u[apart[deeper]] = parent[u[apart[deeper]]]
        v[apart[~deeper]] = parent[v[apart[~deeper]]]
    climbs = depth[ends] - depth[u]
    starts = np.concatenate([[0], np.cumsum(climbs.sum(axis=0))])
    steps = np.empty(starts[-1], dtype=np.int32)
    for node, left, place, edge, way in (
        (ends[0], climbs[0], starts[:-1], up, 1),
        (ends[1], climbs[1], starts[1:] - 1, down, -1),
    ):
        while (going := left > 0).any():
            node, place = node[going], place[going]
            steps[place] = edge[node]
            node, left, place = parent[node], left[going] - 1, place + way
    return starts, steps


def _shortest_paths(
    network: Network, pairs: Sequence[Pair], shut: Sequence[frozenset[str]], detours: bool
) -> tuple[Ints, Ints]:
    """Fewest shut directions, least length, fewest edges, then the first name at each step back."""
    row = {(edge.tail, edge.head): k for k, edge in enumerate(network.edges)}
    # Whole millimetres, so that equal lengths add up equal.
    length = {
        (edge.tail, edge.head): round((edge.length or 0) * 1e6) * len(network.nodes) + 1
        for edge in network.edges
    }
    far, members = sum(length.values()) * detours, defaultdict(list)
    for k, ((source, _), ids) in enumerate(zip(pairs, shut, strict=True)):
        members[source, ids].append(k)
    avoided = {ids: _avoided(network, ids) for ids in set(shut)}
    paths: list[list[int]] = [[] for _ in pairs]
    for (source, ids), own in members.items():
        weight = length | {pair: length[pair] + far for pair in avoided[ids]}
        before, _ = nx.dijkstra_predecessor_and_distance(
            network.graph, source, weight=partial(_look_up, weight)
        )
        for k in own:
            path = [sink := pairs[k][1]]
            while before.get(path[-1]):
                path.append(min(before[path[-1]]))
            paths[k] = [row[step] for step in pairwise(path[::-1])] if sink in before else [CLOSED]
    starts = np.cumsum([0, *map(len, paths)])
    return starts, np.array([step for path in paths for step in path], dtype=np.int32)


def _avoided(network: Network, ids: frozenset[str]) -> set[Pair]:
    return shut_directions(network.derated(dict.fromkeys(ids, 0.0)))


def _look_up(weight: dict[Pair, int], tail: str, head: str, _: object) -> int:
    return weight[tail, head]


def _no_route(network: Network, source: str, sink: str) -> str:
    cause = "They lie in separate parts of the network."
    if nx.has_path(network.skeleton, source, sink):
        path = nx.shortest_path(network.skeleton, source, sink)
        u, v = next(step for step in pairwise(path) if not network.graph.has_edge(*step))
        arc = network.skeleton[u][v]["arcs"][0]
        state = f"only runs {v} -> {u}" if network.graph.has_edge(v, u) else "is closed both ways"
        cause = f'{arc.kind.capitalize()} "{arc.id}" {state}.'
    reach = sorted(nx.ancestors(network.graph, sink))
    entries = [name for name in reach if network.node[name].kind == "entry"]
    remedy = f"{'Entries' if entries else 'Nodes'} that reach {sink}: {listing(entries or reach)}"
    return f"has no route from {source} to {sink}. {cause} {remedy}{'.' if reach else 'none.'}"
