"""What a wrong prior costs, and the guard against it."""

import os
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    IRREGULAR,
    SCENARIOS,
    UNIFORM,
    cli,
    cli_json,
    random_tree,
    scenario,
    shipped,
    write_scenario,
)
from pandas.testing import assert_frame_equal
from pypdf import PdfReader
from scipy import stats

import flowauction as fa
from flowauction import report
from flowauction.mechanism.prior_spread import held_out, spread_out
from flowauction.rules import RULES


def alone(**options):
    """One bidder who is worth 10 for sure."""
    return scenario([("a", "b", 1)], [("x", "a", "b", 1, 10)], alpha=1, **options)


@pytest.mark.parametrize(
    ("rule", "scale", "options"),
    [
        ("optimal", 0.9, {}),
        ("optimal", 1.3, {"true_priors": {"c": UNIFORM}}),
        ("optimal", 0.99, {"prior_spread": 0.15}),
        ("vcg", 0.8, {"reserve_price": 1}),
    ],
)
def test_sampled_revenue_under_scaled_values_is_that_of_every_profile(rule, scale, options):
    made = random_tree(3, rule=rule, alpha=1, value_basis="per_unit", **options)
    auction, priors = fa.Auction(made), {**made.priors, **made.true_priors}
    revenue = welfare = 0.0
    for profile in product(
        *(zip(priors[n].values, priors[n].probabilities, strict=True) for n in made.requests.priors)
    ):
        values, chances = np.array(profile, dtype=float).T
        outcome = auction.clear(list(scale * values))
        revenue += chances.prod() * outcome.revenue
        welfare += chances.prod() * scale * values @ outcome.bidders["allocated"]
    exact, sampled = auction.expect(value_scale=scale), auction.expect(4000, value_scale=scale)
    assert (exact.revenue, exact.welfare) == pytest.approx((revenue, welfare)) and revenue > 0
    assert sampled.revenue == pytest.approx(revenue, abs=4 * sampled.revenue_se + 1e-9)
    assert sampled.welfare == pytest.approx(welfare, abs=4 * sampled.welfare_se + 1e-9)


def test_a_spread_takes_the_cliff_away():
    assert [fa.Auction(alone()).expect(value_scale=s).revenue for s in (1, 0.99)] == [10, 0]
    prices = np.linspace(5, 12, 1000)
    best = prices[(prices * stats.lognorm(0.15, scale=10).sf(prices)).argmax()]
    for scale in (1, 0.99):
        found = fa.Auction(alone(prior_spread=0.15)).expect(value_scale=scale)
        assert found.revenue == pytest.approx(best, rel=0.01)


def test_a_spread_keeps_a_value_of_0():
    prior = spread_out(fa.Prior([0, 5], [0.25, 0.75]), 0.1)
    assert (prior.values[0], float(prior.probabilities[0])) == (0, pytest.approx(0.25, abs=1e-3))


def test_a_spread_auction_is_audited_saved_and_reported(tmp_path):
    made = replace(random_tree(1), prior_spread=0.1, true_priors={"a": IRREGULAR})
    assert fa.Auction(made).audit(samples=2).ok
    fa.Auction(made).clear().save(tmp_path)
    saved = fa.load_result(tmp_path)
    assert saved.verify().ok and saved.scenario.true_priors == made.true_priors
    report.write_report(saved, tmp_path / "r.pdf")
    assert "Prior spread" in PdfReader(tmp_path / "r.pdf").pages[0].extract_text()


def test_the_greek_case_with_a_spread_loses_little():
    path = Path(os.environ.get("GASLIB_DIR", ""), "../cases/greece/scenario.toml")
    if not path.exists():
        pytest.skip("the Greek case is not beside GASLIB_DIR")
    for spread, (least, most) in {0: (0.2, 0.3), 0.15: (0, 0.03)}.items():
        auction = fa.Auction(replace(fa.load_scenario(path), alpha=1, prior_spread=spread))
        right, lower = (
            auction.expect(200, quantiles=[0.5], value_scale=s).revenue for s in (1, 0.99)
        )
        assert least <= 1 - lower / right < most


