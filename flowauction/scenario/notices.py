"""The notices that follow from a scenario's fields: what is allowed, but may not be meant."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from flowauction.base.arrays import Flags, Floats
from flowauction.base.errors import InputError, listing
from flowauction.base.numbers import show
from flowauction.base.tolerances import ROUNDING
from flowauction.gas.capacity import shut_by_pressure
from flowauction.network.elements import Node
from flowauction.rules import RULES
from flowauction.rules.points import ByPoint
from flowauction.scenario.products import Offers, are_long, lacks_offer
from flowauction.scenario.requests import Requests
from flowauction.scenario.reserves import COMMON

if TYPE_CHECKING:
    from flowauction.scenario.scenario import Scenario

FAR_ABOVE = 2.0
"""A bid of more than this many times a prior's highest value is likely to be in another unit."""
MOST_LOST_TO_ROUNDING = 0.05
"""The part of the bids' worth that rounding down to the priors may take without a notice."""
MOST_BELOW_PRIORS = 0.1
"""The part of the bids that may lie below their priors without a notice."""
NO_VALUE_BASIS = (
    'value_basis is not set, so bids and priors count as "total": each is for a whole demand. '
    'Set that, or "per_unit" if they are prices.'
)
NO_REQUESTS_TO_SELL = "There is no request, so offers can be worked out, but nothing can be sold."
_OFFERS_ARE_GIVEN = "The offers are given, so the forecast has no effect on a sale."
_NO_OFFERS_ARE_SOLD = "The forecast serves to work out offers. Only the EU's rules sell those."
FORECAST_IS_IDLE = (NO_REQUESTS_TO_SELL, _OFFERS_ARE_GIVEN, _NO_OFFERS_ARE_SOLD)
"""The notices that a sale makes no use of the forecast."""


def derived_notices(scenario: Scenario, basis_is_assumed: bool) -> tuple[str, ...]:
    """The notices that are true of a scenario, wherever it came from, in the order shown.

    `basis_is_assumed` says that its file left `value_basis` out.
    """
    notices = [
        *scenario.network.notices,
        *shut_by_pressure(scenario.network, scenario.routes.directions()),
        *_of_bookings(scenario),
        *_of_mesh(scenario),
        *_of_gases(scenario),
        *_of_reversed_requests(scenario),
        *_of_names_alike(scenario),
        *_of_idle_limits(scenario),
        *_of_offers(scenario),
        *_of_tariff(scenario),
        *_of_bids(scenario),
    ]
    if basis_is_assumed and (scenario.requests.demands != 1).any():
        notices.append(NO_VALUE_BASIS)
    return tuple(notices)


def _of_bookings(scenario: Scenario) -> Iterator[str]:
    if not scenario.bookings:
        return
    try:
        oversold = scenario.usage.oversold()
    except InputError:  # too large to clear, which the auction will say
        return
    if oversold:
        yield (
            "The bookings alone exceed these limits, so nothing is sold that adds to them: "
            f"{listing(oversold, 5)}."
        )


def _of_mesh(scenario: Scenario) -> Iterator[str]:
    if scenario.network.cycle:
        kind = "free" if scenario.routes.free else "shortest paths"
        yield f"The network is meshed: routes are {kind}, contractual, not physical."


def _of_gases(scenario: Scenario) -> Iterator[str]:
    volumes = scenario.volumes
    if not volumes.gases_differ:
        return
    values = [value for _, value in scenario.network.calorific_values]
    yield (
        f"Calorific values range from {min(values):.2f} to {max(values):.2f} MJ/m³. A request "
        "loads the pipes by that of its entry, and exit capacity by the leanest that can reach it."
    )
    if volumes.mixed_edges:
        names = dict.fromkeys(scenario.routes.edges[edge].id for edge in volumes.mixed_edges)
        yield (
            f"Several gases share these limits: {listing(names, 5)}. Their capacities, flows and "
            "prices are given for the richest, so leaner gas counts for more than its energy. "
            "That holds for a limit in [capacity] or an outage too."
        )
    if scenario.network.cycle:
        yield "The flows of a steady state are given for gas of the entries' mean calorific value."


def _of_reversed_requests(scenario: Scenario) -> Iterator[str]:
    requests = scenario.requests
    entries = {node.id for node in scenario.network.nodes if node.kind == "entry"}
    exits = {node.id for node in scenario.network.nodes if node.kind == "exit"}
    rows = zip(requests.names, requests.sources, requests.sinks, strict=True)
    names = [name for name, source, sink in rows if source in exits or sink in entries]
    if names:
        yield f"These start at an exit or end at an entry, with no limit there: {listing(names)}."


def _of_names_alike(scenario: Scenario) -> Iterator[str]:
    spellings = defaultdict(list)
    for name in scenario.network.node:
        spellings[name.casefold()].append(f'"{name}"')
    twins = [" and ".join(names) for names in spellings.values() if len(names) > 1]
    if twins:
        yield f"These differ only in case, but are separate nodes: {listing(twins, 4)}."


