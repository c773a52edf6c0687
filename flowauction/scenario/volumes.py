"""How much room a unit of energy takes in a pipe, where the entries' gases differ.

Pipes carry volume. So the auction is cleared in *flow*: energy of the network's mean gas. A
request's quantity, times its volume per unit, is its flow. Tables turn flows back into quantities.
"""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from flowauction.base.arrays import Flags, Floats
from flowauction.gas.calorific import Gases, differing_gases
from flowauction.gas.units import is_energy
from flowauction.network.elements import Pair
from flowauction.network.network import Network
from flowauction.network.routes import Routes


class Volumes(NamedTuple):
    """Factors that turn quantities into flows: the mean calorific value over a gas's own.

    They are all 1 unless gases differ.
    """

    of_request: Floats
    of_booking: Floats
    of_edge: Floats
    """For the richest gas that a request or a booking sends there.

    An edge's figures are given for that gas. So are the limits that the scenario states for it,
    which no mixture can then exceed.
    """
    by_direction: dict[Pair, float]
    """`of_edge` by tail and head, which are the same for a node. Empty unless gases differ."""
    mixed: tuple[int, ...] = ()
    """The edges that more than one gas is sent along."""

    @property
    def gases_differ(self) -> bool:
        return bool(self.by_direction)


def route_volumes(network: Network, sources: Sequence[str], sinks: Sequence[str]) -> Floats:
    """For each pair of source and sink, the factor that turns its quantity into flow."""
    return _volumes_of_pairs(_gases_that_matter(network), sources, sinks)


def volumes_of(routes: Routes, quantities: Floats) -> Volumes:
    """`quantities` are the demands of the requests, and then those of the bookings."""
    gases, wanted = _gases_that_matter(routes.network), routes.wanted
    of_pair = _volumes_of_pairs(gases, wanted.sources, wanted.sinks)
    of_request, of_booking = np.split(of_pair, [wanted.requests])
    if gases is None:
        return Volumes(of_request, of_booking, np.ones(len(routes.edges)), by_direction={})
    sent = _volumes_sent(routes, of_pair, quantities > 0)
    by_direction = {
        (edge.tail, edge.head): min(volumes, default=gases.mean / gases.leanest_at(edge.tail))
        for edge, volumes in zip(routes.edges, sent, strict=True)
    }
    return Volumes(
        of_request=of_request,
        of_booking=of_booking,
        of_edge=np.array([by_direction[edge.tail, edge.head] for edge in routes.edges]),
        by_direction=by_direction,
        mixed=tuple(k for k, volumes in enumerate(sent) if len(volumes) > 1),
    )


def _gases_that_matter(network: Network) -> Gases | None:
    """None unless gases differ and quantities are in energy."""
    return differing_gases(network) if is_energy(network.unit) else None


def _volumes_of_pairs(gases: Gases | None, sources: Sequence[str], sinks: Sequence[str]) -> Floats:
    if gases is None:
        return np.ones(len(sources))
    return np.array([gases.mean / gas for gas in map(gases.of_route, sources, sinks)], dtype=float)


def _volumes_sent(routes: Routes, of_pair: Floats, asks: Flags) -> list[set[float]]:
    """For each edge, the factors of the requests and bookings that can use it and ask for any."""
    used = routes.uses.copy().astype(float) + routes.reach
    route = np.append(routes.of_request, routes.of_booking)
    sent: list[set[float]] = [set() for _ in routes.edges]
    examples = np.flatnonzero(asks)[np.unique(route[asks], return_index=True)[1]]
    for i in examples.tolist():
        edges = used[[route[i]]].indices.tolist()
        if routes.free:
            edges += _between(routes.network, routes.wanted.sources[i], routes.wanted.sinks[i])
        for k in edges:
            sent[k].add(float(of_pair[i]))
    return sent


def _between(network: Network, source: str, sink: str) -> list[int]:
    """The edges that lie on some way from a source to a sink."""
    reached = {source, *nx.descendants(network.graph, source)}
    reaching = {sink, *nx.ancestors(network.graph, sink)}
    return [k for k, e in enumerate(network.edges) if e.tail in reached and e.head in reaching]
