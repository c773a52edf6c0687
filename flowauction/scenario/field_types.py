"""The types that a scenario's fields must have, for one that is made or changed in Python."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from flowauction.base.errors import InputError, Problems
from flowauction.mechanism.prior import Prior
from flowauction.network.network import Network
from flowauction.scenario.products import Offer
from flowauction.scenario.requests import Booking, Requests
from flowauction.scenario.tariff import Tariff
from flowauction.scenario.timeline import Outage

if TYPE_CHECKING:
    from flowauction.scenario.scenario import Scenario

_FROM_A_SCENARIO = "Give those of a scenario, or give a DataFrame to make_scenario."
_PRIORS_BY_NAME = "Give a dict with a flowauction.Prior for each name, or {} for none."
_REMEDIES = {
    "network": "Give one from load_network, or give a graph or a DataFrame to make_scenario.",
    "requests": _FROM_A_SCENARIO,
    "priors": _PRIORS_BY_NAME,
    "true_priors": _PRIORS_BY_NAME,
    "inputs": "Give a dict with the SHA-256 of each path, both as text.",
    "bookings": f"{_FROM_A_SCENARIO} For none, give ().",
    "outages": f"{_FROM_A_SCENARIO} For none, give ().",
    "offers": f"{_FROM_A_SCENARIO} For none, give None.",
    "forecast": f"{_FROM_A_SCENARIO} For none, give None.",
    "tariff": "Give that of a scenario, or give a dict to make_scenario. For none, give None.",
    "notices": 'Give a tuple of texts, such as ("Made up.",).',
}


def check_field_types(scenario: Scenario) -> None:
    """Refuse every part of a scenario that has the wrong type. Options have their own checks."""
    problems = Problems()
    for field, kind in (("network", Network), ("requests", Requests)):
        with problems.catch():
            _check_type(field, "is", getattr(scenario, field), kind)
    for field, value_kind in (("priors", Prior), ("true_priors", Prior), ("inputs", str)):
        with problems.catch():
            _check_mapping(field, getattr(scenario, field), value_kind)
    for field, item_kind in (("bookings", Booking), ("outages", Outage)):
        with problems.catch():
            check_items(field, getattr(scenario, field), item_kind)
    for field in ("offers", "forecast"):
        if getattr(scenario, field) is not None:
            with problems.catch():
                check_items(field, getattr(scenario, field), Offer)
    if scenario.tariff is not None:
        with problems.catch():
            _check_type("tariff", "is", scenario.tariff, Tariff)
    problems.check()


def check_items(field: str, items: object, kind: type) -> None:
    """Refuse the value of a field, unless it is a tuple or a list of one kind of item."""
    if not isinstance(items, tuple | list):
        raise _wrong_type(field, "is", items)
    for item in items:
        _check_type(field, "holds an item", item, kind)


def _check_mapping(field: str, mapping: object, kind: type) -> None:
    if not isinstance(mapping, Mapping):
        raise _wrong_type(field, "is", mapping)
    for name, value in mapping.items():
        _check_type(field, "has a key", name, str)
        _check_type(field, "holds a value", value, kind)


def _check_type(field: str, verb: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise _wrong_type(field, verb, value)


def _wrong_type(field: str, verb: str, value: object) -> InputError:
    return InputError(f"{field} {verb} of type {type(value).__name__}. {_REMEDIES[field]}")
