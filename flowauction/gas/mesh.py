"""A meshed network as conductors, whose flow follows from the pressures, and settings to choose."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.gas.fluid import GRAVITY, fluid_of
from flowauction.gas.friction import FALLS, drag_flows, pipe_flows
from flowauction.gas.steps import NO_LIMIT, node_point
from flowauction.network.elements import Arc, Capacity
from flowauction.network.network import Network

VACUUM = 0
"""The point whose pressure is 0, so that a bound is a difference too."""
Bounds = Mapping[str, tuple[float, float]]


class Link(NamedTuple):
    """Something that carries a flow between two points. That is its arc's, unless it is `inner`."""

    arc: str
    tail: int
    head: int
    least: float
    most: float
    inner: bool = False
    setting: str = ""
    """Empty for a conductor. An arc has at most one of its settings, and is else shut."""
    needs: tuple[tuple[int, int, float], ...] = ()
    """In that setting: a point's pressure, less another's, is at most so much."""


def flow_range(arc: Arc) -> tuple[float, float]:
    """A capacity that the pressure has set is left to the physics."""

    def most(capacity: Capacity | None) -> float:
        return (
            0.0 if not capacity else math.inf if capacity.origin == "pressure" else capacity.amount
        )

    return (0.0, 0.0) if arc.diameter == 0 else (-most(arc.backward), most(arc.forward))


class Mesh:
    def __init__(self, network: Network, bounds: Bounds) -> None:
        self.network, self.fluid = network, fluid_of(network.gases, network.volume)
        self.number = {name: k for k, name in enumerate(network.node, 1)}
        self.names, ranges = ["", *network.node], [(0.0, 0.0)]
        for point in (node_point(network, node) for node in network.nodes):
            least, most = bounds.get(point.name, (0.0, NO_LIMIT))
            ranges.append((max(point.lowest, least), min(point.highest, most)))
        self.conductors: list[Link] = []
        self.settings: list[Link] = []
        self.never_shut: set[str] = set()
        self._tables: list[Floats] = []
        self._rises: list[float] = []
        for arc in network.arcs:
            if any(flow_range(arc)):
                self._add(arc)
        inner = (0.0, 1.5 * max(most for _, most in ranges))
        self.lowest, self.highest = np.transpose(ranges + [inner] * (len(self.names) - len(ranges)))
        self.tables = np.reshape(self._tables, (-1, len(FALLS)))
        self.lifts = 2 * GRAVITY * self.fluid.density * np.array(self._rises)
        self.links = [*self.conductors, *self.settings]
        self.tail, self.head = (
            np.array([link[1:3] for link in self.links], dtype=int).reshape(-1, 2).T
        )

    def falls(self, flow: Floats) -> tuple[Floats, Floats]:
        """What friction takes from Φ in each conductor, and how fast that grows with the flow."""
        own, size = np.arange(len(flow)), np.abs(flow)
        piece = (self.tables[:, 1:-1] <= size[:, None]).sum(axis=1)
        start = self.tables[own, piece]
        slope = np.diff(FALLS)[piece] / (self.tables[own, piece + 1] - start)
        return np.sign(flow) * (FALLS[piece] + slope * (size - start)), slope

    def imbalance(self, pressure: Floats, flow: Floats) -> Floats:
        """The Φ that each conductor's ends have beyond what friction and the slope take."""
        count, potential = len(self.conductors), self.fluid.potential(pressure)
        start, end = potential[self.tail[:count]], potential[self.head[:count]]
        early = 0.5 - self.lifts / 11  # the exact weight, if the gas's weight grew evenly with Φ
        weight = early * self.fluid.head(start) + (1 - early) * self.fluid.head(end)
        return np.asarray(start - end - self.falls(flow[:count])[0] - self.lifts * weight)

    def _add(self, arc: Arc) -> None:
        tail, head = self.number[arc.tail], self.number[arc.head]
        start, end = (self.network.node[name].height or 0.0 for name in arc.ends)
        link = Link(arc.id, tail, head, *flow_range(arc))
        table = (
            pipe_flows(arc, self.fluid) if arc.kind == "pipe" else drag_flows(arc.loss, self.fluid)
        )
        fixed = arc.loss.fixed if arc.loss else 0.0
        if not (arc.station or fixed or arc.kind == "valve"):
            self._conduct(link, table, end - start)
            return
        link = link._replace(head=self._beside(arc, head, table, end - start, after=True))

        def allow(own: Link, setting: str, lowest: float, highest: float) -> None:
            needs = (tail, link.head, highest), (link.head, tail, -lowest)
            self.settings.append(own._replace(setting=setting, needs=needs))

        if fixed:
            self.never_shut.add(arc.id)
            allow(link._replace(least=0.0), "forwards", fixed, fixed)
            allow(link._replace(most=0.0), "backwards", -fixed, -fixed)
            allow(link._replace(least=0.0, most=0.0), "idle", -fixed, fixed)
        elif not arc.station or arc.station.bypass:
            allow(link, "bypass" if arc.station else "open", 0.0, 0.0)
        if arc.station:
            self._add_running(arc, link)

    def _add_running(self, arc: Arc, link: Link) -> None:
        station = arc.station
        assert station
        before, after = station.inlet_loss, station.outlet_loss
        inlet = self._beside(arc, link.tail, drag_flows(before, self.fluid), 0.0, after=False)
        outlet = self._beside(arc, link.head, drag_flows(after, self.fluid), 0.0, after=True)
        lost = before.fixed + after.fixed
        widest = lost + (NO_LIMIT if station.most_drop is None else station.most_drop)
        top = NO_LIMIT if station.outlet_max is None else station.outlet_max
        needs = [
            (VACUUM, inlet, -station.inlet_min - before.fixed),
            (outlet, VACUUM, top - after.fixed),
        ]
        if arc.kind == "compressor":
            needs.append((inlet, outlet, lost))
        else:
            needs += [(inlet, outlet, widest), (outlet, inlet, -lost - station.least_drop)]
        self.settings.append(
            Link(arc.id, inlet, outlet, 0.0, link.most, False, "running", tuple(needs))
        )

    def _beside(self, arc: Arc, point: int, table: Floats | None, rise: float, after: bool) -> int:
        """A point within an arc, joined to `point` by a loss or a slope that comes `after` it."""
        if table is None and not rise:
            return point
        self.names.append(self.names[point])
        ends = (len(self.names) - 1, point) if after else (point, len(self.names) - 1)
        self._conduct(Link(arc.id, *ends, -math.inf, math.inf, inner=True), table, rise)
        return len(self.names) - 1

    def _conduct(self, link: Link, table: Floats | None, rise: float) -> None:
        self.conductors.append(link)
        self._tables.append(1e30 * FALLS if table is None else table)
        self._rises.append(rise)
