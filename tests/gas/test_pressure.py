import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import (
    IRREGULAR,
    REQUEST_COLUMNS,
    ROOT,
    SCENARIOS,
    UNIFORM,
    arc,
    cli,
    gas_scenario,
    net,
    node,
    quantity,
    scenario,
    shipped,
)
from physics import arriving, least_margin
from scipy.optimize import brentq

import flowauction as fa

CASES = ROOT / "tests/gas/cases"
LINE = [node("source", "s"), node("innode", "m"), node("sink", "t")]
ALL = [("x", "s", "t", 4000, 3)]
CAUSES = {
    "pipe-rating": 'pipe "p" is rated 50 bar at most, but node "out" needs 60',
    "station-backwards": 'node "in" allows 40 bar at most, but node "out" needs 60',
    "station-inlet": 'allows 40 bar at most, but compressor "station" needs 50',
    "station-outlet": 'compressor "station" gives 50 bar at most, but node "out" needs 60',
    "valve-backwards": 'Control valve "valve" only runs out -> in',
    "valve-differential": 'which leaves 40 at out, but node "out" needs 45',
    "valve-raises": 'node "in" allows 40 bar at most, but node "out" needs 60',
}


def enforced(*parts, **options):
    outcome = fa.Auction(gas_scenario(*parts, pressure="enforce", **options)).clear()
    assert outcome.verify().failures == () and outcome.pressure.safe
    return outcome


def sold(*parts, **options):
    return enforced(*parts, **options).bidders["allocated"].sum()


def bars(**values):
    return "".join(quantity(tag, "bar", value) for tag, value in values.items())


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir()))
def test_the_cases(name):
    low, high = json.loads((CASES / name / "expected.json").read_text())["allocated"]
    result = cli("run", CASES / name / "scenario.toml", "--json", "--require-safe")
    assert high or CAUSES[name] in result.stderr
    if name in ("pipe-rating", "valve-backwards"):
        assert result.exit_code == 2
    else:
        assert result.exit_code == 0
        assert low <= json.loads(result.stdout)["bidders"][0]["allocated"] <= high


@pytest.mark.parametrize(
    ("name", "reference"),
    [("friction", [64.32, 45.83, 37.96, 29.73]), ("uphill", [61.74, 43.03, 34.87, 26.04])],
)
def test_a_pipe_against_values_from_pandapipes(name, reference):
    network = fa.load_network(CASES / name / "network.net").with_capacity({"p": 999})
    for flow, bar in zip([100, 300, 340, 370], reference, strict=True):
        requests = pd.DataFrame([("x", "in", "out", flow, 4, "p")], columns=REQUEST_COLUMNS)
        found = fa.Auction(fa.make_scenario(network, requests, {"p": UNIFORM}, alpha=0)).clear()
        assert bar - 0.1 < found.pressure.margin + 35 < bar + 0.005


@pytest.mark.parametrize("name", ["winter-peak", "compressor-outage", "valley-enforced"])
def test_the_tightest_pair_is_that_of_all_pairs(name):
    outcome = fa.Auction(shipped(name)).clear()
    assert outcome.pressure.safe
    assert 0 <= least_margin(outcome) - outcome.pressure.margin < 0.03


def hilly(folder, seed, requests=12, **options):
    random = np.random.default_rng(seed)
    kinds = ["source", "innode", "source", *["sink"] * 5]
    nodes = [
        node(kind, f"n{k}", random.integers(20, 45), random.integers(62, 75), height=height)
        for k, (kind, height) in enumerate(zip(kinds, random.integers(0, 900, 8), strict=True))
    ]
    arcs = [
        arc(f"p{k}", f"n{random.integers(max(k - 2, 0), k)}", f"n{k}", km=random.integers(5, 90))
        for k in range(1, 8)
    ]
    (folder / "hilly.net").write_text(net(nodes, arcs))
    rows = [
        (
            k,
            f"n{random.choice([0, 2])}",
            f"n{random.integers(3, 8)}",
            random.integers(20, 200),
            random.choice([2, 3, 4, 5]),
            random.choice(["a", "b"]),
        )
        for k in range(requests)
    ]
    return fa.make_scenario(
        fa.load_network(folder / "hilly.net"),
        pd.DataFrame(rows, columns=REQUEST_COLUMNS),
        {"a": UNIFORM, "b": IRREGULAR},
        **{"alpha": seed % 3 / 2, "value_basis": "per_unit", "pressure": "enforce"} | options,
    )


