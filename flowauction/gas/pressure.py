"""Whether the pressure allows a set of loads on a tree.

Compressors and control valves cut the tree into zones. Within a zone, loads are safe exactly when
for all nodes u and v the sum of β·load² along the path is at most p_max(u)² − p_min(v)².
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, cast

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from flowauction.model.arrays import Floats, Ints
from flowauction.model.errors import InputError
from flowauction.model.network import Network
from flowauction.model.problem import Problem, Tangent

TOLERANCE = 1e-5
"""In bar: a margin this far below zero is rounding."""
ACTIVE = ("compressor", "control valve")
Bounds = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class PressureCheck:
    """`margin` is how many bar above its minimum `sink` stays with `source` at its maximum.

    `safe` is None where there is no verdict, and `notes` then says why.
    """

    safe: bool | None
    source: str | None = None
    sink: str | None = None
    margin: float | None = None
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.safe is None:
            return f"not checked: {self.notes[0]}"
        verdict = "safe however the winners use it" if self.safe else "NOT SAFE"
        if self.margin is None:
            return verdict
        pair = f"{self.source} -> {self.sink}"
        return f"{verdict}; tightest pair {pair}, margin {round(self.margin, 2) + 0.0:.2f} bar"


class Margin(NamedTuple):
    bar: float
    source: str
    sink: str


def why_no_pressure(network: Network) -> str | None:
    if not network.nodes or any(None in (n.pressure_min, n.pressure_max) for n in network.nodes):
        return "the network has no pressure bounds"
    return "the network is meshed" if network.cycle else None


class Zones:
    """The zones of a network for which `why_no_pressure` has no objection."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.graph: nx.Graph[str] = nx.Graph()
        self.graph.add_nodes_from(network.node)
        for arc in network.arcs:
            if arc.kind not in ACTIVE:
                self.graph.add_edge(arc.tail, arc.head, resistance=arc.resistance or 0.0)
        self.links: list[tuple[str, str]] = list(nx.dfs_edges(self.graph))
        self.row = {(edge.tail, edge.head): k for k, edge in enumerate(network.edges)}
        self.resistance = np.array([self.graph.edges[link]["resistance"] for link in self.links])
        self.bounds = {n.id: (n.pressure_min or 0.0, n.pressure_max or 0.0) for n in network.nodes}
        # A closed direction reads the zero that is appended to the loads.
        self._down = [self.row.get(link, -1) for link in self.links]
        self._up = [self.row.get(link[::-1], -1) for link in self.links]

    def firm_margins(self, load: Floats) -> list[Margin]:
        """For loads by edge that may each be used or not, so that they never cancel."""
        squares = np.append(load, 0.0) ** 2
        return self.margins(
            self.resistance * squares[self._down], self.resistance * squares[self._up], self.bounds
        )

    def margins(self, down: Floats, up: Floats, bounds: Bounds) -> list[Margin]:
        """Each node's tightest pair, tightest first, for falls in p² along and against `links`."""
        # Per node, the two lowest p² that reach it by different neighbours: (p², source, via).
        offers: dict[str, list[tuple[float, str, str]]] = {name: [] for name in bounds}

        def pass_on(node: str, to: str, fall: float) -> None:
            reached = [offer[:2] for offer in offers[node] if offer[2] != to]
            square, source = min([(bounds[node][1] ** 2, node), *reached])
            offers[to] = sorted([*offers[to], (square - fall, source, node)])[:2]

        for (parent, child), fall in zip(self.links[::-1], up[::-1].tolist(), strict=True):
            pass_on(child, parent, fall)
        for (parent, child), fall in zip(self.links, down.tolist(), strict=True):
            pass_on(parent, child, fall)
        return sorted(
            Margin(math.copysign(math.sqrt(abs(square)), square) - bounds[name][0], source, name)
            for name, best in offers.items()
            for square, source, _ in best[:1]
        )

    def check(self, load: Floats) -> PressureCheck:
        margins = self.firm_margins(load)
        if not margins:
            return PressureCheck(True, notes=self.warnings())
        bar, source, sink = margins[0]
        return PressureCheck(bar >= -TOLERANCE, source, sink, bar, self.warnings())

    def warnings(self) -> tuple[str, ...]:
        """The assumptions that the network breaks."""
        found = list(self.network.assumptions)
        node = self.network.node
        zones = nx.connected_components(self.graph)
        rise = max(np.ptp([node[name].height or 0.0 for name in zone]) for zone in zones)
        if rise > 50:
            found.append(
                f"Heights differ by {rise:,.0f} m within a zone, but pressure is worked out for "
                "level ground. Allow about 0.4 bar for each 100 m of climb."
            )
        return (*found, *self.contradictions())

    def contradictions(self) -> list[str]:
        return [
            f"{source} and {sink} share a zone, but their pressure bounds do not overlap, so even "
            "an idle network fails. Correct the bounds, or add the control valve between them."
            for bar, source, sink in self.firm_margins(np.zeros(len(self.row)))[:1]
            if bar < -TOLERANCE
        ]


