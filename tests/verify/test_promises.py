"""Safe and verified are said only where they were shown, and no check costs a result."""

import json
import time

import numpy as np
import pandas as pd
import pytest
from helpers import (
    IRREGULAR,
    SCENARIOS,
    arc,
    cli,
    gas_scenario,
    node,
    random_tree,
    shipped,
    verified,
    write_scenario,
)

import flowauction as fa
from flowauction.base.watch import OutOfTime, Watch
from flowauction.engines.buyin.engine import BuyIn
from flowauction.engines.search.engine import Search
from flowauction.verify.optimum import Optimiser

STAR = pd.DataFrame({"from": ["a", "b", "b"], "to": ["b", "c", "d"], "capacity": [120, 80, 70]})
RING = pd.concat([STAR, pd.DataFrame({"from": ["a"], "to": "c", "capacity": 30})])
WITH_MINIMUM = "bidder,source,sink,demand,bid,minimum\nx,a,c,300,5,300\ny,a,c,300,4,200\n"


def failed(outcome):
    return [check.name for check in outcome.verify().checks if not check.ok]


@pytest.mark.parametrize("seed", range(25))
def test_any_other_payment_under_the_optimal_rule_fails(seed):
    ties = ["order", "pro_rata"][seed % 2]
    outcome = verified(random_tree(seed, requests=6, ties=ties))
    for name, payment in outcome.bidders.query("payment > 0")["payment"].items():
        for factor in (0.999, 1.001):
            outcome.bidders.loc[name, "payment"] = payment * factor
            assert "payments by formula (14)" in failed(outcome)
        outcome.bidders.loc[name, "payment"] = payment


@pytest.mark.parametrize("claimed", [0.0, 25.0, 70.0, 500.0])
def test_a_wrong_flow_at_a_lower_bid_is_seen_without_trusting_the_engine(monkeypatch, claimed):
    """With a bid of 2 or 3, x would be left the 20 that y does not take."""
    requests = pd.DataFrame({"bidder": ["y", "x"], "demand": [60, 70], "bid": [4, 5]})
    priors = {"y": fa.Prior([4], [1]), "x": IRREGULAR}
    table = requests.assign(source="b", sink="c", prior=requests["bidder"])
    outcome = verified(fa.make_scenario(STAR, table, priors, alpha=0, value_basis="per_unit"))
    assert outcome.bidders["payment"]["x"] == 20 * 2 + 50 * 5
    monkeypatch.setattr(BuyIn, "curve", lambda _, budget, i, options: 0 * options + claimed)
    assert "flows at lower bids by HiGHS" in failed(outcome)


@pytest.mark.parametrize(
    ("path", "words"),
    [
        (["revenue"], "the revenue is stated as"),
        (["welfare"], "the welfare is stated as"),
        (["shippers", 0, "payment"], "the payment of"),
        (["shippers", 1, "allocated"], "among the shippers"),
        (["bidders", 0, "value"], "another value than its bid"),
        (["bidders", 0, "demand"], "another demand"),
        (["bidders", 0, "budget"], "another budget"),
        (["bidders", 0, "route_price"], "a route price other"),
    ],
)
def test_an_edited_total_of_a_saved_result_fails(tmp_path, path, words):
    fa.Auction(shipped("hub")).clear().save(tmp_path)
    assert fa.load_result(tmp_path).verify().ok
    stored = holder = json.loads((tmp_path / "result.json").read_text())
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] += 0.01
    (tmp_path / "result.json").write_text(json.dumps(stored))
    assert words in " ".join(fa.load_result(tmp_path).verify().failures)


