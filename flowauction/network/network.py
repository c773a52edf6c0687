"""A network: its nodes and arcs as built, and the directed graph of what is open."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import networkx as nx

from flowauction.base import limits
from flowauction.base.errors import InputError, Problems, suggest
from flowauction.base.numbers import amount
from flowauction.network.elements import Arc, Capacity, Edge, Gas, Node, Pair


@dataclass(frozen=True)
class Network:
    """Nodes and arcs are kept in order of id, so that no result depends on a file's order."""

    name: str
    nodes: tuple[Node, ...]
    arcs: tuple[Arc, ...]
    unit: str = ""
    calorific_value: float | None = None
    """In MJ/m³."""
    notices: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    """Only in results of format 1: where the network departs from their pressure model."""
    gases: tuple[Gas, ...] = ()
    """Those that its entries supply."""
    volume: float = 1000 / 3600
    """A unit of flow in norm m³/s, for a network with pressure bounds."""
    calorific_values: tuple[tuple[str, float], ...] = ()
    """Each entry with that of its gas, if they differ. `calorific_value` is then their mean."""

    def __post_init__(self) -> None:
        limits.check_size(len(self.nodes), limits.NODES, "nodes")
        object.__setattr__(self, "nodes", tuple(sorted(self.nodes, key=lambda node: node.id)))
        object.__setattr__(self, "arcs", tuple(sorted(self.arcs, key=lambda arc: arc.id)))
        problems = Problems()
        for what, items in (("node", self.nodes), ("edge", self.arcs)):
            for name, count in Counter(item.id for item in items).items():
                if count > 1:
                    problems.add(f'duplicate {what} id "{name}". Give each {what} its own.')
        for arc in self.arcs:
            if arc.tail == arc.head:
                problems.add(f'edge "{arc.id}" joins {arc.tail} to itself. Correct or remove it.')
            for end in (arc.tail, arc.head):
                if end not in self.node:
                    problems.add(
                        f'edge "{arc.id}" ends at unknown node "{end}". {suggest(end, self.node)}'
                    )
        problems.check()

    @cached_property
    def node(self) -> dict[str, Node]:
        return {node.id: node for node in self.nodes}

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """The open directions in order of id, with parallel arcs pooled."""
        parallel: dict[tuple[str, str], list[tuple[Arc, Capacity]]] = defaultdict(list)
        for arc in self.arcs:
            if arc.forward:
                parallel[arc.tail, arc.head].append((arc, arc.forward))
            if arc.backward:
                parallel[arc.head, arc.tail].append((arc, arc.backward))
        edges = [
            Edge(
                "+".join(arc.id for arc, _ in pool),
                tail,
                head,
                pool[0][0].kind,
                math.fsum(capacity.amount for _, capacity in pool),
                "+".join(dict.fromkeys(capacity.origin for _, capacity in pool)),
                min((arc.length for arc, _ in pool if arc.length is not None), default=None),
            )
            for (tail, head), pool in parallel.items()
        ]
        return tuple(sorted(edges, key=lambda edge: (edge.id, edge.tail)))

    def node_edges(
        self, sources: Collection[str] = (), sinks: Collection[str] = (), also: Collection[str] = ()
    ) -> list[Edge]:
        """The limited nodes. One of no stated kind is limited in each role that it plays."""
        used, edges = {"entry": sources, "exit": sinks}, []
        for node in self.nodes:
            if limit := node.limit or (node.id in also and Capacity(math.inf, "outage")):
                played = [role for role in used if node.id in used[role]] or ["entry"]
                edges += [
                    Edge(node.id, node.id, node.id, role, limit.amount, limit.origin)
                    for role in ([node.kind] if node.kind in used else played)
                ]
        return edges

    @cached_property
    def graph(self) -> nx.DiGraph[str]:
        """A frozen DiGraph with an edge for each open direction."""
        graph: nx.DiGraph[str] = nx.DiGraph()
        for node in self.nodes:
            known = {key: value for key, value in vars(node).items() if value is not None}
            if node.limit:
                known["limit"] = node.limit.amount
            graph.add_node(node.id, **known)
        for edge in self.edges:
            graph.add_edge(edge.tail, edge.head, **vars(edge))
        nx.freeze(graph)
        return graph

    @cached_property
    def skeleton(self) -> nx.Graph[str]:
        """Which nodes are joined, whatever the direction; `arcs` lists what joins them."""
        skeleton: nx.Graph[str] = nx.Graph()
        skeleton.add_nodes_from(self.node)
        for arc in self.arcs:
            skeleton.add_edge(arc.tail, arc.head)
            skeleton[arc.tail][arc.head].setdefault("arcs", []).append(arc)
        return skeleton

    @cached_property
    def pools(self) -> list[list[Arc]]:
        """The arcs in groups that join the same two nodes."""
        return [link["arcs"] for _, _, link in self.skeleton.edges(data=True)]

    @cached_property
    def links(self) -> list[tuple[str, str]]:
        """A spanning forest, as pairs of parent and child with parents first."""
        return list(nx.dfs_edges(self.skeleton))

    @property
    def assumes_weymouth(self) -> bool:
        """Whether it comes from a result of format 1, which kept no pipe's size."""
        return any(arc.resistance is not None for arc in self.arcs)

    @cached_property
    def cycle(self) -> str | None:
        """One cycle in words, or None for a forest. Parallel pipes pool, and are no cycle."""
        for u, v, link in self.skeleton.edges(data=True):
            arcs = link["arcs"]
            # Two opposite one-way arcs are one two-way pipe.
            opposite = len(arcs) == 2 and arcs[0].tail == arcs[1].head
            pooled = all(arc.kind == "pipe" and arc.resistance is None for arc in arcs)
            if len(arcs) > 1 and not (pooled or (opposite and not any(a.backward for a in arcs))):
                return f"{u} - {v} - {u} (parallel edges {', '.join(arc.id for arc in arcs)})"
        cycles = nx.cycle_basis(self.skeleton)
        if not cycles:
            return None
        shortest = min(cycles, key=len)
        return " - ".join([*shortest, shortest[0]])

    def derated(
        self, limits: Mapping[str, float], scale: Mapping[Pair, float] | None = None
    ) -> Network:
        """A copy whose arcs carry at most some limits by id, times a factor by direction."""

        def lowered(capacity: Capacity | None, name: str, direction: Pair) -> Capacity | None:
            limit = limits[name] * (scale or {}).get(direction, 1.0)
            return Capacity(limit, "outage") if capacity and limit < capacity.amount else capacity

        arcs = [
            replace(
                arc,
                forward=lowered(arc.forward, arc.id, arc.ends),
                backward=lowered(arc.backward, arc.id, arc.ends[::-1]),
            )
            if arc.id in limits
            else arc
            for arc in self.arcs
        ]
        return replace(self, arcs=tuple(arcs)) if limits else self

    def with_overrides_scaled(self, scale: Mapping[Pair, float]) -> Network:
        """A copy with each override multiplied by its direction's factor. A node's is (id, id)."""

        def scaled(capacity: Capacity | None, direction: Pair) -> Capacity | None:
            if capacity is None or capacity.origin != "override":
                return capacity
            return replace(capacity, amount=capacity.amount * scale.get(direction, 1.0))

        if not scale:
            return self
        nodes = [replace(n, limit=scaled(n.limit, (n.id, n.id))) for n in self.nodes]
        arcs = [
            replace(a, forward=scaled(a.forward, a.ends), backward=scaled(a.backward, a.ends[::-1]))
            for a in self.arcs
        ]
        return replace(self, nodes=tuple(nodes), arcs=tuple(arcs))

    def named(self, name: str) -> tuple[str, str]:
        """Whether an id that can be limited is an edge's or a node's. "edge:2" says which."""
        known = {"edge": {arc.id for arc in self.arcs}, "node": self.node.keys()}
        kinds = [kind for kind, ids in known.items() if name in ids]
        stated, _, rest = name.partition(":")
        if not kinds and rest.strip() in known.get(stated, ()):
            kinds, name = [stated], rest.strip()
        if not kinds:
            ids = [*sorted(known["edge"]), *self.node]
            raise InputError(f'unknown edge or node id "{name}". {suggest(name, ids)}')
        if kinds[1:]:
            raise InputError(
                f'"{name}" is both an edge and a node. In [capacity], write "edge:{name}" or '
                f'"node:{name}", in quotes; for an outage, rename one of them.'
            )
        if kinds == ["node"] and self.node[name].kind == "inner":
            raise InputError(
                f'node "{name}" is neither an entry nor an exit. Limit an edge beside it.'
            )
        return kinds[0], name

    def with_capacity(self, overrides: Mapping[str, float]) -> Network:
        """A copy with other capacities, by id of edge (each open direction) or node."""
        if not overrides:
            return self
        arcs, nodes, problems = {arc.id: arc for arc in self.arcs}, dict(self.node), Problems()
        for name, value in _undotted(overrides):
            with problems.catch():
                new = Capacity(amount(value, f'the capacity of "{name}"'), "override")
                if pool := [
                    e for e in self.edges if "+" in name and e.id == name and name not in arcs
                ]:
                    for edge in pool:
                        _share_out(arcs, edge, new)
                    continue
                kind, name = self.named(name)
                if kind == "edge":
                    arc = arcs[name]
                    arcs[name] = replace(
                        arc, forward=arc.forward and new, backward=arc.backward and new
                    )
                else:
                    nodes[name] = replace(nodes[name], limit=new)
        problems.check()
        return replace(self, nodes=tuple(nodes.values()), arcs=tuple(arcs.values()))


def _undotted(overrides: Mapping[str, object], before: str = "") -> Iterator[tuple[str, object]]:
    """TOML reads the key L1.2 as a table L1 with a key 2."""
    for name, value in overrides.items():
        if isinstance(value, Mapping) and value:
            yield from _undotted(value, f"{before}{name}.")
        else:
            yield f"{before}{name}", value


def _share_out(arcs: dict[str, Arc], pool: Edge, total: Capacity) -> None:
    """Parallel arcs share a capacity in proportion to those that they have."""
    ways = {(pool.tail, pool.head): "forward", (pool.head, pool.tail): "backward"}
    own = {a.id: c for a in arcs.values() if a.ends in ways and (c := getattr(a, ways[a.ends]))}
    before = math.fsum(capacity.amount for capacity in own.values())
    for name, capacity in own.items():
        part = capacity.amount / before if before else 1 / len(own)
        arc, new = arcs[name], replace(total, amount=total.amount * part)
        arcs[name] = (
            replace(arc, forward=new) if arc.tail == pool.tail else replace(arc, backward=new)
        )