@pytest.mark.parametrize("seed", range(12))
def test_enforced_sales_in_the_hills_hold_waste_little_and_are_truthful(tmp_path, seed):
    auction = fa.Auction(hilly(tmp_path, seed))
    outcome = auction.clear()
    assert outcome.verify().failures == () and outcome.pressure.safe
    assert 0 <= least_margin(outcome) < (0.3 if outcome.multipliers else np.inf)
    assert auction.audit(samples=2).ok


@pytest.mark.parametrize("seed", range(3))
def test_no_truthful_auction_does_better_under_pressure(tmp_path, seed):
    made = hilly(tmp_path, seed, requests=3)
    made = replace(made, requests=replace(made.requests, demands=made.requests.demands * 4))
    audit = fa.Auction(made).audit(samples=1)
    assert audit.ok and audit.bayesian_optimum == pytest.approx(audit.objective, rel=1e-6)


def test_every_pipe_fits_but_the_pressure_does_not():
    assert fa.Auction(shipped("valley-oversold")).clear().verify().ok
    result = cli("run", SCENARIOS / "valley-oversold.toml")
    assert result.exit_code == 0 and "NOT SAFE" in result.stdout and "enforce" in result.stderr
    assert cli("run", SCENARIOS / "valley-oversold.toml", "--require-safe").exit_code == 1
    assert cli("run", SCENARIOS / "valley-enforced.toml", "--require-safe").exit_code == 0


def test_the_enforced_auction_is_truthful():
    audit = fa.Auction(shipped("valley-enforced")).audit(samples=1, requests=43)
    assert audit.ok and {check.tolerance for check in audit.checks} == {1e-6}


def test_enforced_draws_do_not_depend_on_threads():
    auction = fa.Auction(shipped("valley-enforced"))
    one, two = (auction.expect(600, threads=threads) for threads in (1, 2))
    assert one.revenue == two.revenue


def test_two_equal_pipes_in_series_carry_what_one_of_twice_the_length_does(tmp_path):
    double = sold(tmp_path, LINE, [arc("p", "s", "m", km=200), arc("q", "m", "t", km=0)], ALL)
    parts = tmp_path, LINE, [arc("p", "s", "m"), arc("q", "m", "t")], ALL
    plain, found = fa.Auction(gas_scenario(*parts)).clear(), enforced(*parts)
    assert (plain.pressure.safe, plain.pressure.source, plain.pressure.sink) == (False, "s", "t")
    assert found.bidders["allocated"].item() == pytest.approx(double, rel=1e-8)
    assert found.revenue == pytest.approx(3 * double)
    assert found.bidders["route_price"].item() == pytest.approx(3, rel=1e-6)
    assert fa.Auction(gas_scenario(*parts, pressure="off")).clear().pressure.safe is None


def test_unequal_parallel_pipes_share_one_fall_and_a_shut_one_carries_nothing(tmp_path):
    arcs = [arc("a", "s", "m"), arc("b", "m", "s", km=80, mm=350), arc("q", "m", "t")]
    found = enforced(tmp_path, LINE, arcs, ALL)
    (gas,), (a, b, q) = found.scenario.network.gases, found.scenario.network.arcs
    total = found.bidders["allocated"].item()
    part = brentq(
        lambda x: arriving(gas, a, 70, x) - arriving(gas, b, 70, total - x), total / 2, total
    )
    assert 40 <= arriving(gas, q, arriving(gas, a, 70, part), total) < 40.03
    alone = sold(tmp_path, LINE, [arcs[0], arcs[2]], ALL)
    assert sold(tmp_path, LINE, arcs, ALL, capacity={"b": 0}) == pytest.approx(alone)


