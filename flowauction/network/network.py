"""A network: its nodes and arcs as built, and the directed graph of what is open."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import networkx as nx

from flowauction.base import limits
from flowauction.base.errors import InputError, Problems, suggest
from flowauction.base.numbers import amount
from flowauction.base.reprs import brief
from flowauction.network.elements import Arc, Capacity, Edge, Gas, Node, Pair


@dataclass(frozen=True)
class Network:
    """A pipeline network of nodes and arcs, with its capacities in `unit`.

    Nodes and arcs are kept in order of id, so that no result depends on a file's order.
    """

    name: str
    nodes: tuple[Node, ...]
    arcs: tuple[Arc, ...]
    unit: str = ""
    calorific_value: float | None = None
    """The energy in a volume of the gas, in MJ/m³."""
    notices: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    """Where it departs from the pressure model that a stored result brings. Else empty."""
    gases: tuple[Gas, ...] = ()
    """The gases that the entries supply."""
    volume: float = 1000 / 3600
    """A unit of flow in norm m³/s, for a network with pressure bounds."""
    calorific_values: tuple[tuple[str, float], ...] = ()
    """Each entry with its gas's calorific value, if they differ. `calorific_value` is the mean."""
    why_incomplete: ClassVar[str | None] = None
    """Why its pressures cannot be worked out from its pipes, for one from a stored result."""

    def __post_init__(self) -> None:
        limits.check_size(len(self.nodes), limits.NODES, "nodes")
        object.__setattr__(self, "nodes", tuple(sorted(self.nodes, key=lambda node: node.id)))
        object.__setattr__(self, "arcs", tuple(sorted(self.arcs, key=lambda arc: arc.id)))
        problems = Problems()
        for kind, items in (("node", self.nodes), ("edge", self.arcs)):
            for name, count in Counter(item.id for item in items).items():
                if count > 1:
                    problems.add(f'duplicate {kind} id "{name}". Give each {kind} its own.')
        for arc in self.arcs:
            if arc.tail == arc.head:
                problems.add(f'edge "{arc.id}" joins {arc.tail} to itself. Correct or remove it.')
            for end in arc.ends:
                if end not in self.node:
                    problems.add(
                        f'edge "{arc.id}" ends at unknown node "{end}". {suggest(end, self.node)}'
                    )
        problems.check()

    def __repr__(self) -> str:
        return (
            f"<Network {brief(self.name)}: nodes={len(self.nodes)}, arcs={len(self.arcs)}, "
            f"unit={brief(self.unit)}>"
        )

    @cached_property
    def node(self) -> dict[str, Node]:
        """The nodes by id."""
        return {node.id: node for node in self.nodes}

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """The open directions in order of id, with parallel arcs pooled."""
        parallel: dict[Pair, list[tuple[Arc, Capacity]]] = defaultdict(list)
        for arc in self.arcs:
            for direction, capacity in arc.open_directions:
                parallel[direction].append((arc, capacity))
        edges = [_pooled_edge(direction, pool) for direction, pool in parallel.items()]
        return tuple(sorted(edges, key=lambda edge: (edge.id, edge.tail)))

    def node_edges(
        self, sources: Collection[str] = (), sinks: Collection[str] = (), also: Collection[str] = ()
    ) -> list[Edge]:
        """An edge for each limited node, and an unlimited one for any other node in `also`.

        A node of no stated kind is limited in each role that it plays, as a source or a sink.
        """
        edges = []
        for node in self.nodes:
            if not node.limit and node.id not in also:
                continue
            limit = node.limit or Capacity(math.inf, "outage")
            edges += [
                Edge(
                    id=node.id,
                    tail=node.id,
                    head=node.id,
                    kind=role,
                    capacity=limit.amount,
                    origin=limit.origin,
                )
                for role in _roles(node, sources, sinks)
            ]
        return edges

    @cached_property
    def graph(self) -> nx.DiGraph[str]:
        """A frozen DiGraph with an edge for each open direction."""
        graph: nx.DiGraph[str] = nx.DiGraph()
        for node in self.nodes:
            attributes = {key: value for key, value in vars(node).items() if value is not None}
            if node.limit:
                attributes["limit"] = node.limit.amount
            graph.add_node(node.id, **attributes)
        for edge in self.edges:
            graph.add_edge(edge.tail, edge.head, **vars(edge))
        nx.freeze(graph)
        return graph

    @cached_property
    def skeleton(self) -> nx.Graph[str]:
        """The undirected graph of which nodes are joined. A link's `arcs` lists what joins them."""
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
    def has_pressure_bounds(self) -> bool:
        """Whether every node has both a lowest and a highest pressure."""
        return all(None not in (node.pressure_min, node.pressure_max) for node in self.nodes)

    @cached_property
    def cycle(self) -> str | None:
        """One cycle in words, or None for a forest. Parallel pipes pool, and are no cycle."""
        for start, end, link in self.skeleton.edges(data=True):
            if not _act_as_one(link["arcs"]):
                ids = ", ".join(arc.id for arc in link["arcs"])
                return f"{start} - {end} - {start} (parallel edges {ids})"
        cycles = nx.cycle_basis(self.skeleton)
        if not cycles:
            return None
        shortest = min(cycles, key=len)
        return " - ".join([*shortest, shortest[0]])

    def derated(
        self, limits: Mapping[str, float], scale: Mapping[Pair, float] | None = None
    ) -> Network:
        """A copy whose arcs carry at most their `limits` by id, times a `scale` by direction."""
        if not limits:
            return self
        factors = scale or {}

        def lowered(capacity: Capacity | None, name: str, direction: Pair) -> Capacity | None:
            limit = limits[name] * factors.get(direction, 1.0)
            return Capacity(limit, "outage") if capacity and limit < capacity.amount else capacity

        arcs = []
        for arc in self.arcs:
            if arc.id in limits:
                forward = lowered(arc.forward, arc.id, (arc.tail, arc.head))
                backward = lowered(arc.backward, arc.id, (arc.head, arc.tail))
                arcs.append(replace(arc, forward=forward, backward=backward))
            else:
                arcs.append(arc)
        return replace(self, arcs=tuple(arcs))

    def with_overrides_scaled(self, scale: Mapping[Pair, float]) -> Network:
        """A copy with each override multiplied by its direction's factor. A node's is (id, id)."""
        if not scale:
            return self

        def scaled(capacity: Capacity | None, direction: Pair) -> Capacity | None:
            if capacity is None or capacity.origin != "override":
                return capacity
            return replace(capacity, amount=capacity.amount * scale.get(direction, 1.0))

        nodes = [replace(node, limit=scaled(node.limit, (node.id, node.id))) for node in self.nodes]
        arcs = [
            replace(
                arc,
                forward=scaled(arc.forward, (arc.tail, arc.head)),
                backward=scaled(arc.backward, (arc.head, arc.tail)),
            )
            for arc in self.arcs
        ]
        return replace(self, nodes=tuple(nodes), arcs=tuple(arcs))

    def named(self, name: str) -> tuple[str, str]:
        """The kind, "edge" or "node", and the id of what a name stands for, if it can be limited.

        Where an edge and a node share an id, a name such as "edge:2" says which is meant.
        """
        ids_by_kind = {"edge": {arc.id for arc in self.arcs}, "node": self.node.keys()}
        kinds = [kind for kind, ids in ids_by_kind.items() if name in ids]
        stated_kind, _, stated_id = name.partition(":")
        if not kinds and stated_id.strip() in ids_by_kind.get(stated_kind, ()):
            kinds = [stated_kind]
            name = stated_id.strip()
        if not kinds:
            choices = [*sorted(ids_by_kind["edge"]), *self.node]
            raise InputError(f'unknown edge or node id "{name}". {suggest(name, choices)}')
        if len(kinds) > 1:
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
        arcs = {arc.id: arc for arc in self.arcs}
        nodes = dict(self.node)
        problems = Problems()
        for name, value in _undotted(overrides):
            with problems.catch():
                capacity = Capacity(amount(value, f'the capacity of "{name}"'), "override")
                self._override(name, capacity, arcs, nodes)
        problems.check()
        return replace(self, nodes=tuple(nodes.values()), arcs=tuple(arcs.values()))

    def _override(
        self, name: str, capacity: Capacity, arcs: dict[str, Arc], nodes: dict[str, Node]
    ) -> None:
        """Give the named pool, arc or node its new capacity, in `arcs` or `nodes`."""
        if "+" in name and name not in arcs:
            pooled_edges = [edge for edge in self.edges if edge.id == name]
            for edge in pooled_edges:
                _share_out(arcs, edge, capacity)
            if pooled_edges:
                return
        kind, name = self.named(name)
        if kind == "node":
            nodes[name] = replace(nodes[name], limit=capacity)
            return
        forward = capacity if arcs[name].forward else None
        backward = capacity if arcs[name].backward else None
        arcs[name] = replace(arcs[name], forward=forward, backward=backward)


