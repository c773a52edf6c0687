"""The search over discrete choices: one tree for all payments, its stand-ins, and its progress."""

from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd
import pytest
from helpers import shipped, verified

import flowauction as fa
from flowauction.base.watch import Watch
from flowauction.constraints.constraint import OPEN
from flowauction.engines import choice
from flowauction.engines.search import engine
from flowauction.engines.search.tree import Tree
from flowauction.verify.branches import regions

PRIOR = fa.Prior(range(4, 10), [1 / 6] * 6)


def season(seed, requests=30, **options):
    """Entries and exits on a two-way tree, for months of a winter, a fifth with minimums."""
    random = np.random.default_rng(seed)
    network = pd.DataFrame({"from": [random.integers(k) for k in range(1, 7)], "to": range(1, 7)})
    network["capacity"], network["reverse_capacity"] = random.integers(15, 50, (2, 6))
    is_entry = np.arange(requests) % 3 == 0
    months = np.sort(random.integers(1, 4, (requests, 2)))
    table = pd.DataFrame(
        {
            "source": np.where(is_entry, random.choice(["0", "1"], requests), "*"),
            "sink": np.where(is_entry, "*", random.choice(list("23456"), requests)),
            "demand": random.integers(3, 20, requests),
            "bid": random.integers(4, 10, requests) + random.random(requests).round(1),
            "start": [f"2028-0{month}" for month in months[:, 0]],
            "end": [f"2028-0{month}" for month in months[:, 1]],
            "shipper": random.choice(["North", "South", "West"], requests),
            "prior": "any",
        }
    )
    table["minimum"] = table["demand"] * random.choice([0, 0.5, 1], requests, p=[0.8, 0.1, 0.1])
    bookings = pd.DataFrame({"source": ["0", "*"], "sink": ["*", "4"], "quantity": [6, 4]})
    options = {"alpha": 0.5, "value_basis": "per_unit_day", "reserve_price": 3} | options
    return fa.make_scenario(
        network,
        table.rename_axis("bidder"),
        {"any": PRIOR},
        bookings=bookings.assign(start="2028-01", end="2028-02"),
        **options,
    )


def assert_same_sale(ours, theirs):
    for column in ("allocated", "payment"):
        assert list(ours.bidders[column]) == pytest.approx(list(theirs.bidders[column]), abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_the_integer_search_of_highs(seed):
    made = season(seed, requests=18, rule=["vcg", "optimal", "vcg_by_shipper"][seed % 3])
    ours, theirs = verified(made), verified(made, "highs")
    assert ours.workings.certificate and not theirs.workings.certificate
    assert_same_sale(ours, theirs)


@pytest.mark.parametrize("rule", ["vcg", "optimal", "vcg_by_shipper"])
def test_one_tree_serves_all_payments(monkeypatch, rule):
    trees = []
    monkeypatch.setattr(engine, "Tree", lambda *given: trees.append(Tree(*given)) or trees[-1])
    outcome = verified(season(1, rule=rule))
    assert len(trees) == 1 and (outcome.bidders["payment"] > 0).sum() > 10


@pytest.mark.parametrize("seed", range(6))
def test_no_stand_in_exceeds_its_load_for_flows_that_take_that_side(seed):
    """Random flows go down the tree, and each load is worked out from its definition."""
    workings = verified(season(seed, rule="vcg")).workings
    feasible, nodes = workings.setting.feasible, workings.certificate.nodes
    loads, random = feasible.lesser_loads, np.random.default_rng(seed)
    region_of, tested = regions(feasible, nodes), 0
    for _ in range(50):
        flow = feasible.demand * random.random(len(feasible.demand)) ** 3
        sums = loads.members @ flow + loads.booked_lead
        by_side = sums.reshape(2, -1)
        within = {0}
        for number, (parent, decision, _, _) in enumerate(nodes[1:], start=1):
            kind, load = decision.question
            is_minimum = kind.name == "MINIMUMS"
            if parent in within and (is_minimum or decision.answer == by_side[:, load].argmin()):
                within.add(number)
                stand_in = region_of[number].stand_in
                counted = stand_in != OPEN
                assert (sums[stand_in[counted]] <= by_side.min(axis=0)[counted] + 1e-9).all()
                tested += counted.sum()
    assert tested > 50


def test_a_search_too_large_for_a_certificate_is_checked_by_highs(monkeypatch):
    made = season(2, requests=12, rule="vcg")
    with_proof = verified(made)
    row = choice.method_for(with_proof.workings.setting.feasible, None)
    small = row._replace(make=lambda task: row.make.func(task, node_limit=1))
    monkeypatch.setattr(choice, "METHODS", (small,))
    without = fa.Auction(made).clear()
    verification = without.verify()
    assert verification.ok and not verification.by_certificate
    assert_same_sale(with_proof, without)


@pytest.mark.parametrize(
    ("part_done", "state"),
    [
        (0.15, r"has come down by \d+\.\d\d%"),
        (0.95, "the allocation is proven, and .* for payments"),
    ],
)
def test_a_search_that_cannot_finish_says_how_far_it_got(monkeypatch, part_done, state):
    """The clock gains a second each time that it is read."""
    made, seconds = season(3, rule="vcg"), count()
    monkeypatch.setattr(Watch, "_now", staticmethod(lambda: next(seconds)))
    fa.Auction(replace(made, time_limit=1e9)).clear()
    with pytest.raises(fa.SolverError, match=state) as stopped:
        fa.Auction(replace(made, time_limit=part_done * next(seconds))).clear()
    assert "Most branches were on" in str(stopped.value)


@pytest.mark.parametrize("rule", ["posted", "pay_as_bid"])
@pytest.mark.parametrize("ties", ["order", "pro_rata"])
def test_rules_without_thresholds_are_saved_and_verified_too(tmp_path, rule, ties):
    verified(replace(shipped("entry-exit"), rule=rule, ties=ties, reserve_price=1)).save(tmp_path)
    assert fa.load_result(tmp_path).verify().ok
