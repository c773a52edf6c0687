"""The made-up inputs in tests/faults, each of which stands for a kind of silent misread.

In a case's expected.json, any one entry of `accept` is right. `allocated` and `payment` are by
bidder, where a pair is a range. `notice`, `refused` and `output` are patterns that a notice, a
refusal or anything printed has to match. `today` is what release 0.2 did.
"""

import json
import re
import shutil

import pytest
from helpers import ROOT, cli

FAULTS = ROOT / "tests/faults"
EXPECTED = {
    folder.name: json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    for folder in sorted(FAULTS.iterdir())
}


@pytest.fixture
def enter(tmp_path, monkeypatch):
    def enter(name):
        monkeypatch.chdir(shutil.copytree(FAULTS / name, tmp_path / name))
        return tmp_path / name

    return enter


def matches(patterns, text):
    return all(re.search(pattern, text, re.IGNORECASE) for pattern in patterns)


def has_figures(found, wanted):
    rows = {row["bidder"]: row for row in found["bidders"]}
    pairs = [(found["revenue"], wanted["revenue"])] if "revenue" in wanted else []
    for column in ("allocated", "payment"):
        pairs += [(rows[name][column], figure) for name, figure in wanted.get(column, {}).items()]
    return all(
        figure[0] <= got <= figure[1] if isinstance(figure, list) else got == pytest.approx(figure)
        for got, figure in pairs
    )


def is_right(result, wanted):
    if "refused" in wanted:
        return result.exit_code == 2 and matches(wanted["refused"], result.stderr)
    if result.exit_code != wanted.get("exit", 0):
        return False
    if "output" in wanted:
        return matches(wanted["output"], result.stdout + result.stderr)
    found = json.loads(result.stdout)
    noticed = "notice" not in wanted or any(matches(wanted["notice"], n) for n in found["notices"])
    return noticed and has_figures(found, wanted)


@pytest.mark.parametrize("name", [name for name in EXPECTED if EXPECTED[name]["accept"]])
def test_a_case(enter, name):
    enter(name)
    result = cli(*EXPECTED[name].get("command", ["run", "scenario.toml", "--json"]))
    assert any(is_right(result, wanted) for wanted in EXPECTED[name]["accept"]), result.stderr


def test_the_cases_without_figures_are_the_two_below():
    without = [name for name in EXPECTED if not EXPECTED[name]["accept"]]
    assert without == ["stale-outputs", "statement-reserved-file-name"]


def test_stale_outputs(enter):
    out = enter("stale-outputs") / "out"
    assert cli("run", "scenario.toml", "--out", out, "--statements", "--xlsx").exit_code == 0
    assert (out / "statements/birch.pdf").exists() and (out / "result.xlsx").exists()
    assert cli("run", "second.toml", "--out", out, "--statements").exit_code == 0
    assert sorted(path.name for path in (out / "statements").iterdir()) == [
        "alder.pdf",
        "cedar.pdf",
    ]
    assert not (out / "result.xlsx").exists()


def test_statement_reserved_file_name(enter):
    out = enter("statement-reserved-file-name") / "out"
    assert cli("run", "scenario.toml", "--out", out, "--statements").exit_code == 0
    stems = {path.stem.upper() for path in (out / "statements").iterdir()}
    assert len(stems) == 3 and "ALDER" in stems and not stems & {"CON", "NUL"}
