"""A meshed network as conductors, whose flow follows from the pressures, and settings to choose."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.gas.fluid import GRAVITY, fluid_of
from flowauction.gas.friction import FALLS, FRICTIONLESS_FLOWS, arc_flows, drag_flows, flow_limit
from flowauction.gas.steps import NO_LIMIT, node_point
from flowauction.network.elements import Arc, Station
from flowauction.network.network import Network

VACUUM = 0
"""The point whose pressure is 0, so that a bound is a difference too."""
Bounds = Mapping[str, tuple[float, float]]
"""The lowest and the highest pressure in bar, by the id of a node."""

_INNER_HEADROOM = 1.5
"""A point within an arc may have this many times the highest bound of a node, which is ample."""
_LIFT_SKEW = 11
"""The tail's part in the mean head of a slope is a half, less the lift over this.

That would be exact if the gas's weight grew evenly with Φ.
"""


class Difference(NamedTuple):
    """The condition that the pressure at point `high`, less that at `low`, is `at_most` bar."""

    high: int
    low: int
    at_most: float


class Link(NamedTuple):
    """A conductor or a setting, which carries from `least` to `most` between two points."""

    arc: str
    tail: int
    head: int
    least: float
    most: float
    inner: bool = False
    """Whether it is only a loss or a slope within its arc. If not, its flow is the arc's."""
    setting: str = ""
    """Empty for a conductor. An arc has at most one of its settings, and is else shut."""
    needs: tuple[Difference, ...] = ()
    """What the pressures have to meet in that setting."""


def flow_range(arc: Arc) -> tuple[float, float]:
    """The least and the most that an arc may carry from its tail to its head."""
    if arc.diameter == 0:
        return 0.0, 0.0
    return -flow_limit(arc.backward), flow_limit(arc.forward)


