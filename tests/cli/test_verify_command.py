"""`flowauction verify`, as an auditor meets it."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from helpers import ROOT, cli, cli_json, copy_examples, refusal, shipped

import flowauction as fa
from flowauction.engines.search.engine import Search
from flowauction.formats.run_folder import checksum
from flowauction.rules.optimising import Optimising
from flowauction.verify import payments

STORED = sorted(path.name for path in (ROOT / "tests/stored").glob("result-*"))


@pytest.fixture(scope="module")
def genuine(tmp_path_factory):
    """A run whose inputs are gone."""
    folder = tmp_path_factory.mktemp("run")
    scenario = copy_examples(folder / "inputs") / "entry-exit.toml"
    assert cli("run", scenario, "--out", folder / "out").exit_code == 0
    shutil.rmtree(folder / "inputs")
    return folder / "out"


@pytest.fixture
def saved(genuine, tmp_path):
    return shutil.copytree(genuine, tmp_path / "out")


def said(result):
    return " ".join(result.stdout.split())


def test_it_needs_neither_the_inputs_nor_a_search(saved, monkeypatch):
    monkeypatch.delattr(Search, "_search")
    result = cli("verify", saved)
    assert result.exit_code == 0
    for words in (
        "verified: every check has passed",
        "The result's certificate shows this",
        "Every payment is that of the rule",
        "1 part in 1,000,000",
        "What is not proved - It does not show that the bids",
        "that choice also changes the payment",
        checksum((saved / "result.json").read_bytes()),
    ):
        assert words in said(result)


@pytest.mark.parametrize("name", STORED)
def test_results_of_every_format_verify(name):
    found = cli_json("verify", ROOT / "tests/stored" / name)
    assert found["ok"] and found["files"]["faults"] == []


def test_a_result_alone_gets_a_new_certificate_and_says_what_is_missing(saved, tmp_path):
    result = cli("verify", shutil.copy(saved / "result.json", tmp_path))
    assert result.exit_code == 0 and "A new certificate shows this" in said(result)
    assert "which are missing: bidders.csv" in said(result)


def test_an_edited_table_fails_even_with_its_checksum_mended(saved):
    path = saved / "bidders.csv"
    payment = repr(float(fa.load_result(saved).bidders["payment"].max()))
    path.write_text(path.read_text().replace(f",{payment},", ",1.5,"))
    result = json.loads((saved / "result.json").read_text())
    result["files"]["bidders.csv"] = checksum(path.read_bytes())
    (saved / "result.json").write_text(json.dumps(result))
    found = cli("verify", saved)
    assert found.exit_code == 1 and "bidders.csv does not agree" in found.stderr
    assert "FAILED" in found.stdout and "What is proved" not in found.stdout


def test_a_renamed_column_does_not_escape(saved):
    path = saved / "bidders.csv"
    path.write_text(path.read_text().replace("payment", "payment ", 1))
    assert "other columns" in cli("verify", saved).stderr


def test_a_replay_sees_what_a_tie_leaves_open(tmp_path, monkeypatch):
    """Either of two equal bids may win, as far as the optimum goes."""
    pipe = pd.DataFrame({"from": ["a"], "to": "b", "capacity": 10})
    table = pd.DataFrame({"bidder": ["x", "y"], "source": "a", "sink": "b", "demand": 10, "bid": 5})
    auction = fa.Auction(fa.make_scenario(pipe, table, rule="vcg", value_basis="per_unit"))
    auction.clear().save(tmp_path)
    assert "ties included" in said(cli("verify", tmp_path, "--replay"))
    clear = Optimising.clear

    def for_the_later(rule, bids):
        first = clear(rule, bids)
        solution = replace(first.solution, flow=first.solution.flow[::-1])
        return first._replace(solution=solution, payment=first.payment[::-1])

    with monkeypatch.context() as patch:
        patch.setattr(Optimising, "clear", for_the_later)
        auction.clear().save(tmp_path)
    assert "Add --replay" in said(cli("verify", tmp_path))
    replayed = cli("verify", tmp_path, "--replay")
    assert replayed.exit_code == 1 and 'request "y" has' in replayed.stderr


@pytest.mark.parametrize("name", ["network.png", "edges.csv"])
@pytest.mark.parametrize("content", [b"", b"\xff\xfe\x00"])
def test_a_replaced_file_fails(saved, name, content):
    (saved / name).write_bytes(content)
    result = cli("verify", saved)
    assert result.exit_code == 1 and f"Check failed, {name}" in result.stderr


def test_it_reads_no_file_that_a_run_would_not_write(saved):
    (saved.parent / "private.txt").write_text("not of this run")
    result = json.loads((saved / "result.json").read_text())
    result["files"]["../private.txt"] = checksum(b"a guess")
    (saved / "result.json").write_text(json.dumps(result))
    assert "private" not in cli("verify", saved, "--json").stdout


@pytest.mark.parametrize("cut", [0, 1, 200])
def test_a_damaged_certificate_is_named(saved, cut):
    path = saved / "certificate.json"
    path.write_bytes(path.read_bytes()[:cut])
    assert "certificate.json" in refusal("verify", saved)


def test_what_is_no_result_is_refused(tmp_path):
    assert "result.json" in refusal("verify", tmp_path)
    assert "tiny.toml" in refusal("verify", ROOT / "scenarios/tiny.toml")


def test_it_says_when_only_some_payments_are_tested(tmp_path, monkeypatch):
    fa.Auction(shipped("winter-peak")).clear().save(tmp_path)
    few = payments.Effort(all_up_to=0, least=2)
    monkeypatch.setattr("flowauction.verify.thresholds.BY_LINEAR_PROGRAMS", few)
    words = said(cli("verify", tmp_path))
    assert "Every payment" not in words and "only some of the payments tested" in words
