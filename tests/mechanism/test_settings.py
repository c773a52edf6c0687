"""Sections 2 to 4 of the paper."""

from itertools import product

import numpy as np
import pytest
from helpers import IRREGULAR, UNIFORM, random_prior, random_tree, shipped
from scipy.optimize import isotonic_regression

import flowauction as fa

BALL = (lambda a: a @ a - 1, lambda a: 2 * a)


def test_ironing_by_hand():
    ironing = IRREGULAR.iron()
    assert list(ironing.virtual) == [1, -1, 5]
    assert list(ironing.ironed) == [0.5, 0.5, 5]
    assert list(ironing.tau) == [0, 1 / 2 * (1 - 0.5), 0]
    assert ironing.intervals == ((2, 3),)
    table = fa.Auction(fa.Setting.single_item({"x": IRREGULAR})).ironing("x")
    assert table[["virtual", "ironed", "tau"]].to_numpy().T.tolist() == [
        [1, -1, 5],
        [0.5, 0.5, 5],
        [0, 0.25, 0],
    ]


@pytest.mark.parametrize("seed", range(20))
def test_ironing_is_isotonic_regression_after_mixing(seed):
    random = np.random.default_rng(seed)
    v, f, alpha = np.cumsum(random.integers(1, 9, 12)), random.dirichlet([0.7] * 12), seed / 19
    above = np.append(f[::-1].cumsum()[-2::-1], 0)
    virtual = v - alpha * np.diff(v, append=v[-1]) * above / f
    right = isotonic_regression(virtual, weights=f).x
    assert fa.Prior(v, f).iron(alpha).ironed == pytest.approx(right, rel=1e-9, abs=1e-9)


def test_a_single_item_goes_whole_for_the_critical_bid():
    priors = [IRREGULAR, UNIFORM, IRREGULAR]
    auction, supports = fa.Auction(fa.Setting.single_item(priors)), [p.values for p in priors]
    outcomes = {bids: auction.clear(bids).bidders for bids in product(*supports)}
    for bids, found in outcomes.items():
        assert sorted(found["share"]) == [0, 0, 1]
        i = found["share"].argmax()
        critical = min(
            v for v in supports[i] if outcomes[(*bids[:i], v, *bids[i + 1 :])]["share"].iloc[i]
        )
        assert list(found["payment"]) == list(critical * found["share"])


def test_k_units_and_a_digital_good():
    units = fa.Auction(fa.Setting.k_units([UNIFORM] * 4, 2, alpha=0)).clear([1, 4, 2, 3])
    # The second beats a bid of 2 by coming earlier; the fourth has to outbid it.
    assert list(units.bidders["payment"]) == [0, 2, 0, 3]
    copies = fa.Auction(fa.Setting.digital_good([UNIFORM] * 3))
    assert list(copies.clear([1, 2, 4]).bidders["payment"]) == [0, 2, 2]
    assert copies.expect().revenue == pytest.approx(3 * 2 * 0.75)


def test_interim_shares_and_payments_by_hand():
    interim = fa.Auction(fa.Setting.single_item([IRREGULAR] * 2)).expect().interim
    assert list(interim["share"]) == pytest.approx([2 / 3, 2 / 3, 1, 0, 0, 2 / 3])
    assert list(interim["payment"]) == pytest.approx([4 / 3, 4 / 3, 3, 0, 0, 10 / 3])


def test_only_the_ratio_of_the_weights_matters():
    mixed, scaled = (
        fa.Auction(fa.Setting.single_item([UNIFORM, IRREGULAR], **weights)).expect()
        for weights in ({"alpha": 0.75}, {"alpha": 6, "beta": 2})
    )
    assert scaled.revenue == pytest.approx(mixed.revenue)
    assert scaled.objective == pytest.approx(8 * mixed.objective)


@pytest.mark.parametrize("engine", ["buyin", "highs"])
def test_total_unimodularity_gives_whole_shares(engine):
    matching = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))])
    auction = fa.Auction(fa.Setting.polytope([IRREGULAR] * 9, matching, [1] * 6), engine)
    for bids in np.random.default_rng(0).choice([2, 3, 5], (25, 9)):
        assert sorted(auction.clear(bids).bidders["share"]) == [0] * 6 + [1] * 3


def test_an_odd_cycle_gives_halves():
    setting = fa.Setting.polytope([UNIFORM] * 3, 1 - np.eye(3), [1] * 3)
    assert list(fa.Auction(setting).clear([4] * 3).bidders["share"]) == [0.5] * 3


