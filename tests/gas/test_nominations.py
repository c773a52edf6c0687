import json
import zipfile
from pathlib import Path

import pytest
from helpers import arc, cli, net, node, refusal, scn

import flowauction as fa
from flowauction.gas.nominated_flows import pair_up
from flowauction.network.nomination import Nomination

NODES = [node("source", "s", limit=500), node("source", "lng"), node("innode", "m")]
NODES += [node("sink", "t"), node("sink", "near")]
ARCS = [arc("cs", "s", "m", "compressorStation", least=0), arc("far", "m", "t")]
ARCS += [arc("in", "lng", "m"), arc("tap", "s", "near", "shortPipe")]
DAY = Nomination("day", entries={"s": (1, 1)}, exits={"t": (1, 1)})


@pytest.fixture
def network(tmp_path):
    (tmp_path / "n.net").write_text(net(NODES, ARCS))
    return tmp_path / "n.net"


def bound(tag, side, value, unit="1000m_cube_per_hour"):
    return f'<{tag} bound="{side}" unit="{unit}" value="{value}"/>'


def nominated(folder, *nodes):
    (folder / "day.scn").write_text(scn(*nodes))
    return fa.load_nominations(folder / "day.scn")


def test_the_greek_days(gaslib):
    result = cli("check", gaslib / "GasLib-134-v2.net", gaslib / "GasLib-134.zip", "--json")
    found = json.loads(result.stdout)
    days = found["nominations"]
    assert result.exit_code == 1 and len(days) == 1234
    assert found["failures"] == {"balance": 0, "directions": 2, "limits": 23, "pressure": 0}
    assert [day["nomination"] for day in days if day["directions"]] == ["2012-11-11", "2015-02-07"]
    assert all(day["limits"].startswith("node_20: ") for day in days if day["limits"])


@pytest.mark.parametrize("name", ["11", "24", "40", "582"])
def test_other_gaslib_nominations_load(gaslib, name):
    (nomination,) = fa.load_nominations(gaslib / f"GasLib-{name}.scn")
    network = fa.load_network(gaslib / f"GasLib-{name}.net")
    assert nomination.exits and {network.node[n].kind for n in nomination.exits} == {"exit"}


@pytest.mark.parametrize(
    ("entry", "exit_", "given", "taken", "fault"),
    [
        ("s", "t", 100, 100, None),
        ("lng", "near", 10, 10, "directions"),
        ("s", "near", 501, 501, "limits"),
        ("lng", "t", 280, 280, "pressure"),
        ("s", "t", 100, 50, "balance"),
    ],
)
def test_each_kind_of_fault(network, entry, exit_, given, taken, fault):
    nominated(network.parent, (entry, "entry", given), (exit_, "exit", taken))
    result = cli("check", network, network.parent / "day.scn", "--json")
    assert [k for k, n in json.loads(result.stdout)["failures"].items() if n] == [fault] * bool(
        fault
    )
    assert result.exit_code == bool(fault)


def test_bounds_and_gauge_pressure(network):
    ranged = bound("flow", "lower", 10) + bound("flow", "upper", 300)
    wanted = bound("flow", "both", 100) + bound("pressure", "lower", 68, "barg")
    days = nominated(network.parent, ("s", "entry", ranged), ("t", "exit", wanted))
    assert days[0].entries == {"s": (10, 300)} and days[0].pressures["t"][0] == 69.01325
    found = fa.check_nominations(fa.load_network(network), days).iloc[0]
    assert found["entries"] == 100 and "bar short" in found["pressure"]


def test_a_folder_and_a_zip_of_versions(network, tmp_path):
    text = scn(("s", "entry", 1), ("t", "exit", 1))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in ("Days/old.scn", "Days-v2/a.scn", "Days-v2/b.scn"):
            archive.writestr(name, text)
        archive.extractall(tmp_path)
    for path in ("all.zip", "Days-v2"):
        assert [day.name for day in fa.load_nominations(tmp_path / path)] == ["a", "b"]
    assert [day.name for day in fa.load_nominations(tmp_path / "all.zip", "Days")] == ["old"]
    assert "using Days-v2" in cli("check", network, tmp_path / "all.zip").stderr


def test_an_unknown_node(network):
    nominated(network.parent, ("s", "entry", 1), ("naer", "exit", 1))
    assert 'Did you mean "near"' in refusal("check", network, network.parent / "day.scn")


def test_requests_respect_directions_and_both_sides_totals(network):
    sides = ("s", "entry", 60), ("lng", "entry", 40), ("near", "exit", 20), ("t", "exit", 80)
    pairs = pair_up(fa.load_network(network), nominated(network.parent, *sides)[0])
    assert {(source, sink): demand for source, sink, demand in pairs} == pytest.approx(
        {("s", "near"): 20, ("s", "t"): 40, ("lng", "t"): 40}
    )


@pytest.mark.parametrize(
    ("wrong", "remedy"),
    [
        ("day.scn", "of type str.*load_nominations"),
        (Path("day.scn"), "Path.*load_nominations"),
        (None, "load_nominations"),
        ({"day": DAY}, "of type dict.*load_nominations"),
        ([DAY, "day.scn"], "an item of type str.*load_nominations"),
        (DAY, r"Give a list, as in \[nomination\]"),
    ],
)
def test_nominations_of_a_wrong_type_are_told_what_to_give(network, wrong, remedy):
    with pytest.raises(fa.InputError, match=remedy):
        fa.check_nominations(fa.load_network(network), wrong)


def test_a_network_has_to_be_loaded_but_any_iterable_of_nominations_will_do(network):
    with pytest.raises(fa.InputError, match=r"not a Network.*load_network"):
        fa.check_nominations(network, [DAY])
    assert fa.check_nominations(fa.load_network(network), iter([DAY]))["ok"].all()
