"""A scenario: everything that one auction on a network needs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field
from functools import cached_property

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import Problems
from flowauction.base.watch import TIME_LIMIT
from flowauction.mechanism.prior import Prior
from flowauction.mechanism.prior_spread import spread_out
from flowauction.network.network import Network
from flowauction.network.routes import Routes
from flowauction.scenario.checks import (
    Parts,
    check_parts,
    check_terms_are_closed,
    check_true_priors,
)
from flowauction.scenario.field_types import check_field_types
from flowauction.scenario.labels import Labels
from flowauction.scenario.noticeboard import GivenNotices, Noticeboard, noticeboard_for
from flowauction.scenario.options import OPTIONS
from flowauction.scenario.products import Offers
from flowauction.scenario.requests import Bookings, Requests
from flowauction.scenario.reserves import Reserves, reserves_of
from flowauction.scenario.tariff import Tariff
from flowauction.scenario.timeline import Outage
from flowauction.scenario.usage import Usage
from flowauction.scenario.volumes import Volumes, volumes_of


class _Notices:
    """The field `Scenario.notices`, which a variant works out only when it is first read."""

    def __set__(self, scenario: Scenario, given: GivenNotices) -> None:
        vars(scenario)["_given_notices"] = given  # until `__post_init__` puts them on a board

    def __get__(self, scenario: Scenario | None, owner: type) -> tuple[str, ...]:
        if scenario is None:
            return ()  # this is how a dataclass asks for the default
        board: Noticeboard = vars(scenario)["_noticeboard"].updated_for(scenario)
        vars(scenario)["_noticeboard"] = board
        return board.texts


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Everything that one auction needs: a network, the requests for it, and the rules of sale.

    Get one from `load_scenario` or `make_scenario`. It cannot be changed, but
    `dataclasses.replace(scenario, reserve_price=5)` gives a variant, which is checked again.
    A variant converts nothing: its numbers are read in its own unit and on its own `value_basis`.

    Attributes:
        network: The nodes and edges, with capacities in the scenario's unit of flow.
        requests: The requests as read-only columns, such as `names`, `sources`, `sinks`,
            `demands` and `bids`.
        priors: A `Prior` for each name that the requests use. The optimal rule and simulations
            need them.
        alpha: The optimal rule's weight of revenue, from 0 to 1. The rest goes to welfare.
        value_basis: Whether a bid, or a prior's value, is the `"total"` for the whole demand, a
            price `"per_unit"` of flow, or one `"per_unit_day"`.
        reserve_price: The price per unit below which nobody is served. A request may have its own.
        routing: `"tree"` refuses a meshed network. On one, `"shortest"` gives each request one
            route, and `"any"` lets it split over all.
        pressure: Whether to `"check"` the pressure bounds after clearing, to `"enforce"` them in
            the auction, or to leave them `"off"`.
        currency: The currency of all prices.
        name: A label for the outputs.
        inputs: The SHA-256 of each file that was read, by its path.
        notices: What is allowed but may not be meant, as a tuple of sentences. A variant loses
            those that are no longer true, and gains those that have become so. One about how a
            table was read stays until what came from that table is replaced. Notices that you
            pass in are shown exactly as given.
        rule: The name of the rule that allocates and charges, such as `"optimal"` or `"vcg"`.
        ties: Whether equal bids are served in the requests' `"order"`, or `"pro_rata"`.
        clock: For the rule `"eu_clock"`, a dict with the prices `large_step` and `small_step`.
        bookings: The capacity that was sold before.
        outages: The lower limits that hold for some edges or nodes on some days.
        time_limit: The seconds that a search over discrete choices may take.
        prior_spread: How far the optimal rule widens the priors, in case they are wrong, from 0
            to 2. 0.15 is about ±15%.
        true_priors: Priors that simulations draw from, in the place of those of the same names.
        offers: How much of each product is for sale on each day, or None if only the network
            limits the sale.
        forecast: How much of each product is expected to be asked for, from which offers are
            worked out. If it is None, the requests' demands count.
        set_aside: The part of each offer, from 0 to 1, that terms of a year or more cannot have.
        tariff: The published prices that the reserve prices come from, if they do.
        premium: Whether bids and priors are on top of the reserve price, and do not include it.

    Raises:
        InputError: If a field has the wrong type or value, or the fields do not fit together.
    """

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
    notices: _Notices = _Notices()
    rule: str = "optimal"
    ties: str = "order"
    clock: Mapping[str, float] | None = None
    bookings: Bookings = ()
    outages: tuple[Outage, ...] = ()
    time_limit: float = TIME_LIMIT
    prior_spread: float = 0.0
    true_priors: Mapping[str, Prior] = field(default_factory=dict)
    offers: Offers | None = None
    forecast: Offers | None = None
    set_aside: float = 0.0
    tariff: Tariff | None = None
    premium: bool = False

    # These two are fields so that `replace` hands them on to a variant.
    _routes: Routes | None = None
    _noticeboard: Noticeboard | None = None
    _place: InitVar[str] = ""
    """Where the options were written, for the messages about them."""

    def __post_init__(self, _place: str) -> None:
        check_field_types(self)
        parts = Parts(
            options={key: getattr(self, key) for key in OPTIONS},
            network=self.network,
            requests=self.requests,
            prior_names=self.priors,
            bookings=self.bookings,
            outages=self.outages,
            offers=(*(self.offers or ()), *(self.forecast or ())),
            tariff=self.tariff,
        )
        problems = Problems()
        routes = check_parts(parts, problems, _place, self._routes)
        with problems.catch():
            check_true_priors(self.true_priors, self.priors)
        if str(self.value_basis) == "per_unit_day":
            with problems.catch():
                check_terms_are_closed(self.requests)
        problems.check()
        if self.tariff:
            _ = self.reserves  # refuses a request that has no price

        object.__setattr__(self, "_routes", routes)
        board = noticeboard_for(self, vars(self).pop("_given_notices"), self._noticeboard)
        object.__setattr__(self, "_noticeboard", board)

    def __repr__(self) -> str:
        sizes = {
            "nodes": len(self.network.nodes),
            "requests": len(self.requests),
            "priors": len(self.priors),
            "true_priors": len(self.true_priors),
            "bookings": len(self.bookings),
            "outages": len(self.outages),
            "offers": len(self.offers or ()),
            "forecast": len(self.forecast or ()),
            "prices": len(self.tariff.prices) if self.tariff else 0,
        }
        words = [f"{part}: {size:,}" for part, size in sizes.items() if size]
        for key in OPTIONS:
            value = getattr(self, key)
            is_default = value == getattr(Scenario, key)
            if key == "rule" or (key != "name" and not is_default):
                words.append(f"{key}={value!r}")
        return f"<Scenario {self.name!r} on {self.network.name!r}, {', '.join(words)}>"

    @property
    def routes(self) -> Routes:
        """The edges that each request and each booking uses."""
        assert self._routes
        return self._routes

    @property
    def is_only_a_forecast(self) -> bool:
        """Whether it has a forecast but no request, which is enough to work out offers."""
        return self.forecast is not None and not len(self.requests)

    @property
    def by_span(self) -> bool:
        """Whether loads are counted span by span, in `usage`.

        They are with terms, bookings, outages, entry or exit capacity, or free routes.
        """
        has_terms = self.requests.starts is not None
        has_entry_or_exit = self.routes.side.any()
        return bool(
            has_terms or self.bookings or self.outages or has_entry_or_exit or self.routes.free
        )

    @cached_property
    def usage(self) -> Usage:
        """The capacity and the booked load of each edge, in each span of days."""
        return Usage(self.routes, self.requests, self.bookings, self.outages, self.volumes)

    @cached_property
    def volumes(self) -> Volumes:
        """The factors that turn quantities into flows, which are 1 unless gases differ."""
        booked = [booking.quantity for booking in self.bookings]
        return volumes_of(self.routes, np.append(self.requests.demands, booked))

    @property
    def reserves(self) -> Floats:
        """Each request's reserve price per unit: its own, the tariff's, or else the scenario's."""
        return self._reserves.price.copy()

    @property
    def reserve_origins(self) -> tuple[str, ...]:
        """How each request's reserve price came about, in words."""
        return tuple(self._reserves.origin)

    @cached_property
    def _reserves(self) -> Reserves:
        return reserves_of(self)

    @cached_property
    def designed_priors(self) -> Mapping[str, Prior]:
        """The priors that the optimal rule is designed for: `priors`, widened by `prior_spread`."""
        if not self.prior_spread:
            return self.priors
        return {name: spread_out(prior, self.prior_spread) for name, prior in self.priors.items()}

    def why_no_priors(self) -> str | None:
        """The reason why some request has no prior, as a clause, or None if all have one."""
        if all(name in self.priors for name in self.requests.priors):
            return None
        if not self.priors:
            return "the scenario has none"
        if not any(self.requests.priors):
            return 'the requests have no column "prior"'
        first_without = self.requests.priors.index("")
        return f"{self.requests.place(first_without)} has none"

    @property
    def labels(self) -> Labels:
        """The words for the scenario's units of flow, price and money."""
        return Labels(
            unit=self.network.unit,
            currency=self.currency,
            per_unit=self.value_basis != "total",
            per_day=self.value_basis == "per_unit_day",
            premium=self.premium,
        )
