"""Minimums, and entry and exit capacity."""

import _thread
import logging
import threading
from dataclasses import replace
from datetime import date, timedelta
from itertools import product

import networkx as nx
import numpy as np
import oracle
import pandas as pd
import pytest
from helpers import (
    IRREGULAR,
    SCENARIOS,
    UNIFORM,
    arc,
    cli,
    cli_json,
    copy_examples,
    net,
    node,
    refusal,
    scn,
    shipped,
    verified,
    write_scenario,
)
from pandas.testing import assert_frame_equal
from pypdf import PdfReader

import flowauction as fa
from flowauction.base import watch
from flowauction.engines.search.engine import Search

HEADER = "bidder,source,sink,demand,bid,prior,minimum\n"


def mixed(seed, dated=False, size=5, **options):
    """Routes, entries and exits on a small tree. Two of them have minimums."""
    random = np.random.default_rng(seed)
    network = pd.DataFrame(
        [(f"e{k}", random.integers(k), k, *random.integers([2, 0], [7, 4])) for k in (1, 2, 3)],
        columns=["id", "from", "to", "capacity", "reverse_capacity"],
    )

    def table(kinds, **columns):
        sinks = random.integers(1, 4, len(kinds)).astype(str)
        ends = [
            {"in": ("0", "*"), "out": ("*", t), "route": ("0", t)}[k]
            for k, t in zip(kinds, sinks, strict=True)
        ]
        made = pd.DataFrame(ends, columns=["source", "sink"]).assign(**columns)
        days = date(2028, 1, 1) + np.sort(random.integers(0, 2, (len(kinds), 2))) * timedelta(1)
        return made.assign(start=days[:, 0], end=days[:, 1]) if dated else made

    kinds = random.permutation(["in", "out", "out", "route", random.choice(["in", "out"])])[:size]
    demand, prior = random.integers(2, 8, size), random.choice(["a", "b"], size)
    requests = table(
        kinds,
        demand=demand,
        prior=prior,
        bid=[random.choice([2, 3, 4 + (name == "b")]) for name in prior],
        minimum=random.integers(1, demand + 1) * (random.permutation(size) < 2),
    )
    if seed % 3 == 0:
        requests.loc[np.flatnonzero(kinds == "in")[:1], "source"] = str(network["from"][2])
    if dated:
        options["bookings"] = table([random.choice(["in", "out", "route"])], quantity=2)
        options["outages"] = table(["in"], id="e1", capacity=seed % 4).iloc[:, 2:]
    return fa.make_scenario(
        network,
        requests.rename_axis("bidder"),
        {"a": UNIFORM, "b": IRREGULAR},
        **{"alpha": seed % 3 / 2, "value_basis": "per_unit"} | options,
    )


@pytest.mark.parametrize("seed", range(24))
def test_it_agrees_with_trying_every_choice(seed):
    made = mixed(seed, dated=seed >= 16, rule=["optimal", "vcg"][seed % 2])
    flow, payment = oracle.clear(made, oracle.every_choice(made))
    for engine in (None, "highs"):
        found = verified(made, engine).bidders
        assert list(found["allocated"]) == pytest.approx(flow, abs=1e-5)
        assert list(found["payment"]) == pytest.approx(payment, abs=1e-4)


@pytest.mark.parametrize("ties", ["order", "pro_rata"])
@pytest.mark.parametrize("rule", ["optimal", "vcg", "vcg_by_shipper", "posted", "pay_as_bid"])
def test_every_rule_is_checked_audited_and_studied(rule, ties):
    for seed in range(4):
        made = mixed(seed, dated=seed % 2, size=4, rule=rule, ties=ties, reserve_price=1)
        found = verified(made).bidders
        assert not found["allocated"].between(1e-9, found["minimum"] - 1e-9).any()
        assert rule == "pay_as_bid" or fa.Auction(made).audit(samples=1).ok
    result = fa.run_study(fa.Study(made, samples=60, expansion_step=1))
    first = result.summary.iloc[0]
    assert result.failures.empty
    assert first.revenue == pytest.approx(
        fa.Auction(made).expect().revenue, abs=4 * first.revenue_se + 1e-9
    )


