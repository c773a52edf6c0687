"""The EU's rules on a network, sale by sale, and their comparison with a joint auction."""

from dataclasses import replace

import pandas as pd
import pytest
from helpers import ROOT, SCENARIOS, cli, cli_json, shipped, verified
from pandas.testing import assert_frame_equal
from pypdf import PdfReader
from sales import CLOCK, DAYS, on_day, on_the_pipe, pipe, sale, tables

import flowauction as fa
from flowauction.rules import lots, points

EU_RULES = pytest.mark.parametrize("rule", ["eu_uniform", "eu_clock"])
CALENDAR = ROOT / "tests/auction/practice/cases/calendar/scenario.toml"
RING = pd.DataFrame({"from": ["a", "b", "a"], "to": ["b", "c", "c"], "capacity": [10, 10, 5]})


@EU_RULES
@pytest.mark.parametrize("seed", range(10))
def test_each_sale_is_that_of_one_point_with_what_is_left(seed, rule):
    """Each sale is held again by itself, on a pipe as wide as its offer."""
    requests = tables(seed, 25)["requests"]
    outcome = verified(sale(seed, 25, rule=rule))
    offers = fa.offer(outcome.scenario).offers
    left = {day: on_day(offers, day) for day in DAYS}
    requests["shorter"] = requests["start"] - requests["end"]
    for (_, start, end, *product), rivals in requests.groupby(
        ["shorter", "start", "end", "source", "sink"]
    ):
        days = pd.date_range(start, end)
        offer = round(min(left[day][tuple(product)] for day in days), 10)
        alone = fa.make_scenario(
            pipe(abs(offer)),
            rivals.drop(columns=["shorter", "prior"]).assign(source="border", sink="hub"),
            rule=rule,
            clock=CLOCK,
            reserve_price=2,
            value_basis="per_unit_day",
        )
        due = verified(alone).bidders[["allocated", "payment"]]
        assert_frame_equal(outcome.bidders.loc[due.index, due.columns], due, atol=1e-7)
        for day in days:
            left[day][tuple(product)] -= due["allocated"].sum()


@EU_RULES
def test_many_draws_at_once_clear_like_each_alone(rule):
    auction = fa.Auction(sale(3, 6, rule=rule))
    exact = auction.expect()
    values, chances = [2, 3, 5], [1 / 2, 1 / 6, 1 / 3]
    grid = pd.MultiIndex.from_product([range(3)] * 6)
    revenue = sum(
        auction.clear([values[k] for k in levels]).revenue * pd.Series(chances)[list(levels)].prod()
        for levels in grid
    )
    assert exact.revenue == pytest.approx(revenue)


@EU_RULES
@pytest.mark.parametrize("wrong", ["shortest first", "nothing is taken", "nothing set aside"])
def test_the_cross_check_sees_a_wrong_calendar(monkeypatch, rule, wrong):
    made = sale(1, 25, rule=rule)
    if wrong == "nothing set aside":
        made = fa.load_scenario(CALENDAR.parents[1] / "set-aside/scenario.toml")
        made = replace(made, rule=rule, clock=CLOCK)
    verified(made)
    if wrong == "shortest first":
        in_reverse = lambda *given: lots.lots_of_calendar(*given)[::-1]  # noqa: E731
        monkeypatch.setattr(points, "lots_of_calendar", in_reverse)
    elif wrong == "nothing is taken":
        monkeypatch.setattr(points._Left, "take", lambda *_: None)
    auction = fa.Auction(made)
    if wrong == "nothing set aside":
        calendar = auction._rule.calendar
        auction._rule.calendar = calendar._replace(long_offer=calendar.offer)
        outcome = auction.clear()
        auction._rule.calendar = calendar
    else:
        outcome = auction.clear()
    assert any(fault.startswith("awards of Article") for fault in outcome.verify().faults)


