from dataclasses import replace

import numpy as np
import pytest
from helpers import UNIFORM, random_tree, scenario, shipped

import flowauction as fa
from flowauction.mechanism.bids import Bids


@pytest.mark.parametrize(
    ("reserve", "revenue", "welfare"),
    [
        (0, [19, (3 + 1) + 1, 9, 0], [19, 19, 19, 2 * 1 + 3]),
        (2, [19, (3 + 2) + 2, 9, 6], [19, 19, 19, 2 * 3 + 8]),
    ],
)
def test_the_rules_by_hand(reserve, revenue, welfare):
    # VCG: "high" displaces one unit each of "middle" and "low"; "middle" one unit of "low".
    rows = [("low", "a", "b", 2, 1), ("middle", "a", "b", 2, 3), ("high", "a", "b", 2, 8)]
    found = fa.compare_rules(scenario([("a", "b", 3)], rows, reserve_price=reserve), 2)
    assert list(found.index) == ["optimal", "vcg", "uniform", "posted"]
    assert list(found["revenue"]) == pytest.approx(revenue)
    assert list(found["welfare"]) == pytest.approx(welfare)
    assert list(found["truthful"]) == [True, True, False, True]


@pytest.mark.parametrize("seed", range(15))
def test_vcg_charges_what_the_others_lose(seed):
    made = random_tree(seed, requests=9, alpha=0)
    auction = fa.Auction(made, "highs")
    found, setting = auction.clear(), auction._setting
    own = found.bidders["value"] * found.bidders["share"]
    right = [
        auction.clear({name: None}).welfare - (found.welfare - own[name]) for name in own.index
    ]
    rule = auction._market.rule("buyin", "vcg")
    payments = rule.clear(Bids.given(setting, made.requests.bids)).payment
    assert list(payments) == pytest.approx(right, abs=1e-9)


def test_differences_are_paired():
    rows = [(name, "a", "b", 1, None, "p") for name in "xy"]
    found = fa.compare_rules(scenario([("a", "b", 1)], rows, {"p": UNIFORM}, alpha=1), 20_000)
    vcg, optimal = found.loc["vcg"], found.loc["optimal"]
    lower_of_two = np.minimum.outer(range(1, 5), range(1, 5)).mean()
    assert vcg.revenue == pytest.approx(lower_of_two, abs=4 * vcg.revenue_se)
    assert vcg.revenue_diff == pytest.approx(vcg.revenue - optimal.revenue)
    assert 0 < vcg.welfare_diff_se < optimal.welfare_se / 2


def test_the_rivals_respect_the_pressure():
    made = replace(shipped("valley-enforced"), reserve_price=10)
    found, free = (fa.compare_rules(replace(made, pressure=p), 2) for p in ("enforce", "off"))
    assert (found["welfare"] < free["welfare"]).all()
    assert found["welfare"].idxmax() in ("vcg", "uniform")
