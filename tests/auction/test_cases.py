"""Cases whose answers were worked out elsewhere."""

import json

import pytest
from helpers import CASES, SMALL_CASES, case, cli, shipped

import flowauction as fa

EXACT = pytest.mark.parametrize("engine", ["buyin", "highs"])


def expected(folder):
    return json.loads((folder / "expected.json").read_text())


def check(folder, engine):
    result = cli("run", folder / "scenario.toml", "--json", "--engine", engine)
    found, right = json.loads(result.stdout), expected(folder)
    assert result.exit_code == 0 and found["verification"]["ok"] is True
    assert [row["bidder"] for row in found["bidders"]] == [r["bidder"] for r in right["bidders"]]
    for row, answer in zip(found["bidders"], right["bidders"], strict=True):
        assert row["share"] == pytest.approx(answer["share"], abs=1e-9)
        assert row["payment"] == pytest.approx(answer["payment"], rel=1e-9, abs=1e-12)
    assert found["revenue"] == pytest.approx(right["revenue"], rel=1e-9)


@EXACT
@pytest.mark.parametrize("name", SMALL_CASES)
def test_small_cases(name, engine):
    check(CASES / name, engine)


@EXACT
def test_greece(greece, engine):
    check(greece, engine)


@EXACT
@pytest.mark.parametrize("name", SMALL_CASES)
def test_exact_expectations(name, engine):
    found, right = fa.Auction(case(name), engine).expect(), expected(CASES / name)
    assert found.revenue == pytest.approx(right["expected_revenue"], rel=1e-9)
    assert found.welfare == pytest.approx(right["expected_welfare"], rel=1e-9)


def test_the_printed_steps_miss_the_optimum_and_say_so():
    result = cli("run", CASES / "refund/scenario.toml", "--engine", "paper")
    assert result.exit_code == 1
    assert "It reaches 2 and misses the optimum, 4, by 2" in result.stdout
    assert 'edge "a-b" (a -> b) has a price but is not full' in result.stderr


def test_the_printed_steps_are_right_on_one_edge():
    outcome = fa.Auction(case("off-grid-bids"), "paper").clear()
    right = expected(CASES / "off-grid-bids")["bidders"]
    assert outcome.verify().ok
    assert list(outcome.bidders["payment"]) == pytest.approx([row["payment"] for row in right])


@EXACT
def test_the_example_in_the_manual_by_hand(engine):
    outcome = fa.Auction(shipped("tiny"), engine).clear()
    assert list(outcome.bidders["budget"]) == [5 * 6, 3 * 8, -1 * 2]
    assert list(outcome.bidders["allocated"]) == pytest.approx([4, 6, 0])
    assert list(outcome.bidders["payment"]) == pytest.approx([2 * 3 + 2 * 4, 6 * 3, 0])
    assert outcome.edges.set_index("id")["price"].to_dict() == pytest.approx(
        {"trunk": 3, "spur": 2}
    )
    assert outcome.welfare == pytest.approx(4 * 5 + 6 * 4)


def test_the_trace_ends_at_the_refunded_prices():
    trace = fa.Auction(case("refund")).trace()
    prices = {edge: price for changes in trace["prices"] for edge, price in changes}
    assert prices == pytest.approx({"a-b": 2, "b-c": 1})
    assert set(trace["marginal"]) == {"long", "short"}


def test_the_trace_of_the_printed_steps():
    trace = fa.Auction(case("refund"), "paper").trace()
    assert trace[["edge", "prices", "dropped"]].to_numpy().tolist() == [
        ["a-b", [("a-b", 3.0)], ["long"]]
    ]
