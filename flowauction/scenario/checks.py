"""What is not allowed in a scenario: settings out of range, and parts that do not fit together."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from flowauction.base.errors import InputError, Problems, suggest
from flowauction.base.numbers import show
from flowauction.network.network import Network
from flowauction.network.routes import ANYWHERE, Routes, WantedRoutes, WithoutDetours, find_routes
from flowauction.scenario.options import check_options
from flowauction.scenario.products import Offer, Offers
from flowauction.scenario.requests import Bookings, Requests
from flowauction.scenario.routing import routes_for
from flowauction.scenario.tariff import ListedPrice, Tariff
from flowauction.scenario.timeline import Outage

MOST_OPEN_TERMS = 20
"""How many open-ended requests are named. Often all are, for one cause."""


class Parts(NamedTuple):
    """The parts of a scenario that must fit together. None stands for one that is unreadable."""

    options: Mapping[str, object]
    network: Network | None
    requests: Requests
    prior_names: Collection[str] | None
    bookings: Bookings
    outages: Collection[Outage]
    offers: Offers
    """The rows of the offers and of the forecast."""
    tariff: Tariff | None


def check_parts(
    parts: Parts, problems: Problems, place: str = "", known_routes: Routes | None = None
) -> Routes | None:
    """Add to `problems` all that is wrong with some parts, and return their routes, if any.

    `place` is where the options were written. `known_routes` are returned if they still fit.
    """
    network = parts.network
    options = parts.options
    routing = options.get("routing", "tree")
    if isinstance(routing, WithoutDetours):
        options = {**options, "routing": "shortest"}
    else:
        routing = str(routing)

    if network:
        with problems.catch(place):
            _check_routing(network, str(options.get("routing", "tree")))
    with problems.catch(place):
        check_options(options)
    with problems.catch():
        _check_requests(parts.requests, network.node if network else None, parts.prior_names)
    if not network:
        return None
    with problems.catch():
        _check_bookings_and_outages(network, parts.bookings, parts.outages)
    with problems.catch():
        _check_offers(network, parts.offers, routing)
    if parts.tariff:
        for fault in (*_faults_of_ends(network, parts.tariff.prices), *parts.tariff.overlaps()):
            problems.add(fault)
    with problems.catch():
        return routes_for(
            network, parts.requests, parts.bookings, parts.outages, routing, known_routes
        )
    return None


def check_true_priors(true_names: Collection[str], prior_names: Collection[str]) -> None:
    """Refuse a true prior that stands in for none of the priors."""
    problems = Problems()
    for name in true_names:
        if name not in prior_names:
            remedy = suggest(name, prior_names)
            problems.add(f'true_priors has "{name}", but priors does not. {remedy}')
    problems.check()


def check_terms_are_closed(requests: Requests) -> None:
    """Refuse a request with an open-ended term, since a bid per day gives it no total."""
    problems = Problems()
    starts, ends = requests.terms
    open_ended = np.flatnonzero(np.isinf(ends - starts))
    for request in islice(open_ended, MOST_OPEN_TERMS):
        problems.add(
            f"{requests.place(int(request))} has an open-ended term, so value_basis = "
            '"per_unit_day" gives it no total. Give it a start and an end.'
        )
    problems.check()


def _check_routing(network: Network, routing: str) -> None:
    """Refuse a meshed network, unless the scenario says how requests are routed on it."""
    if network.cycle and routing not in ("shortest", "any"):
        raise InputError(
            f'network "{network.name}" is meshed: it has the cycle {network.cycle}. Set routing = '
            '"any" to let requests split over any routes, which sells the most, or routing = '
            '"shortest" for one contractual route each.'
        )


def _check_requests(
    requests: Requests, nodes: Collection[str] | None, priors: Collection[str] | None
) -> None:
    problems = Problems()
    for request, fault in _faults_of_requests(requests, nodes, priors):
        problems.add(f"{requests.place(request)} {fault}")
    problems.check()


def _faults_of_requests(
    requests: Requests, nodes: Collection[str] | None, priors: Collection[str] | None
) -> Iterator[tuple[int, str]]:
    """Each fault in words, with the number of its request. A blank cell was reported on reading."""
    seen: set[str] = set()
    minimums, demands = requests.minimums, requests.demands
    rows = zip(requests.names, requests.sources, requests.sinks, requests.priors, strict=True)
    for i, (name, source, sink, prior) in enumerate(rows):
        if name and name in seen:
            remedy = 'call the column "shipper" if it says who sent them.'
            yield i, f"is a duplicate. Give each request its own name, or {remedy}"
        seen.add(name)
        if minimums is not None and minimums[i] > demands[i]:
            minimum, demand = show(minimums[i]), show(demands[i])
            yield i, f"has a minimum of {minimum}, above its demand of {demand}. Correct one."
        if source == sink == ANYWHERE:
            yield i, "has * at both ends. Name the entry or the exit."
        elif source and source == sink:
            yield i, f"has the same source and sink, {source}. Change one of them."
        if nodes is not None:
            for end, node in (("source", source), ("sink", sink)):
                if node and node not in nodes and node != ANYWHERE:
                    yield i, f'has unknown {end} node "{node}". {suggest(node, nodes)}'
        if priors and prior and prior not in priors:
            yield i, f'has unknown prior "{prior}". {suggest(prior, priors)}'


def _check_offers(network: Network, offers: Offers, routing: str) -> None:
    """Refuse an offer, or a row of the forecast, for a product that the network does not have."""
    if faults := list(_faults_of_ends(network, offers)):
        raise InputError(*faults)
    if offers:
        sources = tuple(offer.source for offer in offers)
        sinks = tuple(offer.sink for offer in offers)
        wanted = WantedRoutes(sources, sinks, requests=len(offers), routing=routing)
        find_routes(network, wanted, place=lambda row: f"{offers[row].place}: this product")


def _faults_of_ends(network: Network, rows: Iterable[Offer | ListedPrice]) -> Iterator[str]:
    for row in rows:
        if row.source == row.sink:
            yield f"{row.place}: source and sink are the same. Change one of them."
        for node in sorted({row.source, row.sink} - {ANYWHERE}):
            if node not in network.node:
                yield f'{row.place}: unknown point "{node}". {suggest(node, network.node)}'


def _check_bookings_and_outages(
    network: Network, bookings: Bookings, outages: Collection[Outage]
) -> None:
    problems = Problems()
    for booking in bookings:
        if booking.source == booking.sink:
            problems.add(
                f"{booking.place}: the booking has the same source and sink. Change one of them."
            )
        for node in sorted({booking.source, booking.sink} - {ANYWHERE}):
            if node not in network.node:
                remedy = suggest(node, network.node)
                problems.add(f'{booking.place}: unknown node "{node}". {remedy}')
    first_place_of_id = {outage.id: outage.place for outage in reversed(list(outages))}
    for name, place in first_place_of_id.items():
        with problems.catch(place):
            _, plain_id = network.named(name)
            if plain_id != name:
                raise InputError(
                    f'an outage needs a plain id, not "{name}". Rename the edge or node.'
                )
    problems.check()
