from dataclasses import replace

import numpy as np
import oracle
import pytest
from helpers import IRREGULAR, UNIFORM, cleared, random_tree, scenario, shipped

import flowauction as fa
from flowauction.engines.base import Engine
from flowauction.mechanism.bids import Bids

PRIORS = {"even": UNIFORM, "ironed": IRREGULAR}


def crowded(seed, requests, nodes):
    random = np.random.default_rng(seed)
    edges = [
        (random.integers(max(k - 3, 0), k), k, *random.integers(2, requests, 2))
        for k in range(1, nodes)
    ]
    rows = []
    for k in range(requests):
        prior = random.choice(list(PRIORS))
        ends, bid = random.choice(nodes, 2, replace=False), random.choice(PRIORS[prior].values)
        rows.append((f"r{k}", *ends, random.integers(1, 7), float(bid), prior))
    return edges, rows, {"alpha": seed % 3 / 2, "ties": "pro_rata"}


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_the_definition(seed):
    edges, rows, options = crowded(seed, 7, 4)
    outcome = cleared(edges, rows, PRIORS, rule=["optimal", "vcg"][seed % 4 == 3], **options)
    flow, payment = oracle.clear(outcome.scenario, oracle.fixed_routes(outcome.scenario))
    assert list(outcome.bidders["allocated"]) == pytest.approx(flow, abs=1e-5)
    assert list(outcome.bidders["payment"]) == pytest.approx(payment, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_the_engines_agree(seed):
    edges, rows, options = crowded(seed, 30, 9)
    ours, theirs = (
        cleared(edges, rows, PRIORS, engine=e, **options).bidders for e in ("buyin", "highs")
    )
    for column in ("allocated", "payment"):
        assert list(ours[column]) == pytest.approx(list(theirs[column]), abs=1e-8)


@pytest.mark.parametrize("seed", range(30))
def test_it_ignores_the_order_of_rows_and_the_splitting_of_a_request(seed):
    edges, rows, options = crowded(seed, 25, 8)
    found = cleared(edges, rows, PRIORS, **options).bidders
    shuffled = [rows[k] for k in np.random.default_rng(seed).permutation(len(rows))]
    other = cleared(edges, shuffled, PRIORS, **options).bidders.loc[found.index]
    for column in ("allocated", "payment"):
        assert list(other[column]) == pytest.approx(list(found[column]), abs=1e-9)
    parts = [
        (f"{name}{part}", u, v, part * d, *rest)
        for part in (0.25, 0.75)
        for name, u, v, d, *rest in rows
    ]
    split = cleared(edges, parts, PRIORS, **options).bidders["share"]
    assert list(split) == pytest.approx(2 * list(found["share"]), abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_payments_among_many_routes_follow_from_fresh_allocations(seed):
    edges, rows, options = crowded(seed, 500, 30)
    made = scenario([(u, v, a / 3, b / 3) for u, v, a, b in edges], rows, PRIORS, **options)
    auction = fa.Auction(made)
    rule, bids = auction._rule, Bids.given(auction._setting, made.requests.bids)
    afresh = Engine.clear(rule.engine, rule.budgets(bids)[0], rule.payment_rule(bids))
    assert list(auction.clear().bidders["payment"]) == pytest.approx(list(afresh.payment), abs=1e-8)


@pytest.mark.parametrize("seed", range(15))
def test_it_is_truthful_and_optimal(seed):
    audit = fa.Auction(random_tree(seed, ties="pro_rata")).audit(samples=2)
    assert audit.ok and audit.dominant_optimum == pytest.approx(audit.objective, rel=1e-6)


def test_under_enforced_pressure():
    made = replace(shipped("valley-enforced"), ties="pro_rata")
    outcome, by_order = (fa.Auction(s).clear() for s in (made, replace(made, ties="order")))
    assert outcome.verify().ok and outcome.pressure.safe
    assert outcome.verify().objective == pytest.approx(by_order.verify().objective, rel=1e-9)
    assert not outcome.bidders["share"].equals(by_order.bidders["share"])
    assert fa.Auction(made).audit(samples=0, requests=15).ok


def test_a_vast_demand_shares_by_what_it_asked_for():
    rows = [("vast", "a", "b", 999_000, 3), ("small", "a", "b", 1000, 3)]
    found = cleared([("a", "b", 10)], rows, ties="pro_rata").bidders
    assert list(found["allocated"]) == pytest.approx([9.99, 0.01], rel=1e-12)
    assert set(found["reason"]) == {"shared a tie on a-b"}


def test_the_printed_steps_refuse():
    with pytest.raises(fa.InputError, match="cannot share ties"):
        fa.Auction(random_tree(0, ties="pro_rata"), "paper").clear()