def with_vast_demands(seed, demand):
    """A network of one of four kinds, on which one or two requests ask for `demand`."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame({"bidder": list("vwxyz"), "source": "a", "prior": "p"})
    table["sink"], table["bid"] = random.choice(["c", "d"], 5), random.choice([2, 3, 5], 5)
    table["demand"] = random.integers(30, 120, 5).astype(float)
    table["minimum"] = np.floor(table["demand"] * random.choice([0, 0.6, 1], 5))
    table.loc[random.choice(5, 1 + seed % 2, replace=False), "demand"] = demand
    options = {"rule": ["vcg", "optimal", "vcg_by_shipper"][seed % 3], "alpha": 0.3}
    if seed % 4 == 1:
        table.loc[0, "sink"], table.loc[1, "source"] = "*", "*"
        options["capacity"] = {"a": 200, "c": 100, "d": 100}
    if seed % 4 == 2:
        table["start"], table["end"] = random.choice(["2027-10", "2027-11"], 5), "2027-11"
    options |= {"routing": "any", "value_basis": "per_unit"}
    return fa.make_scenario(RING if seed % 4 == 3 else STAR, table, {"p": IRREGULAR}, **options)


@pytest.mark.parametrize("engine", ["buyin", "highs"])
@pytest.mark.parametrize("seed", range(12))
def test_a_vast_demand_clears_like_a_large_one(seed, engine):
    large, vast = (verified(with_vast_demands(seed, d), engine).bidders for d in (1000, 1e15))
    for column in ("allocated", "payment"):
        assert list(vast[column]) == pytest.approx(list(large[column]), abs=1e-6)


def test_a_vast_demand_under_enforced_pressure(tmp_path):
    parts = [node("source", "s"), node("innode", "m"), node("sink", "t")]
    pipes = [arc("p", "s", "m"), arc("q", "m", "t")]
    sold = [
        verified(gas_scenario(tmp_path, parts, pipes, rows, pressure="enforce")).bidders[
            "allocated"
        ]
        for rows in ([("x", "s", "t", 90, 5), ("y", "s", "t", d, 3)] for d in (1000, 1e15))
    ]
    assert list(sold[1]) == pytest.approx(list(sold[0])) and sold[0]["y"] > 100


@pytest.mark.parametrize("flow", [[100, 87, 0], [0, 87, 0], [0, 0, 100], [50, 0, 50], [0, 87, 13]])
def test_no_wrong_answer_passes_beside_a_vast_demand(monkeypatch, flow):
    table = pd.DataFrame({"bidder": list("xyz"), "demand": [100, 87, 1e15], "bid": [6, 4, 3]})
    table = table.assign(source="a", sink="b", minimum=[0, 0, 100])
    pipe = pd.DataFrame({"from": ["a"], "to": "b", "capacity": 100})
    auction = fa.Auction(fa.make_scenario(pipe, table, rule="pay_as_bid", value_basis="per_unit"))
    right = auction.clear().workings.solution
    wrong = type(right)(np.array(flow, dtype=float), right.price)
    monkeypatch.setattr(Search, "allocate", lambda *_: wrong)
    assert auction.clear().verify().faults


@pytest.mark.parametrize(("large", "seen"), [(9e5, True), (1e9, False)])
def test_a_wrong_choice_among_small_requests_does_not_hide_behind_a_large_one(
    monkeypatch, large, seen
):
    table = pd.DataFrame({"bidder": list("xyz"), "demand": [large, 8, 5], "bid": [100, 2, 1]})
    table = table.assign(source="a", sink=["b", "c", "c"], minimum=[0, 8, 5])
    pipes = pd.DataFrame({"from": "a", "to": ["b", "c"], "capacity": [large, 10]})
    auction = fa.Auction(fa.make_scenario(pipes, table, rule="pay_as_bid", value_basis="per_unit"))
    right = auction.clear()
    assert right.verify().ok == seen
    wrong = type(right.workings.solution)(np.array([large, 0, 5]), right.workings.solution.price)
    monkeypatch.setattr(Search, "allocate", lambda *_: wrong)
    verification = auction.clear().verify()
    assert not verification.ok and bool(verification.faults) == seen


@pytest.mark.parametrize(
    ("row", "words"),
    [(["a", "*", 1e15, 5], "could be served 1e"), (["a", "c", 50, 1e15], "make it a booking")],
)
def test_numbers_that_no_solver_weighs_together_are_refused(row, words):
    rows = [row, ["*", "c", 200, 4], ["a", "d", 60, 3], ["a", "d", 60, 2]]
    table = pd.DataFrame(rows, columns=["source", "sink", "demand", "bid"])
    table = table.assign(bidder=list("wxyz"), minimum=[0, 0, 50, 50])
    with pytest.raises(fa.InputError, match=words):
        fa.Auction(fa.make_scenario(STAR, table, rule="vcg", value_basis="per_unit")).clear()


@pytest.mark.parametrize(
    ("network", "options", "words"),
    [
        (STAR, {}, "b-c (90 against 80)"),
        (STAR, {"capacity": {"b-c": 200, "c": 85}}, "c (90 against 85)"),
        (RING, {"routing": "shortest"}, "a-c (90 against 30)"),
        (RING, {"routing": "any", "capacity": {"b-c": 10}}, "carries, by up to 50"),
    ],
)
def test_bookings_that_cannot_be_delivered_are_not_safe(tmp_path, network, options, words):
    requests = pd.DataFrame({"bidder": ["x"], "source": "b", "sink": "d", "demand": 5, "bid": 1})
    for quantity, safe in ((90, False), (30, None)):
        bookings = pd.DataFrame({"source": ["a"], "sink": "c", "quantity": quantity})
        outcome = verified(
            fa.make_scenario(network, requests, rule="vcg", bookings=bookings, **options)
        )
        outcome.save(tmp_path)
        for pressure in (outcome.pressure, fa.load_result(tmp_path).pressure):
            assert pressure.safe is safe and (words in str(pressure)) == (safe is False)


@pytest.mark.parametrize(
    ("error", "status", "why"),
    [
        (OutOfTime(), 1, "the time_limit of 600 s ran out"),
        (fa.SolverError("HiGHS stopped."), 1, "HiGHS stopped"),
        (KeyboardInterrupt(), 130, "stopped by Ctrl-C"),
    ],
)
def test_a_cross_check_that_does_not_finish_costs_no_result(
    tmp_path, monkeypatch, error, status, why
):
    """HiGHS leaves no certificate, so the result is saved before the check, which may be long."""

    def stop(optimiser, *_):
        optimiser._watch.tick()
        assert json.loads((tmp_path / "out/result.json").read_text())["revenue"] == 1200
        raise error

    path = write_scenario(tmp_path, keys={"rule": '"vcg"', "priors": None}, requests=WITH_MINIMUM)
    with monkeypatch.context() as patch:
        patch.setattr(Optimiser, "relaxed", stop)
        result = cli("run", path, "--out", tmp_path / "out", "--engine", "highs")
    assert result.exit_code == status and "Winners" in result.stdout
    for said in (result.stdout, result.stderr):
        assert "not verified" in said.lower() and why in said
        assert "Not checked: agreement with HiGHS" in said and "Checked and passed: pri" in said
    stored = json.loads((tmp_path / "out/result.json").read_text())["verification"]
    assert not stored["ok"] and stored["unchecked"][0] == "agreement with HiGHS"
    saved = fa.load_result(tmp_path / "out")
    assert list(saved.bidders["payment"]) == [1200, 0] and saved.verify().ok


def test_reports_and_comparisons_say_that_a_check_did_not_finish(tmp_path, monkeypatch):
    monkeypatch.setattr(Optimiser, "relaxed", lambda *_: Watch("", 0).tick())
    for command in ("report", "compare"):
        result = cli(command, SCENARIOS / "tiny.toml", "--out", tmp_path / f"{command}.pdf")
        assert result.exit_code == 1 and "agreement with HiGHS: not finished" in result.stderr
        assert (tmp_path / f"{command}.pdf").exists()


def test_compiling_does_not_count_against_a_time_limit(monkeypatch):
    from numba.core.compiler_lock import global_compiler_lock

    now = [time.monotonic()]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(Watch, "_seconds_excused", 0.0)
    watch = Watch("The search", 10)
    with global_compiler_lock, global_compiler_lock:
        now[0] += 25
    watch.tick()
    now[0] += 11
    with pytest.raises(OutOfTime):
        watch.tick()
