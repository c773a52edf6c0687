"""The routes that a scenario's requests and bookings need."""

from collections.abc import Collection

from flowauction.network.network import Network
from flowauction.network.routes import Routes, WantedRoutes, find_routes
from flowauction.scenario.requests import Bookings, Requests
from flowauction.scenario.timeline import Outage


def routes_for(
    network: Network,
    requests: Requests,
    bookings: Bookings,
    outages: Collection[Outage],
    routing: str,
    known_routes: Routes | None,
) -> Routes:
    """The routes of the requests and then the bookings. These are `known_routes` if those fit."""
    can_detour = bool(network.cycle) and routing == "shortest"
    wanted = WantedRoutes(
        sources=requests.sources + tuple(booking.source for booking in bookings),
        sinks=requests.sinks + tuple(booking.sink for booking in bookings),
        requests=len(requests),
        limited=frozenset(outage.id for outage in outages),
        routing=routing,
        shut=_shut_during_terms(requests, bookings, outages) if can_detour else (),
    )
    if known_routes and known_routes.network is network and known_routes.wanted == wanted:
        return known_routes

    def place(pair: int) -> str:
        if pair < len(requests):
            return requests.place(pair)
        return f"{bookings[pair - len(requests)].place}: the booking"

    return find_routes(network, wanted, place)


def _shut_during_terms(
    requests: Requests, bookings: Bookings, outages: Collection[Outage]
) -> tuple[frozenset[str], ...]:
    """For each request and booking, the ids shut during its term. Empty if no outage shuts any."""
    closures = [outage for outage in outages if outage.capacity == 0]
    if not closures:
        return ()
    terms = list(zip(*requests.terms, strict=True))
    terms += [(booking.start, booking.end) for booking in bookings]
    return tuple(
        frozenset(outage.id for outage in closures if outage.start <= end and start <= outage.end)
        for start, end in terms
    )
