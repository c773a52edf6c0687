"""A scenario: everything that one auction on a network needs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import Problems, suggest
from flowauction.base.watch import TIME_LIMIT
from flowauction.mechanism.prior import Prior
from flowauction.mechanism.prior_spread import spread_out
from flowauction.network.network import Network
from flowauction.network.routes import AS_IN_0_1, Routes, Wanted, find_routes
from flowauction.scenario.checks import check_calendar, check_options, check_requests, check_routing
from flowauction.scenario.labels import Labels
from flowauction.scenario.requests import Bookings, Requests
from flowauction.scenario.timeline import Outage
from flowauction.scenario.usage import Usage
from flowauction.scenario.volumes import Volumes, volumes_of

OPTIONS = (
    "alpha",
    "value_basis",
    "reserve_price",
    "routing",
    "pressure",
    "currency",
    "name",
    "rule",
    "ties",
    "clock",
    "time_limit",
    "prior_spread",
)


@dataclass(frozen=True, eq=False)
class Scenario:
    """Made by `load_scenario` or `make_scenario`; `dataclasses.replace` gives a variant."""

    network: Network
    requests: Requests
    priors: Mapping[str, Prior] = field(default_factory=dict)
    alpha: float | None = None
    value_basis: str = "total"
    reserve_price: float = 0.0
    routing: str = "tree"
    pressure: str = "check"
    currency: str = ""
    name: str = "scenario"
    inputs: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read, by its path."""
    notices: tuple[str, ...] = ()
    rule: str = "optimal"
    ties: str = "order"
    clock: Mapping[str, float] | None = None
    bookings: Bookings = ()
    outages: tuple[Outage, ...] = ()
    time_limit: float = TIME_LIMIT
    prior_spread: float = 0.0
    true_priors: Mapping[str, Prior] = field(default_factory=dict)
    """Simulations draw from these in the place of the priors of the same names."""
    _routes: Routes | None = field(default=None, repr=False)
    """A variant takes them over, unless it has another network or other requests."""

    def __post_init__(self) -> None:
        problems = Problems()
        with problems.catch():
            check_options(
                vars(self) | ({"routing": "shortest"} if self.routing == AS_IN_0_1 else {})
            )
        with problems.catch():
            check_routing(self.network, self.routing)
        with problems.catch():
            check_requests(self.requests, self.network.node, self.priors or None)
        with problems.catch():
            check_calendar(self.network, self.bookings, self.outages)
        with problems.catch():
            parts = self.network, self.requests, self.bookings, self.outages
            object.__setattr__(self, "_routes", routes_for(*parts, self._routes, self.routing))
        for name in (name for name in self.true_priors if name not in self.priors):
            problems.add(
                f'true_priors has "{name}", but priors does not. {suggest(name, self.priors)}'
            )
        days = self.requests.terms[1] - self.requests.terms[0]
        for i in np.flatnonzero(np.isinf(days) & (self.value_basis == "per_unit_day"))[:20]:
            problems.add(
                f"{self.requests.place(int(i))} has an open-ended term, so value_basis = "
                '"per_unit_day" gives it no total. Give it a start and an end.'
            )
        problems.check()

    @property
    def routes(self) -> Routes:
        assert self._routes
        return self._routes

    @property
    def by_span(self) -> bool:
        """Whether there is more to an edge than its capacity, and the routes that share it."""
        dated = self.requests.starts is not None
        return bool(
            dated or self.bookings or self.outages or self.routes.side.any() or self.routes.free
        )

    @cached_property
    def usage(self) -> Usage:
        return Usage(self.routes, self.requests, self.bookings, self.outages, self.volumes)

    @cached_property
    def volumes(self) -> Volumes:
        booked = [booking.quantity for booking in self.bookings]
        return volumes_of(self.routes, np.append(self.requests.demands, booked))

    @property
    def reserves(self) -> Floats:
        """Each request's reserve price."""
        own = self.requests.reserves
        shared = np.full(len(self.requests), float(self.reserve_price))
        return shared if own is None else np.where(np.isnan(own), shared, own)

    @cached_property
    def designed_priors(self) -> Mapping[str, Prior]:
        """Those that the optimal auction is made for."""
        if not self.prior_spread:
            return self.priors
        return {name: spread_out(prior, self.prior_spread) for name, prior in self.priors.items()}

    def why_no_priors(self) -> str | None:
        """None if every request has one."""
        if all(name in self.priors for name in self.requests.priors):
            return None
        if not self.priors:
            return "the scenario has none"
        if not any(self.requests.priors):
            return 'the requests have no column "prior"'
        return f"{self.requests.place(self.requests.priors.index(''))} has none"

    @property
    def labels(self) -> Labels:
        return Labels(
            self.network.unit,
            self.currency,
            self.value_basis != "total",
            self.value_basis == "per_unit_day",
        )


def routes_for(
    network: Network,
    requests: Requests,
    bookings: Bookings = (),
    outages: Collection[Outage] = (),
    known: Routes | None = None,
    routing: str = "shortest",
) -> Routes:
    shut: tuple[frozenset[str], ...] = ()
    closing = [row for row in outages if not row.capacity]
    if closing and network.cycle and routing == "shortest":
        terms = [*zip(*requests.terms, strict=True), *((row.start, row.end) for row in bookings)]
        shut = tuple(
            frozenset(row.id for row in closing if row.start <= end and start <= row.end)
            for start, end in terms
        )
    wanted = Wanted(
        requests.sources + tuple(row.source for row in bookings),
        requests.sinks + tuple(row.sink for row in bookings),
        len(requests),
        frozenset(outage.id for outage in outages),
        routing,
        shut,
    )
    if known and known.network is network and known.wanted == wanted:
        return known

    def place(i: int) -> str:
        return (
            requests.place(i)
            if i < len(requests)
            else f"{bookings[i - len(requests)].place}: the booking"
        )

    return find_routes(network, wanted, place)
