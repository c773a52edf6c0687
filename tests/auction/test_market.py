"""Cases of rules, ties and constraints whose answers were worked out elsewhere."""

import json

import pytest
from helpers import ROOT, cli
from pandas.testing import assert_frame_equal

import flowauction as fa

CASES = sorted((ROOT / "tests/market").iterdir())
EACH = pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)


@EACH
@pytest.mark.parametrize("engine", ["buyin", "highs"])
def test_awards_and_payments(folder, engine):
    result = cli("run", folder / "scenario.toml", "--json", "--engine", engine)
    found, right = json.loads(result.stdout), json.loads((folder / "expected.json").read_text())
    assert result.exit_code == 0 and found["verification"]["ok"] is True
    for row, answer in zip(found["bidders"], right["bidders"], strict=True):
        assert row["bidder"] == answer.pop("bidder")
        assert {key: row[key] for key in answer} == pytest.approx(answer, rel=1e-9, abs=1e-9)


@EACH
def test_a_case_is_saved_and_explained(folder, tmp_path):
    auction = fa.Auction(fa.load_scenario(folder / "scenario.toml"))
    outcome = auction.clear()
    outcome.save(tmp_path)
    loaded = fa.load_result(tmp_path)
    assert_frame_equal(loaded.bidders, outcome.bidders, check_exact=True)
    assert_frame_equal(loaded.edges, outcome.edges, check_exact=True)
    assert loaded.rule == outcome.rule and loaded.verify().ok
    assert_frame_equal(fa.Auction(loaded.scenario).clear().bidders, outcome.bidders)
    for name, row in outcome.bidders.iterrows():
        statement = auction.explain(name)
        reached = statement.curve.query("reached")
        assert reached["adds"].sum() == pytest.approx(row.payment, abs=1e-7)
        assert reached["allocated"].tail(1).sum() == pytest.approx(row.allocated, abs=1e-7)
        assert name in str(statement)
