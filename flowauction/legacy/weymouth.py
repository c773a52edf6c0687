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
from flowauction.gas.stations import MARGIN_TOLERANCE
from flowauction.network.network import Network

ACTIVE = ("compressor", "control valve")
LEVEL = 50
"""Heights within so many metres of each other count as level ground."""
CLOSED = -1
"""In the place of an edge's number. It reads the 0 that is appended to the loads."""


class Margin(NamedTuple):
    """By how many bar gas from `source` arrives above the lowest pressure of `sink`."""

    bar: float
    source: str
    sink: str


class _Arrival(NamedTuple):
    """The lowest squared pressure with which gas comes to a node from one neighbour."""

    squared_pressure: float
    source: str
    neighbour: str


class Zones:
    """The zones of a network for which `why_no_pressure` has no objection."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.graph: nx.Graph[str] = nx.Graph()
        self.graph.add_nodes_from(network.node)
        for arc in network.arcs:
            if arc.kind not in ACTIVE:
                self.graph.add_edge(arc.tail, arc.head, resistance=arc.resistance or 0.0)
        self.edge_number = {(edge.tail, edge.head): k for k, edge in enumerate(network.edges)}
        self.bounds = {n.id: (n.pressure_min or 0.0, n.pressure_max or 0.0) for n in network.nodes}
        self._links: list[tuple[str, str]] = list(nx.dfs_edges(self.graph))
        """Each from a parent to its child."""
        self._resistance = np.array([self.graph.edges[link]["resistance"] for link in self._links])
        self._down = [self.edge_number.get(link, CLOSED) for link in self._links]
        self._up = [self.edge_number.get(link[::-1], CLOSED) for link in self._links]

    def firm_margins(self, load: Floats) -> list[Margin]:
        """Each node's least margin from any source, least first, for loads by edge."""
        squares = np.append(load, 0.0) ** 2
        fall_down = (self._resistance * squares[self._down]).tolist()
        fall_up = (self._resistance * squares[self._up]).tolist()
        # The two lowest are kept, as gas never turns back to the neighbour that it came from.
        arrivals: dict[str, list[_Arrival]] = {name: [] for name in self.bounds}

        def pass_on(node: str, to: str, fall: float) -> None:
            _, highest = self.bounds[node]
            passing = [arrival[:2] for arrival in arrivals[node] if arrival.neighbour != to]
            square, source = min([(highest**2, node), *passing])
            arrivals[to] = sorted([*arrivals[to], _Arrival(square - fall, source, node)])[:2]

        for (parent, child), fall in zip(self._links[::-1], fall_up[::-1], strict=True):
            pass_on(child, parent, fall)
        for (parent, child), fall in zip(self._links, fall_down, strict=True):
            pass_on(parent, child, fall)
        margins = []
        for sink, lowest_first in arrivals.items():
            if lowest_first:
                square, source, _ = lowest_first[0]
                pressure = math.copysign(math.sqrt(abs(square)), square)
                margins.append(Margin(pressure - self.bounds[sink][0], source, sink))
        return sorted(margins)

    def check(self, load: Floats) -> PressureCheck:
        """The verdict on some loads by edge."""
        margins = self.firm_margins(load)
        if not margins:
            return PressureCheck(True, notes=self.warnings())
        bar, source, sink = margins[0]
        return PressureCheck(
            safe=bar >= -MARGIN_TOLERANCE,
            source=source,
            sink=sink,
            margin=bar,
            notes=self.warnings(),
        )

    def warnings(self) -> tuple[str, ...]:
        """The assumptions that the network breaks."""
        broken = list(self.network.assumptions)
        node = self.network.node
        zones = nx.connected_components(self.graph)
        rise = max(np.ptp([node[name].height or 0.0 for name in zone]) for zone in zones)
        if rise > LEVEL:
            broken.append(
                f"Heights differ by {rise:,.0f} m within a zone, but pressure is worked out for "
                "level ground. Allow about 0.4 bar for each 100 m of climb."
            )
        return (*broken, *self.contradictions())

    def contradictions(self) -> list[str]:
        """The warning that even the idle network fails, if it does."""
        return [
            f"{source} and {sink} share a zone, but their pressure bounds do not overlap, so even "
            "an idle network fails. Correct the bounds, or add the control valve between them."
            for bar, source, sink in self.firm_margins(np.zeros(len(self.edge_number)))[:1]
            if bar < -MARGIN_TOLERANCE
        ]
