"""Void bids, ten bids a shipper, and pro rata with minimums."""

import numpy as np
import pandas as pd
import pytest
from helpers import IRREGULAR, verified

import flowauction as fa

FORK = pd.DataFrame({"from": ["a", "b", "b"], "to": ["b", "c", "d"], "capacity": [100, 70, 60]})
PIPE = FORK[:1]


def cleared(network, table, **options):
    options = {"value_basis": "per_unit", "priors": {"p": IRREGULAR}, "alpha": 0.5} | options
    return verified(fa.make_scenario(network, table.assign(source="a", prior="p"), **options))


def drawn(random, count, sinks):
    columns = {"sink": random.choice(sinks, count), "demand": random.integers(10, 70, count)}
    names = [f"r{k}" for k in range(count)]
    return pd.DataFrame({"bidder": names, "bid": random.choice([2, 3, 5], count), **columns})


@pytest.mark.parametrize("seed", range(20))
def test_a_void_bid_changes_nothing_for_the_others(seed):
    random = np.random.default_rng(seed)
    table = drawn(random, 3, ["b"]).assign(minimum=0)
    void = drawn(random, 1, ["b"]).assign(bidder="void", demand=150, minimum=100.5)
    without, beside = (
        cleared(PIPE, rows, rule="eu_uniform", reserve_price=1).bidders
        for rows in (table, pd.concat([void, table]))
    )
    assert beside["reason"]["void"] == "void: its minimum is above the offer on a-b"
    for column in ("allocated", "payment"):
        assert list(beside[column]) == [0, *without[column]]


def test_a_minimum_of_the_whole_offer_is_not_void():
    table = pd.DataFrame({"bidder": ["x", "y"], "demand": [40, 150], "bid": [5, 3], "sink": "b"})
    outcome = cleared(PIPE, table.assign(minimum=[0, 100]), rule="eu_uniform", reserve_price=1)
    assert list(outcome.bidders["payment"]) == [200, 0]


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({}, True),
        ({"demand": 1}, True),
        ({"bid": [None] + [3] * 10}, False),
        ({"sink": ["c"] * 6 + ["d"] * 5}, False),
        ({"start": ["2027-10"] * 6 + ["2027-11"] * 5, "end": lambda rows: rows["start"]}, False),
        ({"shipper": ["alder"] * 10 + ["birch"]}, False),
    ],
)
def test_more_than_ten_bids_in_one_sale_get_a_notice(changes, told):
    table = pd.DataFrame({"shipper": ["alder"] * 11, "sink": "c", "demand": 15, "bid": 3})
    network = FORK.assign(capacity=[1000, 70, 60])
    notices = cleared(network, table.assign(**changes), rule="eu_uniform").notices
    assert any("10 bids" in notice and "alder (11)" in notice for notice in notices) == told


@pytest.mark.parametrize("rule", ["vcg", "optimal"])
@pytest.mark.parametrize("seed", range(15))
def test_minimums_that_pro_rata_meets_change_no_share_in_any_order(seed, rule):
    random = np.random.default_rng(seed)
    table = drawn(random, 6, ["c", "d"])
    plain = cleared(FORK, table, rule=rule, ties="pro_rata").bidders
    shares = plain["allocated"].to_numpy()
    table["minimum"] = np.where(shares > 0, shares * random.choice([0, 0.5, 1], 6), table["demand"])
    for rows in (table, table[::-1]):
        found = cleared(FORK, rows, rule=rule, ties="pro_rata").bidders.loc[plain.index]
        assert list(found["allocated"]) == pytest.approx(list(shares))
        in_a_tie = plain["reason"].str.contains("shared a tie") & (shares > 0)
        assert not found["reason"][in_a_tie].str.contains("outbid").any()


def test_the_order_settles_minimums_that_pro_rata_breaks():
    table = pd.DataFrame({"bidder": ["x", "y"], "demand": 100, "bid": 5, "minimum": [0, 60]})
    for rows, allocated in ((table, [100, 0]), (table[::-1], [60, 40])):
        outcome = cleared(PIPE, rows.assign(sink="b"), rule="vcg", ties="pro_rata")
        assert list(outcome.bidders["allocated"]) == pytest.approx(allocated)


@pytest.mark.parametrize("seed", range(4))
def test_pro_rata_with_minimums_stays_truthful(seed):
    random = np.random.default_rng(seed)
    table = drawn(random, 4, ["c", "d"])
    table["minimum"] = table["demand"] * random.choice([0, 0.3, 0.9], 4)
    outcome = cleared(FORK, table, rule="optimal", ties="pro_rata")
    assert fa.Auction(outcome.scenario).audit(samples=3).ok
