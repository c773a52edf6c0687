"""How compressors and valves are set in each span, and which pressure model applies."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.constraints.capacities import Capacities
from flowauction.constraints.convex import Convex
from flowauction.gas.circuit import Loads
from flowauction.gas.pressure import PressureCheck, group_by_stations_used
from flowauction.gas.stations import StationPlan, plan_stations
from flowauction.network.network import Network
from flowauction.scenario.usage import Usage


@runtime_checkable
class OwnPressureModel(Protocol):
    """A network from a stored result that brings the pressure model which it was cleared with."""

    def pressure_limits(self, capacities: Capacities) -> Convex:
        """Its pressure condition on the flows, for capacities with a row for each edge."""

    def pressure_verdict(self, load: Floats, version: str) -> PressureCheck:
        """Its verdict on a load by edge, in a result that the release `version` made."""


class StationConfiguration(NamedTuple):
    """Some spans in which the same pipes are open, and the stations are set alike."""

    network: Network
    plan: StationPlan
    spans: Ints


def by_direction(network: Network, by_edge: Floats) -> Loads:
    """The rows of a table by edge, looked up by tail and head."""
    return {(edge.tail, edge.head): by_edge[k] for k, edge in enumerate(network.edges)}


def hydraulic_networks(usage: Usage) -> Iterator[tuple[Network, Ints]]:
    """Each state of the network in which the gas flows differently, with its spans.

    An outage changes that only where it throttles one of several parallel pipes.
    """
    parallel = {arc.id for arcs in usage.routes.network.pools if len(arcs) > 1 for arc in arcs}
    return ((network, spans) for network, _, spans in usage.derated_networks(parallel))


def configure_stations(
    usage: Usage, demand: Floats, capacity: Floats
) -> list[StationConfiguration]:
    """The stations' settings for every request that could win, whatever its bid."""
    possible_load = usage.sold(demand) * (capacity > 0) + usage.booked
    return [
        StationConfiguration(network, plan_stations(network, directions_used), like_spans)
        for network, spans in hydraulic_networks(usage)
        for directions_used, like_spans in group_by_stations_used(
            network, by_direction(network, possible_load), spans
        )
    ]


def without_blocked(capacity: Floats, configurations: list[StationConfiguration]) -> Floats:
    """A table of capacity by edge and span, with 0 wherever a station's setting blocks an edge."""
    capacity = capacity.copy()
    for network, its_plan, spans in configurations:
        is_blocked = [(edge.tail, edge.head) in its_plan.blocked for edge in network.edges]
        capacity[np.ix_(np.flatnonzero(is_blocked), spans)] = 0.0
    return capacity
