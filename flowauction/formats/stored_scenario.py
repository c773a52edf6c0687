"""A whole scenario as JSON, which results and studies carry so that they need no inputs.

This is the one door to `legacy/`, through which the scenarios of release 0.1 come back.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from fractions import Fraction
from typing import Any

from flowauction.formats.reading.files import short_names
from flowauction.formats.stored_files import Json
from flowauction.gas.pressure import PressureCheck
from flowauction.gas.units import is_energy
from flowauction.legacy import format_1
from flowauction.mechanism.prior import Prior
from flowauction.network.elements import Arc, Capacity, Gas, Loss, Node, Station
from flowauction.network.network import Network
from flowauction.scenario.noticeboard import StoredNotices, Subject
from flowauction.scenario.options import OPTIONS
from flowauction.scenario.products import Offer, Offers
from flowauction.scenario.requests import Booking, Requests
from flowauction.scenario.scenario import Scenario
from flowauction.scenario.tariff import ListedPrice, Tariff
from flowauction.scenario.timeline import Outage, iso

_REQUEST_COLUMNS = "names sources sinks demands bids priors shippers reserves minimums"
_OPEN_START = -math.inf
_OPEN_END = math.inf
_BY_MEAN = "Units of energy go by their mean"
"""The words by which releases up to 0.2 told that a network's gases differ."""
_BY_MEAN_MAY_BE_UNSAFE = (
    "It was cleared at the entries' mean calorific value, which oversells lean gas. For a verdict "
    "that holds, clear the scenario again from its files."
)
_SUBJECTS = {_BY_MEAN_MAY_BE_UNSAFE: [Subject("network")], **format_1.SUBJECTS}
"""The subject of each notice about an older release. A variant without it drops the notice."""


def format_version_for(scenario: Scenario) -> int:
    """The oldest version of a result, or of a study, that holds a scenario.

    Version 3 of both adds the entries' calorific values, offers and tariffs. Release 0.2 opens all
    that have none of those.
    """
    additions = scenario.network.calorific_values, scenario.set_aside, scenario.premium
    return 3 if any(additions) or _sale_to_json(scenario) else 2


def scenario_to_json(scenario: Scenario) -> Json:
    """Everything that is needed to clear a scenario again."""
    network = asdict(scenario.network)
    if not network["calorific_values"]:
        del network["calorific_values"]
    return {key: getattr(scenario, key) for key in OPTIONS} | {
        "inputs": short_names(scenario.inputs.items()),
        "notices": scenario.notices,
        "network": network,
        "requests": _requests_to_json(scenario.requests),
        "bookings": [_with_iso_days(row) for row in scenario.bookings],
        "outages": [_with_iso_days(row) for row in scenario.outages],
        "priors": _priors_to_json(scenario.priors),
        "true_priors": _priors_to_json(scenario.true_priors),
        **_sale_to_json(scenario),
    }


def scenario_from_json(stored: Json) -> Scenario:
    """The scenario of a result or a study in any format version."""
    network = _network_from_json(stored["network"])
    options = {key: stored[key] for key in OPTIONS if key in stored}
    options["routing"] = format_1.routing_of(stored, network)
    notices = [*stored["notices"], *format_1.notices(network, options["routing"])]
    if is_energy(network.unit) and any(_BY_MEAN in notice for notice in network.notices):
        notices.append(_BY_MEAN_MAY_BE_UNSAFE)
    return Scenario(
        network=network,
        requests=_requests_from_json(stored["requests"]),
        priors=_priors_from_json(stored["priors"]),
        true_priors=_priors_from_json(stored.get("true_priors", {})),
        inputs=dict(stored["inputs"]),
        notices=StoredNotices(tuple(dict.fromkeys(notices)), _SUBJECTS),
        bookings=tuple(Booking(**_with_ordinals(row)) for row in stored.get("bookings", ())),
        outages=tuple(Outage(**_with_ordinals(row)) for row in stored.get("outages", ())),
        offers=_offers_from_json(stored.get("offers")),
        forecast=_offers_from_json(stored.get("forecast")),
        tariff=_tariff_from_json(stored["tariff"]) if "tariff" in stored else None,
        **options,
    )