def _of_idle_limits(scenario: Scenario) -> Iterator[str]:
    """A notice for each limit on a node at which gas only passes, so that it limits nothing."""
    network, wanted = scenario.network, scenario.routes.wanted
    ends = {*wanted.sources, *wanted.sinks}
    if not ends:
        return
    for node in network.nodes:
        is_limited = node.id in wanted.limited or _has_stated_limit(node)
        if not is_limited or node.id in ends or not network.graph.out_degree(node.id):
            continue
        incoming = [edge.id for edge in network.edges if edge.head == node.id]
        if incoming:
            yield (
                f"The limit on {node.id} holds only for gas that enters or leaves there, and "
                f"none does. To limit what passes, limit {listing(incoming)}."
            )


def _has_stated_limit(node: Node) -> bool:
    """Whether a node has a limit other than the one that its network gives an entry or exit."""
    return node.limit is not None and (node.kind == "node" or node.limit.origin == "override")


def _of_offers(scenario: Scenario) -> Iterator[str]:
    requests = scenario.requests
    is_long = are_long(requests)
    if scenario.set_aside and len(requests) and not is_long.any():
        yield "set_aside has no effect, as no request has a term of 365 days or more."
    elif scenario.set_aside and scenario.offers is None and scenario.forecast is None:
        yield (
            "Without offers or a forecast, set_aside is a part of at most the requests' own "
            "demands. So it cuts long and undated terms even where the network has room."
        )

    if scenario.offers is not None:
        yield from _without_offer(requests, scenario.offers, "offered")
    if scenario.forecast is None:
        return
    if not len(requests):
        yield NO_REQUESTS_TO_SELL
    elif scenario.offers is not None:
        yield _OFFERS_ARE_GIVEN
    elif issubclass(RULES[scenario.rule], ByPoint):
        yield from _without_offer(requests, scenario.forecast, "forecast")
    elif scenario.set_aside:
        yield from _without_offer(requests, scenario.forecast, "forecast", among=is_long)
    else:
        yield _NO_OFFERS_ARE_SOLD


def _without_offer(
    requests: Requests, rows: Offers, verb: str, among: Flags | None = None
) -> Iterator[str]:
    """The notice of the requests, of all or `among` some, that some rows leave nothing on a day."""
    gets_nothing = np.logical_and(lacks_offer(requests, rows), True if among is None else among)
    if names := list(compress(requests.names, gets_nothing)):
        yield (
            f"These get nothing, as their product is not {verb} on every day of their term: "
            f"{listing(names)}."
        )


def _of_tariff(scenario: Scenario) -> Iterator[str]:
    if not scenario.tariff:
        return
    is_unlisted = [origin == COMMON for origin in scenario.reserve_origins]
    names = list(compress(scenario.requests.names, is_unlisted))
    if names:
        yield f"The tariff has no price for these, so reserve_price holds: {listing(names)}."


def _of_bids(scenario: Scenario) -> Iterator[str]:
    """The notices of bids that fit their priors badly. Only the optimal rule minds that."""
    requests = scenario.requests
    bids = requests.bids
    if scenario.rule != "optimal" or bids is None or scenario.why_no_priors():
        return
    rounded, highest = _place_in_priors(scenario, bids)
    has_bid = ~np.isnan(bids)
    is_below = has_bid & np.isnan(rounded)
    is_far_above = bids > FAR_ABOVE * highest

    def in_words(chosen: Flags) -> str:
        names = listing([requests.names[i] for i in np.flatnonzero(chosen)], 3)
        return f"{chosen.sum():,} of {has_bid.sum():,} bids ({names})"

    if is_far_above.any():
        yield (
            f"{in_words(is_far_above)} lie far above their priors, and count as the highest value "
            "there. Check that bids and priors have the same unit."
        )
    if is_below.sum() > MOST_BELOW_PRIORS * has_bid.sum():
        yield (
            f"{in_words(is_below)} lie below their priors, and get nothing. Check their unit, or "
            "widen the priors before the next auction."
        )
    fits = has_bid & ~is_below & ~is_far_above
    units_bid_for = np.ones(len(bids)) if scenario.value_basis == "total" else requests.demands
    worth = bids[fits] @ units_bid_for[fits]
    if not worth:
        return
    part_lost = float(1 - rounded[fits] @ units_bid_for[fits] / worth)
    if part_lost > MOST_LOST_TO_ROUNDING:
        yield (
            f"Rounding down to the priors' values takes {show(100 * part_lost, 2)}% off the "
            "bids. Finer priors, or prior_spread, would lose less in the next auction."
        )


def _place_in_priors(scenario: Scenario, bids: Floats) -> tuple[Floats, Floats]:
    """Each bid rounded down to its prior, or NaN below it; and that prior's highest value."""
    requests_by_prior = defaultdict(list)
    for request, name in enumerate(scenario.requests.priors):
        requests_by_prior[name].append(request)
    rounded = np.zeros(len(bids))
    highest = np.zeros(len(bids))
    for name, members in requests_by_prior.items():
        values = np.array([float(value) for value in scenario.designed_priors[name].values])
        values_reached = values.searchsorted(bids[members] * (1 + ROUNDING), "right")
        rounded[members] = np.where(values_reached > 0, values[values_reached - 1], np.nan)
        highest[members] = values[-1]
    return rounded, highest