def test_tied_exits_share_pro_rata():
    network = pd.DataFrame(
        {"from": ["a", "b", "b"], "to": ["b", "c", "d"], "capacity": [10, 99, 99]}
    )
    rows = [("in", "a", "*", 50, 9), ("c", "*", "c", 15, 2), ("d", "*", "d", 5, 2)]
    requests = pd.DataFrame(rows, columns=["bidder", "source", "sink", "demand", "bid"])
    found = verified(
        fa.make_scenario(network, requests, rule="vcg", ties="pro_rata", value_basis="per_unit")
    )
    assert list(found.bidders["allocated"]) == pytest.approx([50, 7.5, 2.5])
    assert found.bidders["reason"]["c"] == "exits beyond a-b are held to 10"
    assert list(found.edges["held"].fillna("")) == ["exits", "", ""]
    assert found.points["allocated"].tolist() == pytest.approx([50, 7.5, 2.5])


def test_each_point_keeps_its_own_limit():
    network = pd.DataFrame(
        {"from": ["a", "b", "h", "h"], "to": ["h", "h", "c", "d"], "capacity": 99}
    )
    graph = nx.from_pandas_edgelist(network, "from", "to", "capacity", nx.DiGraph)
    limits = {"a": 1, "b": 2, "c": 3, "d": 4}
    for name, limit in limits.items():
        graph.nodes[name].update(kind="entry" if name < "c" else "exit", limit=limit)
    rows = [(n, n, "*") for n in "ab"] + [(n, "*", n) for n in "cd"]
    requests = pd.DataFrame(rows, columns=["bidder", "source", "sink"]).assign(demand=9, bid=1)
    assert (
        verified(fa.make_scenario(graph, requests, rule="vcg")).bidders["allocated"].to_dict()
        == limits
    )


@pytest.mark.parametrize("pressure", ["enforce", "check"])
def test_every_balanced_nomination_within_a_sale_passes_check(tmp_path, pressure):
    """Enforced, all of them pass. Merely checked, the verdict says whether they do."""
    entries, exits = ["west", "east"], ["city", "port", "mill"]
    nodes = [node("source", n, low=45) for n in entries] + [node("sink", n) for n in exits]
    links = ["west h1", "h1 h2", "east h2", "h1 city", "h2 port", "port mill"]
    arcs = [arc(link.replace(" ", "-"), *link.split(), km=60, mm=400) for link in links]
    (tmp_path / "n.net").write_text(net(nodes + [node("innode", f"h{k}") for k in (1, 2)], arcs))
    rows = [(n, n, "*", 400, 4) for n in entries] + [(n, "*", n, 150, 9) for n in exits]
    requests = pd.DataFrame(rows, columns=["bidder", "source", "sink", "demand", "bid"])
    network = fa.load_network(tmp_path / "n.net")
    outcome = verified(
        fa.make_scenario(network, requests, rule="vcg", value_basis="per_unit", pressure=pressure)
    )
    sold, days = outcome.bidders["allocated"], []
    for part, first in product(product([0, 0.5, 1], repeat=3), (0, 1)):
        taken = sold[exits] * list(part)
        taken *= min(1, sold[entries].sum() / max(taken.sum(), 1e-9))
        most = min(sold[entries[first]], taken.sum())
        given = {entries[first]: most, entries[1 - first]: taken.sum() - most}
        flows = [(n, "entry", q) for n, q in given.items()] + [
            (n, "exit", q) for n, q in taken.items()
        ]
        (tmp_path / f"{len(days)}.scn").write_text(scn(*flows).replace('"day"', f'"{len(days)}"'))
        days.append(taken.sum())
    assert max(days) > 100
    passed = cli("check", tmp_path / "n.net", tmp_path).exit_code == 0
    assert passed == outcome.pressure.safe == (pressure == "enforce")


