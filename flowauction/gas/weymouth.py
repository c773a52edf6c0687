"""The pressure model of release 0.1, kept so that its results open and verify as they were.

It is optimistic: level ground, Nikuradse's friction, and stations that deliver any pressure. They
cut the tree into zones, in which the sum of β·load² from u to v is at most p_max(u)² − p_min(v)².
"""

import math
from typing import NamedTuple

import networkx as nx
import numpy as np

from flowauction.base.arrays import Floats
from flowauction.gas.pressure import PressureCheck
from flowauction.gas.stations import TOLERANCE
from flowauction.network.network import Network

ACTIVE = ("compressor", "control valve")
OPTIMISTIC = (
    "This comes from release 0.1, whose pressure model was optimistic, in tests by up to 10 bar. "
    "Its pipe capacities and its verdict may not hold: clear the scenario again from its files."
)


class Margin(NamedTuple):
    bar: float
    source: str
    sink: str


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
        """Each node's tightest pair, tightest first, for loads by edge."""
        squares = np.append(load, 0.0) ** 2
        down, up = self.resistance * squares[self._down], self.resistance * squares[self._up]
        bounds = self.bounds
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