def test_on_a_ball_shares_follow_the_budgets():
    outcome = fa.Auction(fa.Setting.convex([UNIFORM] * 2, [BALL], alpha=0)).clear([3, 4])
    assert outcome.verify().ok
    assert list(outcome.bidders["share"]) == pytest.approx([0.6, 0.8], abs=1e-7)
    bids = np.arange(1, 4)
    payment = bids @ np.diff(bids / np.hypot(bids, 4), prepend=0)
    assert outcome.bidders["payment"].iloc[0] == pytest.approx(payment, abs=1e-6)


def test_the_tie_rule_holds_under_convex_constraints():
    total = (lambda a: a.sum() ** 2 - 2.25, lambda a: np.full(3, 2 * a.sum()))
    outcome = fa.Auction(fa.Setting.convex([UNIFORM] * 3, [total])).clear([4, 4, 4])
    assert list(outcome.bidders["share"]) == pytest.approx([1, 0.5, 0], abs=1e-7)


def test_a_tie_moves_along_one_curved_constraint_until_another_binds():
    def squares(rows):
        rows = np.array(rows, dtype=float)
        return lambda a: ((rows @ a) ** 2).sum() - 5, lambda a: 2 * rows.T @ (rows @ a)

    first = squares([[2, 1, 0, 2, 0], [2, 1, 0, 2, 0], [0, 0, 1, 0, 1]])
    second = squares([[2, 2, 1, 2, 2], [0, 0, 0, 2, 1]])
    priors = [fa.Prior([9, 12], [0.5, 0.5])] * 5
    setting = fa.Setting.convex(priors, [first, second], [[1, 1, 0, 0, 1]], [2])
    outcome = fa.Auction(setting).clear([12, 9, 9, 12, 12])
    # The optima have 2·a0 + a2 = √5, and a0 grows until 8·a0² + a2² = 5.
    third = 5**0.5 / 3
    assert list(outcome.bidders["share"]) == pytest.approx([third, 0, third, 0, 0], abs=1e-7)


def random_polytope(seed):
    random = np.random.default_rng(seed)
    priors = [random_prior(random), random_prior(random), IRREGULAR]
    rows, limits = random.integers(-1, 4, (3, 3)), random.integers(1, 5, 3)
    alpha, beta = random.choice([(1, 0), (0, 1), (0.4, 0.6), (2, 3)])
    return fa.Setting.polytope(priors, rows, limits, alpha=alpha, beta=beta)


def random_ball(seed):
    priors = [random_prior(np.random.default_rng(seed)), IRREGULAR]
    return fa.Setting.convex(priors, [BALL], [[1, 2]], [2], alpha=seed % 3 / 2)


@pytest.mark.parametrize(
    ("make", "seed"),
    [*product([random_tree, random_polytope], range(20)), *product([random_ball], range(3))],
)
def test_no_truthful_auction_does_better(make, seed):
    auction = fa.Auction(make(seed))
    audit, objective = auction.audit(samples=1), auction.expect().objective
    assert [check.fault for check in audit.checks if not check.ok] == []
    assert "General KKT system" in [check.name for check in audit.checks]
    assert audit.dominant_optimum == pytest.approx(objective, rel=1e-6)
    assert audit.bayesian_optimum == pytest.approx(objective, rel=1e-6)


def test_too_many_profiles_point_to_sampling():
    with pytest.raises(fa.InputError, match=r"at most 1,000,000 profiles.*samples="):
        fa.Auction(shipped("winter-peak")).expect()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: fa.Setting.polytope([UNIFORM], [[1, 1]], [1]), "shape"),
        (lambda: fa.Setting.polytope([UNIFORM], [[np.nan]], [1]), "NaN"),
        (lambda: fa.Setting.polytope([UNIFORM], [[1]], [-1]), "no allocation"),
        (lambda: fa.Setting.single_item([UNIFORM], alpha=0, beta=0), "both 0"),
        (lambda: fa.Setting.k_units([UNIFORM], 1.5), "whole number"),
        (lambda: fa.Setting.convex([UNIFORM], [(BALL[0], lambda a: a)]), "gradient"),
        (lambda: fa.Setting.convex([UNIFORM], [(lambda a: 2 - a @ a, lambda a: -2 * a)]), "convex"),
    ],
)
def test_bad_settings(make, words):
    with pytest.raises(fa.InputError, match=words):
        fa.Auction(make()).clear([4])