def test_the_example_is_saved_explained_and_reported(tmp_path):
    path = SCENARIOS / "entry-exit.toml"
    printed = cli_json("run", path, "--out", tmp_path / "r")
    saved = fa.load_result(tmp_path / "r")
    assert printed["pressure"]["safe"] and saved.verify().ok
    assert_frame_equal(saved.points, pd.DataFrame(printed["points"]))
    assert cli("report", tmp_path / "r", "--out", tmp_path / "r.pdf").exit_code == 0
    text = " ".join(
        " ".join(page.extract_text() for page in PdfReader(tmp_path / "r.pdf").pages).split()
    )
    assert "Entry and exit capacity" in text and "held to" in text
    short = saved.bidders.query("share < 1").index[0]
    said = cli("explain", path, short, "--out", tmp_path / "s.png").stdout
    assert saved.bidders["reason"][short] in " ".join(said.split())


def test_the_cross_check_sees_a_broken_minimum_and_a_worse_choice(monkeypatch):
    network = pd.DataFrame({"from": ["a"], "to": "b", "capacity": 10})
    requests = pd.DataFrame({"bidder": ["x", "y"], "demand": 6, "bid": [5, 4], "minimum": 6})
    made = fa.make_scenario(network, requests.assign(source="a", sink="b"), rule="pay_as_bid")
    for flow in ([6.0, 4.0], [0.0, 6.0]):
        monkeypatch.setattr(Search, "flows", lambda *_, flow=flow: np.array(flow))
        solution = (
            fa.Auction(made)
            ._rule.engine.session()
            .highs.priced(np.array([5, 4]) / 6, np.array([6.0, 0]))
        )
        monkeypatch.setattr(
            Search, "allocate", lambda *_, f=flow, s=solution: replace(s, flow=np.array(f))
        )
        assert not fa.Auction(made).clear().verify().ok


def test_past_the_time_limit_nothing_is_written(tmp_path):
    path = copy_examples(tmp_path) / "entry-exit.toml"
    path.write_text(path.read_text() + "time_limit = 1e-6\n")
    result = cli("run", path, "--out", tmp_path / "out")
    assert result.exit_code and "did not finish within the time_limit" in result.stderr
    assert "no allocation is proven yet" in result.stderr and "Raise time_limit" in result.stderr
    assert not result.stdout and not (tmp_path / "out").exists()


def test_long_work_shows_progress_and_ctrl_c_stops_it_on_every_thread(monkeypatch):
    class Interrupt(logging.Handler):
        def emit(self, record):
            if not notes:
                _thread.interrupt_main()
            notes.append(record.getMessage())

    notes, threads = [], set(threading.enumerate())
    monkeypatch.setattr(watch, "EVERY", 0)
    monkeypatch.setattr(logging.getLogger("flowauction"), "handlers", [Interrupt()])
    with pytest.raises(KeyboardInterrupt):
        fa.Auction(replace(shipped("entry-exit"), pressure="check")).expect(100_000, threads=2)
    for worker in set(threading.enumerate()) - threads:
        worker.join(60)
    assert "no allocation is proven yet" in notes[0] and set(threading.enumerate()) <= threads


@pytest.mark.parametrize(
    ("row", "keys", "words"),
    [
        ("x,a,c,5,3,p,6", {}, "line 2"),
        ("x,*,*,5,3,p,", {}, "both"),
        ("x,,c,5,3,p,", {}, "source"),
        ("x,a,c,500,3,p,450", {"rule": '"uniform"'}, "minimum"),
    ],
)
def test_what_has_no_meaning_is_refused(tmp_path, row, keys, words):
    assert words in refusal("run", write_scenario(tmp_path, keys=keys, requests=HEADER + row))


def test_entry_and_exit_capacity_needs_a_tree(tmp_path):
    ring = "from,to,capacity\na,b,5\nb,c,5\na,c,5\n"
    path = write_scenario(
        tmp_path, 'routing = "shortest"', network=ring, requests=HEADER + "x,a,*,5,3,p,"
    )
    assert "only on a tree" in refusal("run", path)