@EU_RULES
@pytest.mark.parametrize("seed", range(4))
def test_the_cross_check_sees_any_changed_payment_or_award(seed, rule):
    outcome = verified(sale(seed, 20, rule=rule))
    genuine = outcome.bidders
    for name in genuine.query("allocated > 0").index:
        for columns in (["payment"], ["share", "allocated", "payment"]):
            outcome.bidders = genuine.copy()
            outcome.bidders.loc[name, columns] *= 0.99
            faults = outcome.verify().faults
            assert any(fault.startswith(("awards of", "payments at")) for fault in faults)


def test_a_clock_that_sells_nothing_is_checked_too():
    requests = on_the_pipe(("x", 80, 3.1, "", ""), ("y", 80, 3.1, "", ""))
    offers = on_the_pipe((100,), columns=["quantity"])
    made = fa.make_scenario(
        pipe(), requests, rule="eu_clock", clock=CLOCK, value_basis="per_unit", offers=offers
    )
    assert list(verified(made).sales.iloc[0, -3:]) == [0, 0, 3.25]
    outcome = fa.Auction(made).clear({"y": 1.0})
    outcome.bidders[["share", "allocated", "payment"]] = 0.0
    assert "awards of Article 17" in " ".join(outcome.verify().faults)


def test_the_table_of_sales_by_hand(tmp_path):
    outcome = verified(fa.load_scenario(CALENDAR))
    figures = outcome.sales[["offered", "demand", "allocated", "reserve_price", "price"]]
    assert figures.to_numpy().tolist() == [
        [100, 120, 100, 2, 2.5],
        [30, 50, 30, 2, 9],
        [0, 20, 0, 2, 2],
    ]
    assert tmp_path / "sales.csv" in outcome.save(tmp_path)
    assert_frame_equal(fa.load_result(tmp_path).sales, outcome.sales)
    assert "30 units was on offer and 50 units" in str(
        fa.Auction(outcome.scenario).explain("early")
    )
    rounds = fa.Auction(replace(outcome.scenario, rule="eu_clock", clock=CLOCK)).trace()
    assert rounds["edge"].nunique() == 3 and list(rounds["price"].iloc[:2]) == [2, 3]


@EU_RULES
def test_offers_that_cannot_all_be_used_at_once_are_refused_by_the_limit(rule):
    offers = fa.offer(sale(0)).offers
    verified(sale(0, rule=rule, offers=offers))
    offers["quantity"] *= 1.001
    with pytest.raises(fa.InputError, match=r'cannot all be used at once: edge "e\d".*2028-02'):
        fa.Auction(sale(0, rule=rule, offers=offers))
    verified(sale(0, rule="vcg", offers=offers))


@EU_RULES
def test_on_a_mesh_they_sell_only_given_offers_that_the_network_carries(rule):
    requests = pd.DataFrame(
        {"bidder": ["x", "y"], "source": "a", "sink": "c", "demand": 9, "bid": [4, 3]}
    )
    options = {"rule": rule, "clock": CLOCK, "routing": "any", "value_basis": "per_unit"}

    def offering(quantity):
        offers = pd.DataFrame({"source": ["a"], "sink": "c", "quantity": quantity})
        return fa.make_scenario(RING, requests, offers=offers, **options)

    assert verified(offering(15)).bidders["allocated"]["x"] == 9
    with pytest.raises(fa.InputError, match="cannot all be used at once"):
        fa.Auction(offering(15.1))
    with pytest.raises(fa.InputError, match="only offers that are given"):
        fa.Auction(fa.make_scenario(RING, requests, **options))
    with pytest.raises(fa.InputError, match='routing = "shortest"'):
        fa.offer(offering(15))


def test_one_sale_has_one_reserve():
    requests = on_the_pipe(
        ("x", 90, 5, 1), ("y", 90, 5, 2), columns=["bidder", "demand", "bid", "reserve_price"]
    )
    with pytest.raises(fa.InputError, match='"y" has another reserve price than "x"'):
        fa.Auction(fa.make_scenario(pipe(), requests, rule="eu_uniform"))


