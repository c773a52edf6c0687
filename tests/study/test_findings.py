"""What a study says of shaded bids, and of what its advice costs."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import SCENARIOS, cli, scenario, shipped
from matplotlib.figure import Figure

import flowauction as fa
from flowauction import report
from flowauction.auction.bidding import equilibrium
from flowauction.auction.market import open_market
from flowauction.auction.verdict import judge
from flowauction.report.cautions import error_of_lead
from flowauction.report.findings import findings
from flowauction.study.side_effects import _part_short_of_pressure

LOW_OR_HIGH = {"p": fa.Prior([1, 4], [0.5, 0.5])}


def pipe(bidders=2, **options):
    requests = [(f"r{k}", "A", "B", 1, 1, "p") for k in range(bidders)]
    return scenario([("A", "B", 1)], requests, LOW_OR_HIGH, alpha=1, reserve_price=1, **options)


def said(result):
    return " ".join(findings(result))


def test_honest_bids_under_an_untruthful_rule_win_no_headline():
    result = fa.run_study(fa.Study(pipe(rule="vcg"), rules=["pay_as_bid"], samples=400))
    assert result.averages().set_index("rule")["revenue"].idxmax() == "pay_as_bid"
    assert "vcg earns the most" in said(result)
    assert "Not ranked, as their figures assume honest bids: pay_as_bid" in said(result)
    printed = cli("compare", SCENARIOS / "winter-peak.toml").stdout
    headline = [line for line in printed.splitlines() if line.startswith("Most ")]
    assert len(headline) == 2 and headline[0].endswith("under optimal")
    assert "The optimal rule can earn more by leaving capacity unsold" in printed
    assert not any("pay_as_bid" in line or "uniform" in line for line in headline)


def test_an_equilibrium_is_ranked_stored_drawn_and_resumed(tmp_path):
    study = fa.Study(pipe(rule="pay_as_bid"), rules=["posted"], bidding="equilibrium", alpha=[0, 1])
    first = fa.run_study(study, tmp_path, threads=2)
    assert "pay_as_bid (regret " in findings(first)[0].partition("earns the most")[0]
    assert first.summary.query("rule == 'pay_as_bid'")["revenue"].tolist() == pytest.approx(
        [1.75, 1.75], rel=0.03
    )
    assert json.loads((tmp_path / "manifest.json").read_text())["format_version"] == 3
    summary, strategies = first.summary, first.strategies
    (tmp_path / "cells/0000001.parquet").unlink()
    again = fa.run_study(replace(study), tmp_path, threads=1)
    pd.testing.assert_frame_equal(again.summary, summary)
    pd.testing.assert_frame_equal(again.strategies, strategies)
    ax = Figure().add_subplot()
    assert report.shaded_bids(again, ax) is ax and "regret" in ax.get_title()
    (line,) = (line for line in ax.lines if line.get_label() == "p")
    assert line.get_xdata().tolist() == [1, 4]
    # The high bid has the distribution (b − 1)/(4 − b) on [1, 2.5], whose mean is 4 − 3 ln 2.
    assert line.get_ydata().tolist() == pytest.approx([1, 1.921], rel=0.03)
    with pytest.raises(fa.InputError, match=r"differs in: .*bidding"):
        fa.run_study(replace(study, bidding="honest"), tmp_path)


def test_nothing_is_ranked_by_bids_with_much_regret(monkeypatch):
    monkeypatch.setattr(equilibrium, "ROUNDS", 1)
    study = fa.Study(pipe(rule="posted"), rules=["pay_as_bid"], bidding="equilibrium")
    result = fa.run_study(study)
    assert result.averages().set_index("rule")["revenue"].idxmax() == "pay_as_bid"
    assert "posted earns the most" in said(result)
    assert "No equilibrium was found under pay_as_bid" in said(result)


@pytest.mark.parametrize("rules", [["vcg"], []])
def test_what_the_optimal_rule_withholds(rules):
    """It sells only at a value of 4. Both values are 1 in a quarter of the draws."""
    result = fa.run_study(fa.Study(pipe(), rules=rules, samples=20_000))
    row = result.averages().iloc[0]
    assert (row["withheld"], row["welfare_lost"]) == pytest.approx((0.25, 0.25), abs=0.01)
    assert f"sells {row['withheld']:.1%} less capacity than vcg" in said(result)
    assert "treating equal bids unequally" in said(result)


def test_leads_are_judged_on_paired_draws():
    wide = {"p": fa.Prior(range(1, 101), [0.01] * 100)}
    requests = [(name, "A", "B", 1, 1, "p") for name in "xy"]
    made = scenario([("A", "B", 1)], requests, wide, rule="vcg")
    result = fa.run_study(fa.Study(made, reserve_price=[0, 10], samples=2000))
    low, high = result.averages().to_dict("records")
    assert 0 < high["revenue"] - low["revenue"] < 2 * low["revenue_se"]
    assert "chance" not in said(result)

    result = fa.run_study(fa.Study(made, rules=["pay_as_bid"], samples=2000))
    base, other = result.averages().to_dict("records")
    assert error_of_lead(result, other, base) == pytest.approx(other["revenue_diff_se"], rel=0.3)


def test_unsafe_sales_are_counted():
    made = shipped("valley-oversold")
    result = fa.run_study(fa.Study(made, samples=20))
    assert result.summary["unsafe"].item() > 0.5
    assert "the sale would be unsafe in" in said(result)
    enforced = fa.run_study(fa.Study(replace(made, pressure="enforce"), samples=4))
    assert "Pressure" not in said(enforced)
    assert "Pressure is neither enforced nor judged" in said(fa.run_study(fa.Study(pipe())))


@pytest.mark.parametrize(("name", "scale"), [("valley-oversold", 0.8), ("gas-year", 1)])
def test_sales_judged_together_fail_as_they_do_alone(name, scale):
    made = replace(shipped(name), pressure="check")
    market = open_market(made)
    shares = np.random.default_rng(0).uniform(0, 1, (12, len(made.requests.names)))
    flows = (scale * np.linspace(0.2, 3, 12))[:, None] * shares * market.setting.feasible.demand
    alone = [judge(market, flow, fa.__version__).check.safe is False for flow in flows]
    assert 0 < np.mean(alone) < 1
    assert _part_short_of_pressure(made, flows) == np.mean(alone)


def test_the_pipe_to_widen_is_that_of_the_design_recommended():
    made = replace(shipped("winter-peak"), alpha=1)
    grid = {"prior_spread": [0, 0.15], "value_scale": [0.99, 1], "expansion_step": 50}
    text = said(fa.run_study(fa.Study(made, samples=60, **grid)))
    assert "choose optimal with prior spread = 0.15." in text
    assert "Under optimal with prior spread = 0.15, 50" in text
    other = fa.Study(replace(made, rule="vcg"), rules=["optimal"], samples=60, expansion_step=50)
    assert "run the study with --rule optimal" in said(fa.run_study(other))


def test_a_small_lead_over_shaded_bids_is_put_in_doubt():
    """Like bidders pay the same under both rules."""
    study = fa.Study(pipe(rule="vcg"), rules=["pay_as_bid"], bidding="equilibrium", samples=400_000)
    assert "within the error of the equilibrium" in findings(fa.run_study(study))[0]


def test_findings_say_where_they_stop():
    result = fa.run_study(fa.Study(pipe(), demand_scale=[1, 2, 3, 4, 5, 6], samples=10))
    assert "only the first 4 of 6 settings" in said(result)
