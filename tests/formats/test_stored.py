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
    assert fa.Auction(outcome.scenario).clear().revenue == pytest.approx(stored["revenue"])


def test_a_study_of_format_1(tmp_path):
    result = fa.load_study_result(STORED / "study-1")
    for name in ("summary", "bidders", "edges", "expansions"):
        assert_frame_equal(
            getattr(result, name), pd.read_parquet(STORED / f"study-1/{name}.parquet")
        )
    again = fa.Auction(result.scenario).expect(100, seed=1)
    assert result.frontier()["welfare"].iloc[-1] == pytest.approx(again.welfare)
    assert cli("report", STORED / "study-1", "--out", tmp_path / "r.pdf").exit_code == 0
