"""Whether the pressure allows a set of loads on a tree.

Compressors and control valves cut the tree into zones. Within a zone, loads are safe exactly when
for all nodes u and v the sum of β·load² along the path is at most p_max(u)² − p_min(v)².
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.network.network import Network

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