def _pooled_edge(direction: Pair, pool: Sequence[tuple[Arc, Capacity]]) -> Edge:
    """The one edge that stands for the arcs that are open in a direction."""
    first_arc, _ = pool[0]
    return Edge(
        id="+".join(arc.id for arc, _ in pool),
        tail=direction[0],
        head=direction[1],
        kind=first_arc.kind,
        capacity=math.fsum(capacity.amount for _, capacity in pool),
        origin="+".join(dict.fromkeys(capacity.origin for _, capacity in pool)),
        length=min((arc.length for arc, _ in pool if arc.length is not None), default=None),
    )


def _roles(node: Node, sources: Collection[str], sinks: Collection[str]) -> list[str]:
    """Whether a node counts as an "entry", an "exit" or both. One that is unused is an entry."""
    if node.kind in ("entry", "exit"):
        return [node.kind]
    if node.id not in sinks:
        return ["entry"]
    return ["entry", "exit"] if node.id in sources else ["exit"]


def _act_as_one(arcs: Sequence[Arc]) -> bool:
    """Whether the arcs between two nodes count as a single link, and so make no cycle."""
    if len(arcs) == 1 or all(arc.kind == "pipe" and arc.resistance is None for arc in arcs):
        return True
    # Two opposite one-way arcs are one two-way pipe.
    opposite = len(arcs) == 2 and arcs[0].tail == arcs[1].head
    return opposite and not any(arc.backward for arc in arcs)


def _undotted(overrides: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Each override under its whole id, as TOML reads the key L1.2 as a table L1 with a key 2."""
    for name, value in overrides.items():
        if isinstance(value, Mapping) and value:
            yield from _undotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _share_out(arcs: dict[str, Arc], pool: Edge, total: Capacity) -> None:
    """Share a capacity among a pooled edge's arcs, in proportion to those that they have."""
    old_amounts = {}
    for arc in arcs.values():
        if arc.ends in ((pool.tail, pool.head), (pool.head, pool.tail)):
            capacity = arc.capacity_from(pool.tail)
            if capacity:
                old_amounts[arc.id] = capacity.amount
    old_total = math.fsum(old_amounts.values())
    for name, old_amount in old_amounts.items():
        part = old_amount / old_total if old_total else 1 / len(old_amounts)
        share = replace(total, amount=total.amount * part)
        if arcs[name].tail == pool.tail:
            arcs[name] = replace(arcs[name], forward=share)
        else:
            arcs[name] = replace(arcs[name], backward=share)