def enforceable_zones(network: Network) -> Zones:
    if why := why_no_pressure(network):
        raise InputError(f'pressure cannot be enforced: {why}. Set pressure = "check".')
    zones = Zones(network)
    for contradiction in zones.contradictions():
        raise InputError(f"pressure cannot be enforced: {contradiction}")
    return zones


class _Path(NamedTuple):
    edges: Ints
    users: csr_array
    weight: Floats
    """Each edge's β, over the constraint's scale."""
    room: float
    curvature: csr_array


class PressureLimits:
    """The pressure condition as convex constraints on a problem's flows, keyed by node pair."""

    def __init__(self, zones: Zones, problem: Problem) -> None:
        self.zones, self.problem = zones, problem
        self._paths: dict[Hashable, _Path] = {}

    def tightest(self, flow: Floats) -> Sequence[tuple[Hashable, float]]:
        found: list[tuple[Hashable, float]] = []
        for bar, source, sink in self.zones.firm_margins(self.problem.load(flow))[:4]:
            lowest = self.zones.bounds[sink][0]
            excess = lowest**2 - (lowest + bar) * abs(lowest + bar)
            found.append(((source, sink), excess / self._scale(source)))
        return found

    def tangent(self, key: Hashable, flow: Floats) -> Tangent:
        path = self._path(key)
        load = path.users @ flow
        gradient = (2 * path.weight * load) @ path.users
        return Tangent(float(path.weight @ load**2) - path.room, gradient, path.curvature)

    def name(self, key: Hashable) -> str:
        source, sink = cast(tuple[str, str], key)
        return f"the pressure from {source} to {sink}"

    def edge_prices(self, multipliers: Mapping[Hashable, float], load: Floats) -> Floats:
        """What the binding constraints add to each edge's price."""
        price = np.zeros(len(load))
        for key, multiplier in multipliers.items():
            path = self._path(key)
            price[path.edges] += multiplier * 2 * path.weight * load[path.edges]
        return price

    def _scale(self, source: str) -> float:
        return self.zones.bounds[source][1] ** 2 or 1.0

    def _path(self, key: Hashable) -> _Path:
        if key not in self._paths:
            (source, sink), zones = cast(tuple[str, str], key), self.zones
            steps = [
                s for s in pairwise(nx.shortest_path(zones.graph, source, sink)) if s in zones.row
            ]
            edges = np.array([zones.row[step] for step in steps], dtype=np.int64)
            scale = self._scale(source)
            weight = np.array([zones.graph.edges[step]["resistance"] for step in steps]) / scale
            room = (zones.bounds[source][1] ** 2 - zones.bounds[sink][0] ** 2) / scale
            users = self.problem.matrix(edges)
            curvature = csr_array(users.multiply(np.sqrt(2 * weight)[:, None]))
            self._paths[key] = _Path(edges, users, weight, room, curvature)
        return self._paths[key]
