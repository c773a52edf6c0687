"""A scenario as a user of Python meets it: wrong types, printing, and its reference."""

import inspect
from collections import Counter
from contextlib import suppress
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
from helpers import SCENARIOS, UNIFORM, shipped, write_scenario

import flowauction as fa
from flowauction.scenario import checks
from flowauction.scenario.options import OPTIONS

FIELDS = [field.name for field in fields(fa.Scenario) if not field.name.startswith("_")]
KEYWORDS = [
    *OPTIONS,
    *("true_priors", "bookings", "outages", "capacity", "unit", "network_unit", "calorific_value"),
    *("date_order", "time_zone", "times_in", "gas_day_start"),
]
NEVER_RIGHT = [object(), [object()], {"trunk": object()}, np.arange(3), pd.Series([1, 2]), b"x"]
SOMETIMES_RIGHT = [None, 5, True, "text", [], {}, {5: UNIFORM}, pd.DataFrame({"a": [1, 2]})]
ARGUMENTS = {
    "network": pd.DataFrame({"id": ["trunk"], "from": ["a"], "to": ["b"], "capacity": [5]}),
    "requests": pd.DataFrame({"bidder": ["x"], "source": ["a"], "sink": ["b"], "demand": [2]}),
}


def assert_refuses_clearly(call):
    for value in NEVER_RIGHT:
        with pytest.raises(fa.InputError, match=r"Give|Write|Choose|Did you mean|Convert"):
            call(value)
    for value in SOMETIMES_RIGHT:
        with suppress(fa.InputError):
            call(value)


@pytest.mark.parametrize("field", FIELDS)
def test_a_field_of_the_wrong_type_is_refused(field):
    tiny = shipped("tiny")
    assert_refuses_clearly(lambda value: replace(tiny, **{field: value}))


@pytest.mark.parametrize("argument", ["network", "requests", "priors", *KEYWORDS])
def test_make_scenario_refuses_an_argument_of_the_wrong_type(argument):
    assert_refuses_clearly(lambda value: fa.make_scenario(**ARGUMENTS | {argument: value}))


@pytest.mark.parametrize("load", [fa.load_scenario, fa.load_study])
def test_a_path_of_the_wrong_type_is_refused(load):
    assert_refuses_clearly(load)


def test_load_study_refuses_a_rule_of_the_wrong_type():
    assert_refuses_clearly(lambda rule: fa.load_study(SCENARIOS / "week-study.toml", rule=rule))


def test_wrong_types_are_listed_together_with_what_to_give():
    with pytest.raises(fa.InputError) as refusal:
        fa.Scenario("network.csv", ARGUMENTS["requests"], {"p": [1, 2]})
    network, requests, priors = refusal.value.problems
    assert network.startswith("network is of type str. Give one from load_network")
    assert requests.startswith("requests is of type DataFrame.") and "make_scenario" in requests
    assert priors.startswith("priors holds a value of type list.") and "Prior" in priors


def test_a_scenario_and_its_requests_print_in_a_few_lines():
    winter = shipped("winter-peak")
    assert len(repr(winter)) < 300 and len(repr(winter.requests)) < 200
    assert f"requests: {len(winter.requests)}" in repr(winter)
    assert "reserve_price=7" in repr(replace(winter, reserve_price=7))
    assert winter.requests.names[0] in repr(winter.requests)


def test_the_reference_names_every_field_and_argument():
    assert [name for name in FIELDS if f" {name}: " not in fa.Scenario.__doc__] == []
    assert [name for name in KEYWORDS[1:] if f"`{name}`" not in fa.make_scenario.__doc__] == []
    for function in (fa.load_scenario, fa.make_scenario, fa.load_study):
        assert all(
            f"{name}: " in function.__doc__ for name in inspect.signature(function).parameters
        )


@pytest.mark.parametrize("more", ["", "colour = 1"])
def test_reading_checks_a_scenario_once_even_if_it_is_faulty(tmp_path, monkeypatch, more):
    calls = Counter()
    for name in ("check_options", "routes_for"):

        def counted(*arguments, name=name, function=getattr(checks, name)):  # noqa: B008
            calls[name] += 1
            return function(*arguments)

        monkeypatch.setattr(checks, name, counted)
    with suppress(fa.InputError):
        fa.load_scenario(write_scenario(tmp_path, more, keys={"value_basis": None}))
    assert calls == {"check_options": 1, "routes_for": 1}