def test_the_two_causes_of_a_difference_by_hand():
    """Today the long term takes what the early days bid more for. The pipe could carry all."""
    practice = fa.compare(fa.load_scenario(CALENDAR)).practice
    today = 70 * 18 + 30 * 15 + 30 * 27
    at_once = 70 * 18 + 10 * 15 + 40 * 27 + 10 * 12 + 20 * 15
    assert list(practice.steps["welfare"]) == [today, at_once, at_once + 40 * 15]
    assert list(practice.steps["revenue"]) == [2310, 1500, 2 * (120 * 6 + 70 * 3)]
    assert list(practice.products["today"]) == [30, 100, 0]


@pytest.mark.parametrize("rule", ["eu_uniform", "vcg", "optimal"])
@pytest.mark.parametrize("seed", range(4))
def test_the_comparison_adds_up(seed, rule):
    comparison = fa.compare(sale(seed, rule=rule), ["eu_uniform", "vcg"])
    practice, steps = comparison.practice, comparison.practice.steps
    assert practice.joint_rule == ("optimal" if rule == "optimal" else "vcg")
    assert not comparison.failures
    ends = comparison.rules.loc[["eu_uniform", practice.joint_rule], ["revenue", "welfare"]]
    assert steps.iloc[[0, 2]].to_numpy() == pytest.approx(ends.to_numpy())
    change = steps.iloc[2] - steps.iloc[0]
    assert practice.shippers["gain"].sum() == pytest.approx(change["welfare"] - change["revenue"])
    assert practice.products["welfare"].sum() == pytest.approx(change["welfare"])
    assert rule == "optimal" or (steps["welfare"].diff().dropna() > -1e-9).all()


def test_the_joint_auction_is_the_same_whether_offers_are_given_or_worked_out():
    requests = on_the_pipe(
        ("year", 120, 9, "2027-10", "2028-09"), ("may", 30, 1, "2028-05", "2028-05")
    )
    options = {"rule": "eu_uniform", "value_basis": "per_unit", "set_aside": 0.2}
    worked_out = fa.make_scenario(pipe(), requests, **options)
    given = fa.make_scenario(pipe(), requests, offers=fa.offer(worked_out).offers, **options)
    for made in (worked_out, given):
        welfare = fa.compare(made, ["vcg"]).practice.steps["welfare"]
        assert welfare.to_dict() == pytest.approx(
            {"today": 740, "all terms at once": 740, "nothing set aside": 900, "no offers": 900}
        )


def test_the_example_year_in_every_command(tmp_path):
    path = SCENARIOS / "tariff-year.toml"
    printed = cli("run", path, "--out", tmp_path / "sale", "--statements").stdout
    assert "Entry capacity sold" in printed and "Capacity sold" not in printed
    assert "in reserve prices, and" in printed and "multiplier for a quarter" in printed
    assert cli_json("verify", tmp_path / "sale")["ok"]
    compared = cli("compare", path, "--out", tmp_path / "c.pdf")
    assert compared.exit_code == 0 and "is not carried into a later one" in compared.stderr
    assert cli("report", tmp_path / "sale", "--out", tmp_path / "r.pdf").exit_code == 0
    for name, words in {
        "c.pdf": "What the joint auction sells that is refused today",
        "r.pdf": "The sales",
        "sale/statements/Alder.pdf": "the reserve price comes from",
    }.items():
        pages = PdfReader(tmp_path / name).pages
        assert words in " ".join(" ".join(page.extract_text() for page in pages).split())
    study = fa.Study(
        shipped("tariff-year"),
        samples=4,
        rules=["eu_clock"],
        demand_scale=[1, 2],
        expansion_step=20,
    )
    result = fa.run_study(study, tmp_path / "study")
    assert result.failures.empty and result.expansions["welfare_diff"].abs().max() > 0
    assert fa.load_study_result(tmp_path / "study").scenario.tariff.prices


@EU_RULES
def test_a_whole_year_on_the_greek_network(gaslib, rule):
    path = gaslib.parent / "year/plain/scenario.toml"
    if not path.exists():
        pytest.skip("year/plain is not beside GASLIB_DIR")
    assert verified(replace(fa.load_scenario(path), rule=rule, clock=CLOCK)).pressure.safe
