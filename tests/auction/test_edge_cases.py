"""Cases that have tripped other market and gas tools."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import (
    ROOT,
    SCENARIOS,
    UNIFORM,
    arc,
    cleared,
    cli,
    copy_examples,
    gas_scenario,
    node,
    write_scenario,
)
from pandas.testing import assert_frame_equal

import flowauction as fa

ENGINES = pytest.mark.parametrize("engine", ["buyin", "highs", "paper"])
ENDS = [node("source", "s"), node("sink", "t")]


def sold(folder, arcs, source="s", sink="t", nodes=ENDS):
    outcome = fa.Auction(gas_scenario(folder, nodes, arcs, [("x", source, sink, 900, 1)])).clear()
    assert outcome.verify().ok and outcome.pressure.safe
    return outcome.bidders["allocated"].item()


@pytest.mark.parametrize("kind", ["shortPipe", "valve", "controlValve", "compressorStation"])
def test_a_network_without_pipes(tmp_path, kind):
    assert sold(tmp_path, [arc("k", "s", "t", kind, most=77)]) == 77


def test_a_network_without_compressors(tmp_path):
    assert sold(tmp_path, [arc("p", "s", "t", km=1)]) == 900


def test_a_pipe_of_zero_length_has_its_flow_bound(tmp_path):
    assert sold(tmp_path, [arc("p", "s", "t", km=0, mm=10, most=800)]) == 800


def test_a_pipe_of_zero_diameter_carries_nothing(tmp_path):
    assert sold(tmp_path, [arc("p", "s", "t", mm=0)]) == 0
    assert "diameter of 0" in fa.load_network(tmp_path / "made.net").notices[0]


def test_an_arc_that_only_runs_backwards(tmp_path):
    assert sold(tmp_path, [arc("p", "t", "s", least=-50, most=0)]) == 50
    with pytest.raises(fa.InputError, match="only runs t -> s"):
        sold(tmp_path, [arc("p", "s", "t", least=-50, most=0)])


@ENGINES
def test_zero_demand(engine):
    rows = [("none", "a", "b", 0, 9), ("x", "a", "b", 2, 4)]
    found = cleared([("a", "b", 1)], rows, value_basis="total", engine=engine)
    assert found.bidders[["share", "payment"]].to_numpy().tolist() == [[0, 0], [0.5, 2]]
    assert found.bidders["reason"].iloc[0] == "asked for nothing"


@ENGINES
def test_zero_capacity(engine):
    rows = [("cut off", "a", "c", 1, 9), ("x", "a", "b", 1, 4)]
    found = cleared([("a", "b", 1), ("b", "c", 0)], rows, engine=engine)
    assert list(found.bidders["payment"]) == [0, 4]
    assert found.bidders["reason"].iloc[0] == "no more capacity on b-c"


@ENGINES
def test_no_requests(tmp_path, engine):
    path = write_scenario(tmp_path, requests="bidder,source,sink,demand,bid,prior\n")
    auction = fa.Auction(fa.load_scenario(path), engine)
    assert auction.clear().revenue == auction.expect().revenue == auction.expect(5).revenue == 0
    assert cli("run", path, "--engine", engine).exit_code == 0


@ENGINES
@pytest.mark.parametrize(("capacity", "demands"), [(0.8, [0.1, 0.7]), (0.3, [0.1, 0.2])])
def test_a_residue_is_no_win_and_sets_no_price(engine, capacity, demands):
    rows = [(f"r{k}", "a", "b", demand, 9) for k, demand in enumerate(demands)]
    exact_fit = cleared([("a", "b", capacity)], rows, engine=engine)
    assert list(exact_fit.bidders["share"]) == [1, 1] and exact_fit.edges["price"].item() == 0
    late = cleared([("a", "b", capacity)], [*rows, ("late", "a", "b", 1, 2)], engine=engine)
    assert list(late.bidders["share"]) == [1, 1, 0] and late.edges["price"].item() == 2


def test_many_tenths_fill_a_pipe_exactly():
    rows = [(k, "a", "b", 0.1, 4 if k else 1, "p") for k in range(10_001)]
    found = cleared([("a", "b", 1000)], rows, {"p": UNIFORM}).bidders
    assert found["share"].value_counts().to_dict() == {1: 10_000, 0: 1}


@pytest.mark.parametrize("engine", ["buyin", "highs"])
def test_no_price_is_negative_or_minus_zero(engine):
    path = SCENARIOS / "compressor-outage.toml"
    assert not np.signbit(fa.Auction(fa.load_scenario(path), engine).clear().edges["price"]).any()
    for option in ("--json", "--all"):
        printed = cli("run", path, "--engine", engine, option).stdout
        assert not re.search(r"[\s:]-0(\.0*)?[\s,}]", printed)


def test_the_order_of_a_networks_rows_does_not_matter(tmp_path):
    edges = [("a", "b", 2), ("b", "c", 2), ("c", "d", 2), ("c", "e", 1)]
    rows = [("x", "a", "d", 3, 2), ("y", "a", "e", 3, 2)]
    one, other = cleared(edges, rows), cleared(edges[::-1], rows)
    assert_frame_equal(one.bidders, other.bidders, check_exact=True)
    assert_frame_equal(one.edges, other.edges, check_exact=True)

    folder, text = copy_examples(tmp_path), (ROOT / "networks/vestmark.net").read_text()
    pipes = re.findall(r"<pipe .*?</pipe>", text, re.DOTALL)
    shuffled = re.sub(r"<pipe .*?</pipe>", lambda _: pipes.pop(), text, flags=re.DOTALL)
    (tmp_path / "networks/vestmark.net").write_text(shuffled)
    one, other = (
        fa.Auction(fa.load_scenario(home / "winter-peak.toml")).clear()
        for home in (folder, SCENARIOS)
    )
    assert_frame_equal(pd.concat([one.bidders, one.edges]), pd.concat([other.bidders, other.edges]))