def test_a_sweep_works_out_a_rival_once_and_pairs_it_with_each_alpha(monkeypatch):
    made, calls, clear_batch = shipped("tiny"), [], RULES["posted"].clear_batch

    def counted(*arguments, **keywords):
        calls.append(1)
        return clear_batch(*arguments, **keywords)

    monkeypatch.setattr(RULES["posted"], "clear_batch", counted)
    study = fa.Study(
        made, samples=100, alpha=[0, 1], prior_spread=[0, 0.1], value_scale=[0.9], rules=["posted"]
    )
    last = fa.run_study(study, threads=2).summary.tail(2).set_index("rule")
    assert len(calls) == 1
    apart = fa.compare_rules(
        replace(made, alpha=1, prior_spread=0.1), 100, rules=["posted"], value_scale=0.9
    )
    assert_frame_equal(last[apart.columns], apart)


def test_simulate_prints_one_revenue():
    found = cli_json("simulate", SCENARIOS / "tiny.toml", "--rule", "vcg", "--value-scale", 0.9)
    assert found["revenue"] == found["rules"][0]["revenue"] and "0.9 times" in found["notices"][-1]


def test_a_report_opens_with_its_findings(tmp_path):
    study = fa.Study(
        alone(reserve_price=8), samples=5, value_scale=[0.9, 1, 1.2], rules=["vcg", "pay_as_bid"]
    )
    report.write_report(result := fa.run_study(study), tmp_path / "r.pdf")
    text = " ".join(PdfReader(tmp_path / "r.pdf").pages[0].extract_text().split())
    assert "optimal earns the most: 10.00. That is 2.00 (25.0%) more than vcg." in text
    assert "ahead from 0% to +20%. At -10% it earns 100.0% less than vcg." in text
    assert "choose vcg. At each error tried it is within 20.0% of the best" in text
    assert "at 0% it gives up 2.00." in text
    optimal = report.prior_error(result).containers[0][0]
    assert optimal.get_xydata() == pytest.approx(np.array([[-10, 0], [0, 10], [20, 10]]))


def test_a_report_names_one_winner_though_it_is_not_the_scenarios_rule(tmp_path):
    """Two, each worth 10, want the one unit. `posted` asks 8, and the optimal rule 10."""
    rows = [(name, "a", "b", 1, 10) for name in "xy"]
    made = scenario([("a", "b", 1)], rows, alpha=1, rule="posted", reserve_price=8)
    study = fa.Study(made, samples=5, rules=["optimal"], expansion_step=2, value_scale=[1, 1.5])
    report.write_report(fa.run_study(study), tmp_path / "r.pdf")
    text = " ".join(" ".join(p.extract_text() for p in PdfReader(tmp_path / "r.pdf").pages).split())
    assert "optimal earns the most: 10.00." in text and "Most revenue 10 under optimal" in text
    assert "It stays ahead at all the errors tried in the values, from 0% to +50%." in text
    assert "To find the pipe to widen under optimal, run the study with --rule optimal." in text
    assert "What extra capacity earns under posted" in text


def test_holding_bids_out():
    assert held_out([5] * 10, None) == 1 and held_out([5, 6], None) is None
    # Without the 4, the price is 10 and promises 10; with it, it promises 7.5 and earns 10.
    assert held_out([4, 10, 10, 10, 10], None) == pytest.approx(40 / (10 + 4 * 7.5))
    assert held_out([1, 2, 3, 4, 100], None) == pytest.approx(2 / (100 + 1.5))


def test_rounding_that_takes_much_gets_a_notice():
    for bid, told in ((3.1, False), (3.9, True)):
        made = scenario([("a", "b", 1)], [("x", "a", "b", 1, bid, "p")], {"p": UNIFORM})
        assert any("Rounding down" in notice for notice in made.notices) == told


@pytest.mark.parametrize("own", ["vcg", "optimal"])
def test_that_notice_goes_with_the_rule_that_runs(own, tmp_path):
    requests = "bidder,source,sink,demand,bid,prior\nx,a,b,10,2.9,p\n"
    path = write_scenario(tmp_path, keys={"rule": f'"{own}"'}, requests=requests)
    told = [
        cli(*command, path).stderr.count("Rounding down")
        for command in (["run", "--rule", "optimal"], ["run", "--rule", "vcg"], ["compare"])
    ]
    assert told == [1, 0, 1]
