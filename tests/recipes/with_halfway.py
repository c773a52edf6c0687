"""What holds once the manual's rule "halfway" is added. tests/test_recipes.py runs this."""

from dataclasses import replace

import pytest
from helpers import SCENARIOS, cli_json, shipped, verified

import flowauction as fa


@pytest.fixture
def tiny():
    return replace(shipped("tiny"), rule="halfway", reserve_price=2)


def test_winners_pay_halfway_between_reserve_and_bid(tiny):
    bidders = verified(tiny).bidders
    assert list(bidders["allocated"]) == [4, 6, 0]
    assert list(bidders["payment"]) == [4 * 3.5, 6 * 3, 0]


def test_another_payment_fails_the_cross_check(tiny):
    outcome = verified(tiny)
    outcome.bidders.loc["heating", "payment"] = 15
    assert any("the halfway price" in failure for failure in outcome.verify().failures)


@pytest.mark.parametrize("name", ["gas-year", "entry-exit", "ring"])
def test_it_takes_every_kind_of_constraint(name):
    assert verified(replace(shipped(name), rule="halfway")).revenue > 0


def test_every_other_use_of_a_rule_takes_it(tiny, tmp_path):
    auction = fa.Auction(tiny)
    assert "the mean of its bid and its reserve price" in " ".join(
        str(auction.explain("heating")).split()
    )
    assert auction.audit().largest_gain > 0
    assert auction.expect().revenue == pytest.approx(auction.expect(4000).revenue, rel=0.02)
    assert fa.compare(shipped("tiny")).outcomes["halfway"].revenue == 4 * 2.5 + 6 * 2
    assert fa.run_study(fa.Study(tiny, samples=4)).failures.empty
    auction.clear().save(tmp_path)
    assert fa.load_result(tmp_path).verify().ok
    assert cli_json("run", SCENARIOS / "tiny.toml", "--rule", "halfway")["revenue"] == 22
