import gc
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from helpers import (
    IRREGULAR,
    SMALL_CASES,
    UNIFORM,
    case,
    cli,
    cli_json,
    random_tree,
    refusal,
    scenario,
    shipped,
    write_scenario,
)
from pandas.testing import assert_frame_equal
from scipy import stats

import flowauction as fa
from flowauction.auction.sampling import draw
from flowauction.base.watch import Watch


def near(mean, error):
    return pytest.approx(mean, abs=4 * error, rel=1e-12)


@pytest.mark.parametrize("quantiles", [(), (0.5,)], ids=["virtual surplus", "payments"])
@pytest.mark.parametrize("name", SMALL_CASES)
def test_sampled_figures_agree_with_exact_ones(name, quantiles):
    auction = fa.Auction(case(name))
    exact, found = auction.expect(), auction.expect(40_000, 1, quantiles=quantiles)
    assert found.revenue == near(exact.revenue, found.revenue_se)
    assert found.welfare == near(exact.welfare, found.welfare_se)
    widest = 4 * 0.5 / 40_000**0.5  # four errors of the mean of anything from 0 to 1
    assert list(found.bidders["share"]) == pytest.approx(list(exact.bidders["share"]), abs=widest)
    assert list(found.edges["congested"]) == pytest.approx(
        list(exact.edges["congested"]), abs=widest
    )
    assert found.bidders["payment"].sum() == pytest.approx(found.revenue)


def test_standard_errors_are_the_spread_between_seeds():
    auction = fa.Auction(case("branching-tree"))
    exact, runs = auction.expect(), [auction.expect(1500, seed) for seed in range(200)]
    scores = [(run.revenue - exact.revenue) / run.revenue_se for run in runs]
    assert 0.85 < np.std(scores) < 1.15


@pytest.mark.parametrize("size", [2, 16, 17, 45])
def test_values_are_drawn_as_often_as_the_prior_says(size):
    chances = np.arange(1, size + 1) / (size * (size + 1) / 2)
    setting = fa.Setting.digital_good([fa.Prior(range(1, size + 1), chances)])
    counts = np.bincount(draw(setting, 0, 0, 100_000)[:, 0], minlength=size)
    assert stats.chisquare(counts, 100_000 * chances).pvalue > 1e-3


def test_edges_and_quantiles_by_hand():
    rows = [("x", "a", "b", 1, None, "p"), ("y", "a", "b", 1, None, "p")]
    auction = fa.Auction(scenario([("a", "b", 1)], rows, {"p": UNIFORM}, alpha=1))
    # Budgets are −2, 0, 2 and 4; the price is the lower of the two, if that is positive.
    edge = auction.expect().edges.iloc[0]
    assert [edge.utilisation, edge.congested, edge.price] == pytest.approx(
        [15 / 16, 4 / 16, 10 / 16]
    )
    found = auction.expect(20_000, quantiles=[0.03, 0.2, 0.7, 1])
    assert found.quantiles == {0.03: 0, 0.2: 2, 0.7: 3, 1: 4}


def test_one_seed_gives_the_same_bits_on_any_number_of_threads():
    auction = fa.Auction(shipped("winter-peak"))
    one, two, other = (auction.expect(5000, s, threads=n) for s, n in ((7, 1), (7, 2), (8, 2)))
    assert (one.revenue, one.revenue_se, one.welfare) == (two.revenue, two.revenue_se, two.welfare)
    assert_frame_equal(one.bidders, two.bidders, check_exact=True)
    assert_frame_equal(one.edges, two.edges, check_exact=True)
    assert other.revenue != one.revenue


def test_memory_does_not_grow_with_the_draws(monkeypatch):
    def empty_pythons_caches(*_):
        """Its spare tuples and its cache of names are bounded, but larger than all that is ours."""
        sys._clear_type_cache()
        gc.collect()

    monkeypatch.setattr(Watch, "tick", empty_pythons_caches)
    auction, peaks = fa.Auction(case("branching-tree")), []
    gc.freeze()  # so that collecting is quick
    for samples in (2000, 10_000, 300_000):
        tracemalloc.start()
        auction.expect(samples, quantiles=[0.5], threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    gc.unfreeze()
    assert peaks[2] < 1.5 * peaks[1]


def test_the_engines_face_the_same_draws():
    ours, theirs = (fa.Auction(case("ties-by-order"), e).expect(100) for e in ("buyin", "highs"))
    assert ours.revenue == pytest.approx(theirs.revenue)


def test_simulating_needs_no_bids(tmp_path):
    path = write_scenario(tmp_path, requests="bidder,source,sink,demand,prior\nx,a,b,10,p\n")
    found = cli_json("simulate", path, "--quantile", 0.5, "--rule", "uniform")
    assert found["revenue"] == 20 and found["quantiles"] == {"0.5": 20}
    assert [row["truthful"] for row in found["rules"]] == [True, False]
    assert "assume honest bids" in cli("simulate", path, "--rule", "uniform").stderr
    assert 'Add the column "bid"' in refusal("run", path)
    assert "samples" in refusal("simulate", path, "--samples", 0)


@pytest.mark.parametrize("seed", range(15))
def test_with_a_reserve_the_auction_matches_the_restricted_lp(seed):
    made = random_tree(seed, reserve_price=[1.5, 2.5, 3][seed % 3])
    auction = fa.Auction(made)
    audit, found = auction.audit(samples=1), auction.clear().bidders
    assert audit.ok
    assert audit.dominant_optimum == pytest.approx(auction.expect().objective, rel=1e-6)
    assert audit.bayesian_optimum == pytest.approx(auction.expect().objective, rel=1e-6)
    assert (found["payment"] >= made.reserve_price * found["allocated"] - 1e-12).all()


def test_ironing_starts_at_the_reserve():
    made = scenario([("a", "b", 1)], [("x", "a", "b", 1, 3, "p")], {"p": IRREGULAR}, alpha=1)
    assert fa.Auction(made).clear().revenue == 2
    auction = fa.Auction(replace(made, reserve_price=2.5))
    assert list(auction.ironing("x")["ironed"].dropna()) == [-1, 5]
    reasons = [auction.clear([bid]).bidders["reason"].item() for bid in (2, 3, 5)]
    assert reasons == ["below the reserve price", "negative budget", ""]
