"""Under free routes: the routes that a sale takes, and bookings that no routes can carry."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from flowauction.auction.market import Market
from flowauction.base.arrays import Floats
from flowauction.base.numbers import show, twelve_digits
from flowauction.constraints.free_routes import FreeRoutes, PathFlow
from flowauction.scenario.usage import Usage
from flowauction.scenario.volumes import route_volumes


class RouteTaken(NamedTuple):
    """So much of one request's flow goes through these nodes, on these days."""

    nodes: str
    flow: float
    days: str


def uncarried(market: Market) -> str | None:
    """In words, by how much and when the bookings exceed what all free routes together carry."""
    routes = market.setting.feasible.free_routes
    usage = market.rows.usage
    if not routes or not usage:
        return None
    network = usage.routes.network
    sources = [network.nodes[k].id for k in routes.commodities.source]
    sinks = [network.nodes[k].id for k in routes.commodities.sink]
    by_commodity = (routes.promised - routes.booked) / route_volumes(network, sources, sinks)
    by_span = np.bincount(routes.commodities.span, by_commodity, routes.spans)
    if not by_span.any():
        return None
    if not usage.timeline.dated:
        return f"by up to {show(by_span.max())}"
    days = usage.timeline.words(np.flatnonzero(by_span).tolist())
    return f"by up to {show(by_span.max())} ({days})"


def overbooked(market: Market) -> list[str]:
    """The notice for bookings that free routes cannot carry, if there are any."""
    excess = uncarried(market)
    if not excess:
        return []
    return [
        f"The bookings alone exceed what the network carries, {excess}. As much of them as "
        "fits is routed first."
    ]


def paths_of(routes: FreeRoutes, flow: Floats, i: int) -> list[PathFlow]:
    """Request i's part of the paths between its two points, by span and the largest first."""
    if not flow[i] > 0:
        return []
    its_commodities = set(routes.commodities_of(i).tolist())
    total = routes.members @ flow + routes.booked
    paths = [
        path._replace(flow=path.flow * flow[i] / total[path.commodity])
        for path in routes.route(flow)
        if path.commodity in its_commodities
    ]
    return sorted(paths, key=lambda path: (path.commodity, -path.flow))


def routes_taken(usage: Usage, routes: FreeRoutes, flow: Floats, i: int) -> list[RouteTaken]:
    """Request i's paths in words. Spans with the same flow on the same path are joined."""
    spans_of: dict[tuple[str, float], list[int]] = defaultdict(list)
    for path in paths_of(routes, flow, i):
        edges = [usage.routes.edges[k] for k in (path.cells // routes.spans).tolist()]
        nodes = " -> ".join([edges[0].tail, *(edge.head for edge in edges)])
        span = int(routes.commodities.span[path.commodity])
        spans_of[nodes, twelve_digits(path.flow)].append(span)
    return [
        RouteTaken(nodes, its_flow, usage.timeline.words(spans) if usage.timeline.dated else "")
        for (nodes, its_flow), spans in spans_of.items()
    ]