class Mesh:
    """A network as points and links, with its nodes' pressure bounds narrowed to `bounds`.

    The points are VACUUM, the nodes, and then the points within arcs. The links are the
    conductors, and then the settings.
    """

    def __init__(self, network: Network, bounds: Bounds) -> None:
        self.network = network
        self.fluid = fluid_of(network.gases, network.volume)
        self.number = {name: k for k, name in enumerate(network.node, VACUUM + 1)}
        """The index of each node's point."""
        self.node_points = slice(VACUUM + 1, VACUUM + 1 + len(network.nodes))
        self.names = ["", *network.node]
        """For each point, the id of the node that it is, or lies beside."""
        self.conductors: list[Link] = []
        self.settings: list[Link] = []
        self.never_shut: set[str] = set()
        """The arcs that must have one of their settings."""
        self._tables: list[Floats] = []
        self._rises: list[float] = []
        for arc in network.arcs:
            if any(flow_range(arc)):
                self._add_arc(arc)

        self.lowest, self.highest = np.transpose(self._pressure_ranges(bounds))
        self.tables = np.reshape(self._tables, (-1, len(FALLS)))
        """For each conductor, the flow that causes each of FALLS."""
        self.lifts = 2 * GRAVITY * self.fluid.density * np.array(self._rises)
        """For each conductor, the Φ that its climb costs for each unit of `Fluid.head`."""
        self.links = [*self.conductors, *self.settings]
        self.tail = np.array([link.tail for link in self.links], dtype=int)
        self.head = np.array([link.head for link in self.links], dtype=int)

    def falls(self, flow: Floats) -> tuple[Floats, Floats]:
        """What friction takes from Φ in each conductor, and how fast that grows with the flow."""
        conductors = np.arange(len(flow))
        size = np.abs(flow)
        piece = (self.tables[:, 1:-1] <= size[:, None]).sum(axis=1)
        piece_start = self.tables[conductors, piece]
        slope = np.diff(FALLS)[piece] / (self.tables[conductors, piece + 1] - piece_start)
        return np.sign(flow) * (FALLS[piece] + slope * (size - piece_start)), slope

    def imbalance(self, pressure: Floats, flow: Floats) -> Floats:
        """The Φ that each conductor's ends differ by, beyond what friction and the slope take."""
        count = len(self.conductors)
        potential = self.fluid.potential(pressure)
        start = potential[self.tail[:count]]
        end = potential[self.head[:count]]
        fall, _ = self.falls(flow[:count])
        start_part = 0.5 - self.lifts / _LIFT_SKEW
        mean_head = start_part * self.fluid.head(start) + (1 - start_part) * self.fluid.head(end)
        return np.asarray(start - end - fall - self.lifts * mean_head)

    def _pressure_ranges(self, bounds: Bounds) -> list[tuple[float, float]]:
        """The lowest and the highest pressure of each point, in bar."""
        ranges = [(0.0, 0.0)]
        for node in self.network.nodes:
            point = node_point(self.network, node)
            lowest, highest = bounds.get(node.id, (0.0, NO_LIMIT))
            ranges.append((max(point.lowest, lowest), min(point.highest, highest)))
        inner_range = (0.0, _INNER_HEADROOM * max(highest for _, highest in ranges))
        return ranges + [inner_range] * (len(self.names) - len(ranges))

    def _add_arc(self, arc: Arc) -> None:
        """Add an arc as a conductor, or else as settings with its drag and its slope after them."""
        node = self.network.node
        rise = (node[arc.head].height or 0.0) - (node[arc.tail].height or 0.0)
        table = arc_flows(arc, self.fluid)
        least, most = flow_range(arc)
        tail, head = self.number[arc.tail], self.number[arc.head]
        link = Link(arc=arc.id, tail=tail, head=head, least=least, most=most)
        if not (arc.station or arc.fixed_loss or arc.kind == "valve"):
            self._add_conductor(link, table, rise)
            return

        link = link._replace(head=self._point_before(head, arc.id, table, rise))
        if arc.fixed_loss:
            loss = arc.fixed_loss
            self.never_shut.add(arc.id)
            self._add_setting(link._replace(least=0.0), "forwards", drops=(loss, loss))
            self._add_setting(link._replace(most=0.0), "backwards", drops=(-loss, -loss))
            self._add_setting(link._replace(least=0.0, most=0.0), "idle", drops=(-loss, loss))
        elif not arc.station:
            self._add_setting(link, "open", drops=(0.0, 0.0))
        elif arc.station.bypass:
            self._add_setting(link, "bypass", drops=(0.0, 0.0))
        if arc.station:
            self._add_running(link, arc.station, arc.kind)

    def _add_setting(self, link: Link, setting: str, drops: tuple[float, float]) -> None:
        """Add a setting in which the pressure drops along a link by between two amounts in bar."""
        least_drop, most_drop = drops
        needs = (
            Difference(high=link.tail, low=link.head, at_most=most_drop),
            Difference(high=link.head, low=link.tail, at_most=-least_drop),
        )
        self.settings.append(link._replace(setting=setting, needs=needs))

    def _add_running(self, link: Link, station: Station, kind: str) -> None:
        """Add the setting in which a station runs, between the drags of its inlet and outlet."""
        inlet_loss, outlet_loss = station.inlet_loss, station.outlet_loss
        inlet = self._point_after(link.tail, link.arc, drag_flows(inlet_loss, self.fluid))
        outlet = self._point_before(link.head, link.arc, drag_flows(outlet_loss, self.fluid))
        outlet_max = NO_LIMIT if station.outlet_max is None else station.outlet_max
        needs = [
            Difference(high=VACUUM, low=inlet, at_most=-station.inlet_min - inlet_loss.fixed),
            Difference(high=outlet, low=VACUUM, at_most=outlet_max - outlet_loss.fixed),
        ]
        fixed_losses = inlet_loss.fixed + outlet_loss.fixed
        if kind == "compressor":
            needs.append(Difference(high=inlet, low=outlet, at_most=fixed_losses))
        else:
            most_drop = NO_LIMIT if station.most_drop is None else station.most_drop
            needs += [
                Difference(high=inlet, low=outlet, at_most=fixed_losses + most_drop),
                Difference(high=outlet, low=inlet, at_most=-fixed_losses - station.least_drop),
            ]
        self.settings.append(
            link._replace(tail=inlet, head=outlet, least=0.0, setting="running", needs=tuple(needs))
        )

    def _point_before(self, point: int, arc: str, table: Floats | None, rise: float = 0.0) -> int:
        """A new point from which a drag or a slope leads to `point`; without either, `point`."""
        if table is None and not rise:
            return point
        inner = self._new_point_beside(point)
        self._add_conductor(_inner_link(arc, inner, point), table, rise)
        return inner

    def _point_after(self, point: int, arc: str, table: Floats | None) -> int:
        """A new point to which a drag leads from `point`; without a drag, `point`."""
        if table is None:
            return point
        inner = self._new_point_beside(point)
        self._add_conductor(_inner_link(arc, point, inner), table, rise=0.0)
        return inner

    def _new_point_beside(self, point: int) -> int:
        self.names.append(self.names[point])
        return len(self.names) - 1

    def _add_conductor(self, link: Link, table: Floats | None, rise: float) -> None:
        self.conductors.append(link)
        self._tables.append(FRICTIONLESS_FLOWS if table is None else table)
        self._rises.append(rise)


def _inner_link(arc: str, tail: int, head: int) -> Link:
    return Link(arc=arc, tail=tail, head=head, least=-math.inf, most=math.inf, inner=True)
