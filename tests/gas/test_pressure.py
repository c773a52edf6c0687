from dataclasses import replace
from itertools import pairwise, permutations

import networkx as nx
import numpy as np
import pytest
from helpers import SCENARIOS, arc, cli, gas_scenario, node, scenario, shipped
from scipy.optimize import minimize

import flowauction as fa

LINE = [node("source", "s"), node("innode", "m"), node("sink", "t")]


def every_pair(made):
    """The pressure condition written out: loads per share, β per pair and edge, room per pair."""
    graph, zones, requests = made.network.graph, nx.Graph(), made.requests
    edges = list(graph.edges)
    for own in made.network.arcs:
        if own.kind not in ("compressor", "control valve"):
            zones.add_edge(own.tail, own.head, beta=own.resistance)
    loads = np.zeros((len(edges), len(requests)))
    for i, ends in enumerate(zip(requests.sources, requests.sinks, strict=True)):
        for step in pairwise(nx.shortest_path(graph, *ends)):
            loads[edges.index(step), i] = requests.demands[i]
    pairs = [pair for zone in nx.connected_components(zones) for pair in permutations(zone, 2)]
    betas = np.zeros((len(pairs), len(edges)))
    for k, pair in enumerate(pairs):
        for step in pairwise(nx.shortest_path(zones, *pair)):
            if step in edges:
                betas[k, edges.index(step)] = zones.edges[step]["beta"]
    high, low = np.array(
        [(graph.nodes[u]["pressure_max"], graph.nodes[v]["pressure_min"]) for u, v in pairs]
    ).T
    return loads, betas, high, low


@pytest.mark.parametrize("name", ["winter-peak", "compressor-outage", "valley-oversold"])
def test_the_tightest_pair_is_that_of_all_pairs(name):
    outcome = fa.Auction(shipped(name)).clear()
    loads, betas, high, low = every_pair(outcome.scenario)
    squares = high**2 - betas @ (loads @ outcome.bidders["share"].to_numpy()) ** 2
    margin = (np.sign(squares) * np.sqrt(np.abs(squares)) - low).min()
    assert outcome.pressure.margin == pytest.approx(margin)
    assert outcome.pressure.safe == (name != "valley-oversold")


def test_every_pipe_fits_but_the_pressure_does_not():
    assert fa.Auction(shipped("valley-oversold")).clear().verify().ok
    result = cli("run", SCENARIOS / "valley-oversold.toml")
    assert result.exit_code == 0 and "NOT SAFE" in result.stdout and "enforce" in result.stderr
    assert cli("run", SCENARIOS / "valley-oversold.toml", "--require-safe").exit_code == 1
    assert cli("run", SCENARIOS / "valley-enforced.toml", "--require-safe").exit_code == 0


def test_the_enforced_optimum_matches_an_independent_solve():
    outcome = fa.Auction(shipped("valley-enforced")).clear()
    assert outcome.pressure.safe and outcome.verify().ok
    assert outcome.edges["pressure_price"].max() > 0
    made, budget = outcome.scenario, outcome.bidders["budget"].fillna(-1).to_numpy()
    loads, betas, high, low = every_pair(made)
    near = betas @ loads.sum(axis=1) ** 2 > high**2 - low**2
    betas = betas[near] / (high**2 - low**2)[near, None]
    rows = list(loads / [[c] for *_, c in made.network.graph.edges(data="capacity")])
    for name, limit in made.network.graph.nodes(data="limit"):
        if limit:
            ends = outcome.bidders[["source", "sink"]].eq(name).any(axis=1)
            rows.append(ends.to_numpy() * made.requests.demands / limit)
    rows = np.array(rows)
    found = minimize(
        lambda a: -budget @ a / budget.max(),
        np.zeros(len(budget)),
        jac=lambda a: -budget / budget.max(),
        method="SLSQP",
        bounds=[(0, 1)] * len(budget),
        constraints=[
            {"type": "ineq", "fun": lambda a: 1 - rows @ a, "jac": lambda a: -rows},
            {
                "type": "ineq",
                "fun": lambda a: 1 - betas @ (loads @ a) ** 2,
                "jac": lambda a: -2 * betas * (loads @ a) @ loads,
            },
        ],
        options={"ftol": 1e-10, "maxiter": 500},
    )
    assert found.success
    assert budget @ outcome.bidders["share"] == pytest.approx(budget @ found.x, rel=1e-6)


def test_the_enforced_auction_is_truthful():
    audit = fa.Auction(shipped("valley-enforced")).audit(samples=0, requests=43)
    assert audit.ok and {check.tolerance for check in audit.checks} == {1e-6}


def test_two_equal_pipes_in_series_carry_less_than_one(tmp_path):
    pipes, rows = [arc("p", "s", "m"), arc("q", "m", "t")], [("x", "s", "t", 4000, 3)]
    made = gas_scenario(tmp_path, LINE, pipes, rows)
    plain, enforced = (fa.Auction(replace(made, pressure=p)).clear() for p in ("check", "enforce"))
    assert (plain.pressure.safe, plain.pressure.source, plain.pressure.sink) == (False, "s", "t")
    sold = enforced.bidders["allocated"].item()
    assert sold == pytest.approx(plain.bidders["allocated"].item() / 2**0.5, rel=1e-8)
    assert enforced.revenue == pytest.approx(3 * sold)
    assert enforced.bidders["route_price"].item() == pytest.approx(3, rel=1e-6)
    assert enforced.pressure.safe and enforced.verify().ok
    assert fa.Auction(replace(made, pressure="off")).clear().pressure.safe is None


def test_broken_assumptions_are_named(tmp_path):
    nodes = [node("source", "s"), node("sink", "t", height=900)]
    made = gas_scenario(tmp_path, nodes, [arc("p", "s", "t")], [])
    assert "Heights differ by 900 m" in fa.Auction(made).clear().pressure.notes[0]
    nodes = [node("source", "s", 60, 70), node("sink", "t", 10, 20)]
    with pytest.raises(fa.InputError, match="do not overlap"):
        gas_scenario(tmp_path, nodes, [arc("p", "s", "t")], [], pressure="enforce")


def test_pressure_needs_physical_data():
    assert fa.Auction(shipped("tiny")).clear().pressure.safe is None
    with pytest.raises(fa.InputError, match="no pressure bounds"):
        scenario([("a", "b", 1)], [], pressure="enforce")
