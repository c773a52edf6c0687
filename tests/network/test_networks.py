import zipfile

import networkx as nx
import pandas as pd
import pytest
from helpers import (
    REQUEST_COLUMNS,
    ROOT,
    UNIFORM,
    arc,
    cleared,
    cli,
    cli_json,
    gas_scenario,
    net,
    node,
    scenario,
)
from physics import arriving

import flowauction as fa
from flowauction.gas.capacity import in_unit, within_pressure
from flowauction.network.network import Network


@pytest.mark.parametrize(
    ("file", "nodes", "arcs", "parts", "cycles"),
    [
        ("GasLib-134-v2.net", 134, 133, 1, 0),
        ("GasLib-134.zip", 134, 133, 1, 0),
        ("GasLib-Integration.zip", 11, 7, 4, 0),
        ("GasLib-11.net", 11, 11, 1, 1),
        ("GasLib-24.net", 24, 25, 1, 2),
        ("GasLib-40.net", 40, 45, 1, 6),
        ("GasLib-582.net", 582, 609, 1, 28),
    ],
)
def test_gaslib_counts(gaslib, file, nodes, arcs, parts, cycles):
    found = cli_json("network", gaslib / file)
    assert [found[key] for key in ("nodes", "arcs", "parts", "cycles")] == [
        nodes,
        arcs,
        parts,
        cycles,
    ]


def test_the_greek_network(gaslib):
    network = fa.load_network(gaslib / "GasLib-134-v2.net")
    graph = network.graph
    assert isinstance(graph, nx.DiGraph)
    for pipe in (own for own in network.arcs if own.id in ("p_br31", "p_br26")):
        start, end = (network.node[name] for name in pipe.ends)
        left = arriving(network.gases[0], pipe, start.pressure_max, pipe.forward.amount)
        assert 0 <= left - end.pressure_min < 0.05
    exits = {name for name, kind in graph.nodes(data="kind") if kind == "exit"}
    reached = [len(nx.descendants(graph, f"node_{k}") & exits) for k in (1, 20, 80)]
    assert reached == [45, 45, 32]
    assert graph.nodes["node_20"]["limit"] == pytest.approx(451.452)
    assert {"x", "y", "pressure_min", "pressure_max"} <= set(graph.nodes["node_20"])
    assert cli_json("network", gaslib / "GasLib-134.zip")["zones"] == [81, 42, 11]


def test_a_pipe_carries_what_its_pressure_bounds_allow(tmp_path):
    nodes = [node("source", "s", 45, 70), node("sink", "t", 30, 60)]
    network = gas_scenario(tmp_path, nodes, [arc("p", "s", "t", least=-100)], []).network
    graph = network.graph
    left = arriving(network.gases[0], network.arcs[0], 70, graph["s"]["t"]["capacity"])
    assert 0 <= left - 30 < 0.05
    assert graph["s"]["t"]["origin"] == "pressure"
    assert (graph["t"]["s"]["capacity"], graph["t"]["s"]["origin"]) == (100, "flow bound")


def test_limits_at_nodes_bind_and_can_be_overridden(tmp_path):
    nodes = [node("source", "s", limit=30), node("sink", "t", limit=20)]
    parts = tmp_path, nodes, [arc("p", "s", "t")], [("x", "s", "t", 50, 1)]
    for capacity, sold in (({}, 20), ({"t": 99}, 30), ({"t": 99, "s": 99, "p": 7}, 7)):
        outcome = fa.Auction(gas_scenario(*parts, capacity=capacity)).clear()
        assert outcome.bidders["allocated"].item() == sold
    assert set(outcome.edges["origin"]) == {"override"}


def test_opposite_flows_do_not_cancel():
    rows = [("east", "a", "b", 9, 1), ("west", "b", "a", 9, 1)]
    assert list(cleared([("a", "b", 2, 3)], rows).bidders["allocated"]) == [2, 3]


def test_a_forest():
    edges, rows = [("a", "b", 1), ("c", "d", 2)], [("x", "a", "b", 5, 1), ("y", "c", "d", 5, 1)]
    assert list(cleared(edges, rows).bidders["allocated"]) == [1, 2]
    with pytest.raises(fa.InputError, match="separate parts"):
        scenario(edges, [("x", "a", "d", 1, 1)])


def meshed(rows, **options):
    network = pd.DataFrame(rows, columns=["id", "from", "to", "capacity", "length"])
    requests = pd.DataFrame([("x", "a", "c", 99, 4, "p")], columns=REQUEST_COLUMNS)
    return fa.make_scenario(network, requests, {"p": UNIFORM}, alpha=0, **options)


RING = [("ab", "a", "b", 5, 1), ("ab2", "a", "b", 2, 3), ("bc", "b", "c", 9, 1)]
RING += [("ac", "a", "c", 50, 2.5)]


def test_a_mesh_is_refused_with_a_cycle_named():
    with pytest.raises(fa.InputError, match=r'cycle (\w) - \w - \w - \1.*routing = "shortest"'):
        meshed([RING[0], *RING[2:]])


@pytest.mark.parametrize("order", [1, -1])
def test_shortest_routes_go_by_length_and_pool_parallel_pipes(order):
    outcome = fa.Auction(meshed(RING[::order], routing="shortest")).clear()
    assert outcome.edges.set_index("id")["flow"].to_dict() == {"ab+ab2": 7, "ac": 0, "bc": 7}
    assert "contractual, not physical" in outcome.notices[0]


def test_parallel_pipes_leave_a_tree_a_tree():
    outcome = fa.Auction(meshed(RING[:3])).clear()
    assert outcome.bidders["allocated"].item() == 7 and outcome.notices == ()


def test_a_zip_with_two_networks_needs_a_choice(tmp_path):
    text = net([node("source", "s"), node("sink", "t")], [arc("p", "s", "t")])
    with zipfile.ZipFile(tmp_path / "n.zip", "w") as archive:
        archive.writestr("a/one.net", text)
        archive.writestr("__MACOSX/a/._one.net", "junk")
    assert len(fa.load_network(tmp_path / "n.zip").nodes) == 2
    with zipfile.ZipFile(tmp_path / "n.zip", "a") as archive:
        archive.writestr("a/two.net", text)
    with pytest.raises(fa.InputError, match=r"2 \.net files.*member"):
        fa.load_network(tmp_path / "n.zip")


def test_the_summary_of_the_made_up_network():
    printed = cli("network", ROOT / "networks/vestmark.net").stdout
    assert "60 (entry: 3," in printed and "tree" in printed and "1000 m³/h" in printed


def test_a_copy_keeps_its_class():
    class Subclass(Network):
        pass

    plain = fa.load_network(ROOT / "networks/vestmark.net")
    network = Subclass(name="n", nodes=plain.nodes, arcs=plain.arcs, unit=plain.unit)
    first = network.arcs[0]
    copies = [
        network.derated({first.id: 1.0}),
        network.with_capacity({first.id: 1.0}),
        network.with_overrides_scaled({first.ends: 2.0}),
        within_pressure(network),
        in_unit(network, "m³/h"),
    ]
    assert {type(copy) for copy in copies} == {Subclass}
