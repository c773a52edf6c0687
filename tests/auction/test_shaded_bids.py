"""Equilibria against those known in theory, and their regret against separate code."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from helpers import SCENARIOS, cli, cli_json, random_tree, refusal, scenario, shipped

import flowauction as fa
from flowauction.auction.bidding import equilibrium
from flowauction.auction.bidding.game import Game
from flowauction.auction.market import open_market
from flowauction.auction.sampling import draw
from flowauction.rules.rule import Rule

ONE_OR_TWO = fa.Prior([1, 2], [0.5, 0.5])
CLOCK = {"large_step": 1, "small_step": 0.25}


def evenly(top, count):
    return fa.Prior([top * (k + 0.5) / count for k in range(count)], [1 / count] * count)


def one_pipe(priors, units=1, demands=None, **options):
    named = {f"p{k}": prior for k, prior in enumerate(priors)}
    demands = demands or [1] * len(priors)
    requests = [(f"r{k}", "A", "B", demands[k], 1, name) for k, name in enumerate(named)]
    return scenario([("A", "B", units)], requests, named, **options)


def shaded(made, samples=20_000, **options):
    return fa.Auction(made).expect(samples, bidding="equilibrium", **options)


@pytest.mark.parametrize(
    ("priors", "reserve", "revenue"),
    [([ONE_OR_TWO] * 2, 1, 1.25), ([evenly(1, 20), evenly(2, 40)], 0, 0.459)],
    ids=["one or two", "weak against strong"],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_known_equilibria_of_pay_as_bid(priors, reserve, revenue, seed):
    found = shaded(one_pipe(priors, rule="pay_as_bid", reserve_price=reserve), seed=seed)
    assert found.revenue == pytest.approx(revenue, rel=0.03)
    assert found.regret < 0.03


@pytest.mark.parametrize("rule", ["pay_as_bid", "uniform", "eu_uniform"])
@pytest.mark.parametrize(("bidders", "units", "reserve"), [(2, 1, 0), (3, 2, 0.25)])
def test_like_bidders_pay_as_under_vcg(rule, bidders, units, reserve):
    made = one_pipe([evenly(1, 10)] * bidders, units, rule=rule, reserve_price=reserve)
    found = shaded(made)
    under_vcg = fa.Auction(replace(made, rule="vcg")).expect().revenue
    assert found.revenue == pytest.approx(under_vcg, rel=0.03)
    assert found.regret < 0.03


def test_the_regret_follows_from_the_strategies():
    priors = [fa.Prior([0.5, 1, 2], [0.2, 0.4, 0.4]), fa.Prior([1, 1.5, 3], [0.3, 0.4, 0.3])]
    found = shaded(one_pipe(priors, rule="pay_as_bid", reserve_price=1))
    rows = found.strategies.assign(bid=lambda table: table["bid"].fillna(-1))
    for name, prior in zip(("r0", "r1"), priors, strict=True):
        chance = dict(zip(map(float, prior.values), map(float, prior.probabilities), strict=True))
        its = rows["bidder"] == name
        rows.loc[its, "weight"] = rows["value"][its].map(chance) * rows["probability"][its]

    had = best = 0.0
    for name, its in rows.groupby("bidder"):
        rival = rows[rows["bidder"] != name]

        def wins(bids, rival=rival, wins_ties=name == "r0"):
            beats = np.greater_equal if wins_ties else np.greater
            return (bids >= 1) * (beats.outer(bids, rival["bid"].to_numpy()) @ rival["weight"])

        had += (its["weight"] * (its["value"] - its["bid"]) * wins(its["bid"].to_numpy())).sum()
        tried = np.linspace(1, 3, 2001)
        for value, weight in its.groupby("value")["weight"].sum().items():
            best += weight * max(0, ((value - tried) * wins(tried)).max())
    regret = (best - had) / had
    assert 0 < regret < 0.03
    assert found.regret == pytest.approx(regret, abs=0.01)


def test_who_is_below_the_reserve_abstains_and_who_is_at_it_takes_part():
    prior = fa.Prior([0.5, 1, 2], [0.2, 0.4, 0.4])
    rows = shaded(one_pipe([prior] * 2, rule="pay_as_bid", reserve_price=1), 100).strategies
    assert rows.query("value == 0.5")["bid"].isna().tolist() == [True, True]
    assert rows.query("value == 1")["bid"].tolist() == [1, 1]
    assert rows.query("value == 2")["bid"].between(1, 1.6).mean() > 0.9
    assert rows.groupby(["bidder", "value"])["probability"].sum().tolist() == pytest.approx([1] * 6)


def assert_replies_are_those_of_clearing(made, name):
    market = open_market(made)
    rule = market.rule(name=name)
    game = Game(market.setting, market.truth.budgets, 1.0)
    any_shaded_bid = (game.may_bid & ~game.is_honest) + 1e-9 * game.is_honest
    bids = game.bids(any_shaded_bid, draw(market.truth, 0, 0, 3), np.random.default_rng(0))
    menus = game.finer_menus()[:, 1::40]
    # A request whose values are all below its reserve has only that to bid, where ties may arise.
    has_choice = menus[:, -1] > menus[:, 0]
    for quick, slow in zip(rule.replies(bids, menus), Rule.replies(rule, bids, menus), strict=True):
        np.testing.assert_allclose(quick[has_choice], slow[has_choice], rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("rule", ["pay_as_bid", "uniform", "eu_uniform", "eu_clock"])
def test_quick_replies_on_a_tree(rule, seed):
    made = random_tree(seed, requests=8, nodes=6, reserve_price=0.5, clock=CLOCK)
    assert_replies_are_those_of_clearing(made, rule)


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("tariff-year", "eu_uniform"),
        ("tariff-year", "eu_clock"),
        ("winter-peak", "pay_as_bid"),
        ("winter-peak", "uniform"),
        ("ring", "pay_as_bid"),
    ],
)
def test_quick_replies_on_the_examples(name, rule):
    assert_replies_are_those_of_clearing(shipped(name), rule)


def test_the_greek_case(greece):
    made = fa.load_scenario(greece / "scenario.toml")
    found = shaded(replace(made, alpha=1, reserve_price=16, rule="pay_as_bid"), 4000)
    assert found.revenue == pytest.approx(16_600, rel=0.03)
    assert found.regret < 0.03


def test_threads_change_nothing_and_the_seed_does():
    made = one_pipe([ONE_OR_TWO] * 2, rule="pay_as_bid", reserve_price=1)
    one, two = (shaded(made, 3000, threads=threads) for threads in (1, 2))
    assert (one.revenue, one.regret) == (two.revenue, two.regret)
    assert shaded(made, 3000, seed=1).regret != one.regret


def test_bidders_know_the_true_values():
    made = one_pipe([evenly(1, 10)] * 2, rule="pay_as_bid")
    assert shaded(made, value_scale=2).revenue == pytest.approx(2 * shaded(made).revenue, rel=0.01)


def test_truthful_rules_stay_as_they_are():
    made = one_pipe([ONE_OR_TWO] * 2, rule="vcg", reserve_price=1)
    honest = fa.compare_rules(made, 500, rules=["pay_as_bid"])
    table = fa.compare_rules(made, 500, rules=["pay_as_bid"], bidding="equilibrium")
    assert table.loc["vcg", "regret"] == 0
    assert table.loc["vcg", "revenue"] == honest.loc["vcg", "revenue"]
    assert table.loc["pay_as_bid", "revenue"] < 0.8 * honest.loc["pay_as_bid", "revenue"]


def test_simulate_gives_the_regret_and_the_strategies():
    arguments = ["--samples", 200, "--rule", "pay_as_bid", "--bidding", "equilibrium"]
    record = cli_json("simulate", SCENARIOS / "winter-peak.toml", *arguments)
    truthful, untruthful = (row["regret"] for row in record["rules"])
    assert truthful == 0 < untruthful < 0.03
    assert list(record["strategies"][0]) == ["rule", "bidder", "value", "bid", "probability"]
    assert {row["rule"] for row in record["strategies"]} == {"pay_as_bid"}


def test_too_much_regret_is_called_no_equilibrium(monkeypatch):
    monkeypatch.setattr(equilibrium, "ROUNDS", 1)
    arguments = ["--samples", 50, "--rule", "pay_as_bid", "--bidding", "equilibrium"]
    printed = cli("simulate", SCENARIOS / "winter-peak.toml", *arguments).stdout
    assert "pay_as_bid (no equilibrium found: regret" in printed


def test_a_long_wait_is_announced_before_it(monkeypatch, caplog):
    monkeypatch.setattr(equilibrium, "LONG_WAIT", 0.0)
    monkeypatch.setattr(equilibrium, "ROUNDS", 3)
    monkeypatch.setattr(equilibrium, "MEASURING_ROUNDS", 1)
    logger = logging.getLogger("flowauction")
    monkeypatch.setattr(logger, "handlers", [caplog.handler])
    found = shaded(replace(shipped("ring"), rule="pay_as_bid"), 4)
    assert "Finding the bids under pay_as_bid will take about" in caplog.text
    assert found.regret > 0


def test_refusals():
    said = refusal("simulate", SCENARIOS / "tiny.toml", "--bidding", "equilibrum")
    assert "bidding" in said and "equilibrium" in said
    auction = fa.Auction(one_pipe([ONE_OR_TWO] * 2, rule="pay_as_bid"))
    with pytest.raises(fa.InputError, match="Give samples"):
        auction.expect(bidding="equilibrium")
    with pytest.raises(fa.InputError, match="fewer values"):
        shaded(one_pipe([evenly(1, 4000)] * 2, rule="pay_as_bid"))
