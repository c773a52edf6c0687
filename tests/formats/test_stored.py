"""What a release stored opens, whole, in every later one. The files are never made again."""

import json

import pandas as pd
import pytest
from helpers import ROOT, cli
from pandas.testing import assert_frame_equal

import flowauction as fa

STORED = ROOT / "tests/stored"


def test_a_result_of_format_1():
    outcome = fa.load_result(STORED / "result-1.json")
    stored = json.loads((STORED / "result-1.json").read_text())
    for name, table in (("bidders", outcome.bidders.reset_index()), ("edges", outcome.edges)):
        assert_frame_equal(table, pd.DataFrame(stored[name]), check_like=True)
    assert outcome.verify().ok and outcome.pressure.safe
    assert (outcome.scenario.reserve_price, outcome.scenario.currency) == (3, "EUR")
    assert outcome.pressure.margin == pytest.approx(stored["pressure"]["margin"])
    assert "optimistic" in outcome.notices[-1]
    again = fa.Auction(outcome.scenario).clear()
    assert again.revenue == pytest.approx(stored["revenue"]) and again.pressure.safe is None


def test_a_result_of_format_1_keeps_its_verdict_in_a_report_and_when_saved_again(tmp_path):
    result = cli("report", STORED / "result-1.json", "--out", tmp_path / "r.pdf")
    assert result.exit_code == 0 and "optimistic" in result.stderr
    old = fa.load_result(STORED / "result-1.json")
    old.save(tmp_path)
    new = fa.load_result(tmp_path)
    assert new.verify().ok and (new.pressure, new.notices) == (old.pressure, old.notices)


def test_a_study_of_format_1(tmp_path):
    result = fa.load_study_result(STORED / "study-1")
    for name in ("summary", "bidders", "edges", "expansions"):
        assert_frame_equal(
            getattr(result, name), pd.read_parquet(STORED / f"study-1/{name}.parquet")
        )
    again = fa.Auction(result.scenario).expect(100, seed=1)
    assert result.frontier()["welfare"].iloc[-1] == pytest.approx(again.welfare)
    assert cli("report", STORED / "study-1", "--out", tmp_path / "r.pdf").exit_code == 0


def test_a_certificate_of_format_1_still_proves_its_result():
    """It goes by the numbers of rows, loads and pressure limits, so those must never change."""
    outcome = fa.load_result(STORED / "result-2-certificate")
    assert len(outcome.workings.certificate.nodes) > 1 and outcome.verify().ok


@pytest.mark.parametrize("name", ["tree", "mesh"])
def test_a_result_of_format_2(tmp_path, name):
    path = STORED / f"result-2-{name}.json"
    outcome, stored = fa.load_result(path), json.loads(path.read_text())
    outcome.save(tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text())
    for key in ("rule", "ties", "bidders", "shippers", "edges", "spans", "points", "steady_state"):
        assert saved.get(key) == stored.get(key)
    assert all(saved["scenario"][k] == v for k, v in stored["scenario"].items() if k != "inputs")
    assert outcome.verify().ok and outcome.pressure.safe == stored["pressure"]["safe"]
    assert fa.Auction(outcome.scenario).clear().revenue == pytest.approx(stored["revenue"])
    assert cli("report", path, "--out", tmp_path / "r.pdf").exit_code == 0


def test_a_study_of_format_2(tmp_path):
    result = fa.load_study_result(STORED / "study-2")
    stored = result.averages().query("value_scale == 0.9 and prior_spread == 0")
    again = fa.compare_rules(result.scenario, 100, 1, ["vcg"], value_scale=0.9)
    assert list(stored["revenue"]) == pytest.approx(list(again["revenue"]))
    assert len(result.bottlenecks()) and len(result.bidders) and len(result.edges)
    assert cli("report", STORED / "study-2", "--out", tmp_path / "r.pdf").exit_code == 0


def test_a_result_of_format_3(tmp_path):
    path = STORED / "result-3.json"
    outcome, stored = fa.load_result(path), json.loads(path.read_text())
    assert outcome.scenario.network.calorific_values == (("lean", 32), ("rich", 43))
    assert outcome.verify().ok and outcome.pressure.margin == pytest.approx(0, abs=0.01)
    assert fa.Auction(outcome.scenario).clear().revenue == pytest.approx(stored["revenue"])
    outcome.save(tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text())
    assert all(saved[key] == stored[key] for key in ("format_version", "bidders", "edges"))


def test_a_study_of_format_3():
    result = fa.load_study_result(STORED / "study-3")
    assert result.manifest["format_version"] == 3
    again = fa.Auction(result.scenario).expect(50, seed=1)
    assert result.summary["welfare"].iloc[0] == pytest.approx(again.welfare)
