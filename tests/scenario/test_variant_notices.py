"""A variant made by `dataclasses.replace` has the notices that are true of it."""

import pickle
from dataclasses import replace

import pytest
from helpers import ROOT, TABLES, UNIFORM, shipped, write_scenario

import flowauction as fa
from flowauction.scenario import noticeboard

HEADER = "bidder,source,sink,demand,bid,prior\n"
FAR_BIDS = HEADER + "x,a,c,5,500,p\ny,a,b,5,1,p\n"
RING = TABLES["network"] + "short,a,c,100\n"
OVERBOOKED = "source,sink,quantity\na,c,999\n"
MESHED = {"routing": '"any"', "value_basis": None, "bookings": '"bookings.csv"'}


def load(folder, more="", keys=None, **tables):
    return fa.load_scenario(write_scenario(folder, more, keys, **tables))


def says(scenario, words):
    return any(words in notice for notice in scenario.notices)


def with_unused_column(table):
    return table.replace("\n", ",remark\n")


@pytest.fixture
def noisy(tmp_path):
    """A scenario with notices of its bookings, its mesh, its bids and its value_basis."""
    return load(
        tmp_path / "noisy", keys=MESHED, network=RING, requests=FAR_BIDS, bookings=OVERBOOKED
    )


@pytest.mark.parametrize(
    ("field", "keys", "tables"),
    [
        ("rule", {"rule": '"vcg"'}, {}),
        ("routing", {"routing": '"shortest"'}, {}),
        ("prior_spread", {"prior_spread": "2"}, {}),
        ("network", {}, {"network": TABLES["network"]}),
        ("requests", {}, {"requests": HEADER + "x,a,c,1,5,p\n"}),
        ("priors", {}, {"priors": "prior,value,probability\np,1,0.5\np,500,0.5\n"}),
    ],
)
def test_a_variant_has_the_notices_of_the_same_scenario_read_afresh(
    tmp_path, noisy, field, keys, tables
):
    tables = {"network": RING, "requests": FAR_BIDS, "bookings": OVERBOOKED} | tables
    fresh = load(tmp_path / "fresh", keys=MESHED | keys, **tables)
    assert fresh.notices != noisy.notices
    assert replace(noisy, **{field: getattr(fresh, field)}).notices == fresh.notices
    assert replace(fresh, **{field: getattr(noisy, field)}).notices == noisy.notices


def test_the_notice_of_bookings_comes_and_goes_with_them(tmp_path):
    booked = load(tmp_path, keys={"bookings": '"bookings.csv"'}, bookings=OVERBOOKED)
    free = replace(booked, bookings=())
    assert says(booked, "bookings alone exceed") and not says(free, "bookings alone exceed")
    assert replace(free, bookings=booked.bookings).notices == booked.notices


def test_a_value_basis_that_was_set_once_is_not_asked_for_again(noisy):
    per_unit = replace(noisy, value_basis="per_unit")
    assert says(noisy, "value_basis is not set")
    assert not says(per_unit, "value_basis is not set")
    assert not says(replace(per_unit, value_basis="total"), "value_basis is not set")


@pytest.mark.parametrize("field", ["network", "requests", "priors", "bookings", "outages"])
def test_a_notice_about_a_file_goes_with_what_was_read_from_it(tmp_path, field):
    tables = TABLES | {
        "bookings": "source,sink,quantity\na,c,1\n",
        "outages": "id,capacity\nspur,9\n",
    }
    keys = {"bookings": '"bookings.csv"', "outages": '"outages.csv"'}
    read = load(tmp_path / "1", keys=keys, **{n: with_unused_column(t) for n, t in tables.items()})
    others = {
        "network": read.network.with_capacity({"spur": 7}),
        "requests": load(tmp_path / "2").requests,
        "priors": {"p": UNIFORM},
        "bookings": (),
        "outages": (),
    }
    variant = replace(replace(read, rule="vcg"), **{field: others[field]})
    assert [name for name in tables if not says(read, f"{name}.csv: these columns")] == []
    assert [name for name in tables if not says(variant, f"{name}.csv: these columns")] == [field]


def test_a_notice_about_one_prior_stays_as_long_as_that_prior(tmp_path):
    priors = TABLES["priors"] + "q,1,0.333\nq,2,0.333\nq,3,0.333\n"
    read = load(tmp_path, '[prior.h]\nhistory = "past.csv"', priors=priors, past="bid\n1\n2\n5\n")

    def notices_without(name):
        variant = replace(read, priors={**read.priors, name: UNIFORM})
        return says(variant, "rescaled"), says(variant, "past bids")

    assert notices_without("p") == (True, True)
    assert notices_without("q") == (False, True)
    assert notices_without("h") == (True, False)


def test_a_notice_about_bookings_stays_when_more_are_added(tmp_path):
    table = with_unused_column("source,sink,quantity\na,c,1\n")
    read = load(tmp_path, keys={"bookings": '"bookings.csv"'}, bookings=table)
    another = read.bookings[0]._replace(key="another")
    assert says(replace(read, bookings=(*read.bookings, another)), "bookings.csv")
    assert not says(replace(read, bookings=(another,)), "bookings.csv")


def test_notices_that_are_given_are_shown_as_given(noisy):
    assert fa.Scenario(noisy.network, noisy.requests, routing="any").notices == ()
    made = fa.Scenario(noisy.network, noisy.requests, routing="any", notices=("b", "a"))
    assert made.notices == ("b", "a")
    assert replace(noisy, notices=("mine",)).notices == ("mine",)
    quiet = replace(noisy, rule="vcg", notices=())
    assert replace(quiet, rule="optimal", notices=()).notices == ()
    assert replace(quiet, notices=noisy.notices).notices == noisy.notices


def test_a_users_own_notice_stays_while_others_come_and_go(noisy):
    annotated = replace(noisy, notices=("mine", *noisy.notices))
    variant = replace(annotated, rule="vcg")
    assert variant.notices == ("mine", *replace(noisy, rule="vcg").notices)
    assert replace(variant, rule="optimal").notices == annotated.notices


def test_a_restored_scenario_shows_its_notices_and_drops_stale_ones(tmp_path):
    read = load(tmp_path, requests=with_unused_column(FAR_BIDS))
    fa.Auction(read, "highs").clear().save(tmp_path / "out")
    restored = fa.load_result(tmp_path / "out").scenario
    assert restored.notices == read.notices and says(restored, "far above")
    assert replace(restored, rule="vcg").notices == replace(read, rule="vcg").notices
    assert replace(replace(restored, rule="vcg"), rule="optimal").notices == read.notices


def test_a_notice_about_an_old_release_goes_with_its_part():
    old = fa.load_result(ROOT / "tests/stored/result-1-closed-pipe.json").scenario
    assert says(replace(old, reserve_price=1, rule="vcg"), "did not avoid")
    assert not says(replace(old, routing="shortest"), "did not avoid")


def test_notices_survive_pickling(noisy):
    copy = pickle.loads(pickle.dumps(replace(noisy, rule="vcg")))
    assert replace(copy, rule="optimal").notices == noisy.notices


def test_a_variant_works_out_its_notices_only_when_they_are_read(monkeypatch):
    tiny = shipped("tiny")
    calls = []
    monkeypatch.setattr(noticeboard, "derived_notices", lambda *given: calls.append(given) or ())
    assert replace(tiny, alpha=1, reserve_price=2).notices == tiny.notices
    variant = replace(tiny, prior_spread=0.1)
    assert not calls
    assert variant.notices is variant.notices and len(calls) == 1