@pytest.mark.parametrize(
    ("kind", "inside", "start"),
    [
        ("resistor", bars(pressureLoss=4), 66),
        ("controlValve", bars(pressureLossIn=1, pressureDifferentialMin=2, pressureLossOut=3), 64),
        ("controlValve", bars(pressureOutMax=60, pressureLossOut=3), 57),
        ("compressorStation", bars(pressureOutMax=62, pressureLossOut=1), 61),
        ("shortPipe", bars(pressureMax=55), 55),
    ],
)
def test_an_element_sets_the_pressure_that_the_next_pipe_starts_from(tmp_path, kind, inside, start):
    found = enforced(
        tmp_path, LINE, [arc("k", "s", "m", kind, inside=inside), arc("p", "m", "t")], ALL
    )
    network = found.scenario.network
    assert (
        40
        <= arriving(network.gases[0], network.arcs[1], start, found.bidders["allocated"].item())
        < 40.2
    )


def test_a_compressor_needs_its_inlet_pressure_inside_its_loss(tmp_path):
    station = arc(
        "k", "m", "t", "compressorStation", inside=bars(pressureInMin=50, pressureLossIn=2)
    )
    found = enforced(tmp_path, LINE, [arc("p", "s", "m"), station], ALL)
    network = found.scenario.network
    assert (
        52
        <= arriving(network.gases[0], network.arcs[1], 70, found.bidders["allocated"].item())
        < 52.1
    )
    assert found.pressure.sink == "inlet of k"


def test_gas_that_runs_back_through_a_bypass_gains_nothing(tmp_path):
    nodes = [*LINE, node("innode", "n")]
    pipes = [arc("p", "s", "m"), arc("q", "n", "t")]
    forwards, backwards, plain = (
        sold(tmp_path, nodes, [*pipes, arc("k", *ends, kind)], ALL)
        for ends, kind in (
            ("mn", "compressorStation"),
            ("nm", "compressorStation"),
            ("mn", "valve"),
        )
    )
    assert backwards == pytest.approx(plain) and forwards > 1.4 * plain


def test_a_station_that_no_flow_can_pass_is_closed_and_named(tmp_path):
    nodes = [node("source", "s", 30, 50), node("innode", "m", 1, 70), node("innode", "n", 1, 70)]
    valve = arc("k", "m", "n", "controlValve", inside=bars(pressureDifferentialMin=8), bypass=0)
    arcs = [arc("p", "s", "m"), valve, arc("q", "n", "t")]
    parts = tmp_path, [*nodes, node("sink", "t", 45, 70)], arcs, [("x", "s", "t", 1, 3)]
    found = enforced(*parts)
    assert found.revenue == 0 and "which leaves 42 at t" in found.pressure.notes[0]
    assert fa.Auction(gas_scenario(*parts)).clear().pressure.safe is False


def test_what_is_assumed_withholds_the_word_safe(tmp_path):
    nodes = [node("source", "s"), node("sink", "t").replace(quantity("height", "m", 0), "")]
    found = fa.Auction(gas_scenario(tmp_path, nodes, [arc("p", "s", "t")], ALL)).clear().pressure
    assert found.safe is None and "no height is given" in str(found) and "safe" not in str(found)


def test_of_two_gases_the_worse_counts(tmp_path):
    heavy = node("source", "m").replace('value="0.8"', 'value="0.9"')
    arcs = [arc("p", "s", "t"), arc("k", "m", "s", "shortPipe")]
    light, mixed, dense = (
        sold(tmp_path, [first, second, LINE[2]], arcs, ALL)
        for first, second in (LINE[:2], (LINE[0], heavy), (node("innode", "s"), heavy))
    )
    assert mixed == dense < light


def test_bounds_that_contradict_each_other_are_named(tmp_path):
    nodes = [node("source", "s", 60, 70), node("sink", "t", 10, 20)]
    with pytest.raises(fa.InputError, match='"t" allows 20 bar at most, but node "s" needs 60'):
        gas_scenario(tmp_path, nodes, [arc("p", "s", "t")], [], pressure="enforce")


def test_pressure_needs_physical_data():
    assert fa.Auction(shipped("tiny")).clear().pressure.safe is None
    with pytest.raises(fa.InputError, match="no pressure bounds"):
        scenario([("a", "b", 1)], [], pressure="enforce")