def verdict_as_released(scenario: Scenario, version: str) -> PressureCheck | None:
    """The verdict that a result keeps because its release had no way to test it, if it is such."""
    return format_1.verdict_on_mesh(scenario.network, version)


def _sale_to_json(scenario: Scenario) -> Json:
    """The offers, the forecast and the tariff, as far as a scenario has them."""
    stored: Json = {}
    for key, rows in (("offers", scenario.offers), ("forecast", scenario.forecast)):
        if rows is not None:
            stored[key] = [_with_iso_days(row) for row in rows]
    if tariff := scenario.tariff:
        stored["tariff"] = {
            "prices": [_with_iso_days(row) for row in tariff.prices],
            "multipliers": tariff.multipliers,
            "seasonal_factors": tariff.seasonal_factors,
            "has_fallback": tariff.has_fallback,
        }
    return stored


def _offers_from_json(rows: list[Json] | None) -> Offers | None:
    return None if rows is None else tuple(Offer(**_with_ordinals(row)) for row in rows)


def _tariff_from_json(stored: Json) -> Tariff:
    prices = tuple(ListedPrice(**_with_ordinals(row)) for row in stored["prices"])
    return Tariff(
        prices=prices,
        multipliers=stored["multipliers"],
        seasonal_factors=stored["seasonal_factors"],
        has_fallback=stored["has_fallback"],
    )


def _requests_to_json(requests: Requests) -> Json:
    columns = {name: getattr(requests, name) for name in _REQUEST_COLUMNS.split()}
    for name, days in (("starts", requests.starts), ("ends", requests.ends)):
        columns[name] = None if days is None else [iso(day) for day in days]
    return columns


def _requests_from_json(stored: Json) -> Requests:
    columns = _fields(stored)
    for name, blank in (("starts", _OPEN_START), ("ends", _OPEN_END)):
        if columns.get(name) is not None:
            columns[name] = [_ordinal(text, blank) for text in columns[name]]
    return Requests(**columns)


def _priors_to_json(priors: Mapping[str, Prior]) -> Json:
    return {
        name: {
            "values": [str(value) for value in prior.values],
            "probabilities": [str(chance) for chance in prior.probabilities],
        }
        for name, prior in priors.items()
    }


def _priors_from_json(stored: Json) -> dict[str, Prior]:
    return {
        name: Prior(map(Fraction, prior["values"]), map(Fraction, prior["probabilities"]))
        for name, prior in stored.items()
    }


def _network_from_json(stored: Json) -> Network:
    fields = _fields(stored)
    for key in ("notices", "assumptions"):
        fields[key] = tuple(map(str, fields[key]))
    fields["nodes"] = tuple(Node(**_fields(node)) for node in fields["nodes"])
    fields["arcs"] = tuple(Arc(**_fields(arc)) for arc in fields["arcs"])
    fields["gases"] = tuple(Gas(**gas) for gas in fields.get("gases", ()))
    fields["calorific_values"] = tuple(map(tuple, fields.get("calorific_values", ())))
    return format_1.network_from(fields)


def _with_iso_days(row: Booking | Outage | Offer | ListedPrice) -> Json:
    return row._asdict() | {"start": iso(row.start), "end": iso(row.end)}


def _with_ordinals(row: Json) -> Json:
    days = {"start": _ordinal(row["start"], _OPEN_START), "end": _ordinal(row["end"], _OPEN_END)}
    return row | days


def _ordinal(text: str | None, blank: float) -> float:
    return date.fromisoformat(text).toordinal() if text else blank


def _fields(stored: Json) -> Json:
    """A stored record's fields, with lists as tuples, and each part as its class."""
    return {key: _field(key, value) for key, value in stored.items()}


def _field(key: str, value: Any) -> Any:
    if isinstance(value, list):
        return tuple(value)
    if not isinstance(value, dict):
        return value
    if key == "station":
        return Station(**_fields(value))
    if key.endswith("loss"):
        return Loss(**_fields(value))
    return Capacity(**_fields(value))
