"""What holds once the manual's cap on Norgas is added. tests/test_recipes.py runs this."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from flowauction.auction.builders.shipper_caps import CAPS
from helpers import GAS, ROOT, arc, net, node

import flowauction as fa
from flowauction.rules import RULES
from flowauction.rules.optimising import Optimising

CAP, NAME = CAPS["Norgas"], "the cap on Norgas"
OPTIMISING = [name for name, rule in RULES.items() if issubclass(rule, Optimising)]
PRIOR = fa.Prior(range(1, 11), [0.1] * 10)


def sale(folder, *features, **options):
    """Norgas outbids the rest, and asks for 160. Together they ask for more than can flow."""
    requests = pd.DataFrame(
        [
            ("n1", "Norgas", "in", "near", 80, 10),
            ("n2", "Norgas", "in", "far", 80, 9),
            ("r1", "Rival", "in", "far", 300, 7),
            ("r2", "Rival", "in", "near", 150, 8),
        ],
        columns=["bidder", "shipper", "source", "sink", "demand", "bid"],
    ).assign(prior="any")
    nodes = [node("source", "in"), node("sink", "near"), node("sink", "far")]
    arcs = [arc("trunk", "in", "near"), arc("spur", "near", "far")]
    if "terms" in features:
        requests["start"] = ["2027-10-01", "2027-11-01", "2027-10-01", "2027-10-15"]
        requests["end"] = ["2027-10-31", "2027-12-31", "2027-12-31", "2027-11-15"]
    if "minimums" in features:
        requests["minimum"] = [10, 30, 100, 0]
    if "pressure" in features:
        options["pressure"] = "enforce"
    if "entry and exit" in features:
        requests.loc[2, "source"] = "*"
        requests.loc[4] = requests.loc[2]
        requests.loc[4, ["bidder", "source", "sink"]] = ["r3", "in", "*"]
    if "free routes" in features:
        arcs.append(arc("direct", "in", "far", mm=200))
        options |= {"routing": "any", "pressure": "off"}
    if "two gases" in features:
        lean = node("source", "lean").replace(GAS, GAS.replace('"36"', '"30"'))
        nodes.append(lean)
        arcs.append(arc("feeder", "lean", "near"))
        requests.loc[1, "source"] = "lean"
        options["unit"] = "MWh/h"
        requests.loc[requests["shipper"] == "Rival", "demand"] *= 10  # a m³ holds about 10 kWh
    (folder / "made.net").write_text(net(nodes, arcs))
    options = {"alpha": 0.5, "value_basis": "per_unit", "rule": "vcg"} | options
    return fa.make_scenario(
        fa.load_network(folder / "made.net"), requests, {"any": PRIOR}, **options
    )


FEATURES = [
    (),
    ("terms",),
    ("minimums",),
    ("pressure",),
    ("terms", "minimums", "pressure"),
    ("terms", "minimums", "pressure", "entry and exit"),
    ("free routes",),
    ("free routes", "terms", "minimums"),
    ("two gases",),
    ("two gases", "terms", "minimums", "pressure"),
]


def test_five_rules_optimise():
    assert OPTIMISING == ["optimal", "vcg", "vcg_by_shipper", "pay_as_bid", "uniform"]


@pytest.mark.parametrize("rule", OPTIMISING)
@pytest.mark.parametrize("features", FEATURES, ids=", ".join)
def test_it_binds_and_is_checked_and_named(tmp_path, rule, features):
    scenario = sale(tmp_path, *features, rule=rule)
    if rule == "uniform" and "minimums" in features:
        with pytest.raises(fa.InputError, match="minimums"):  # with or without a cap
            fa.Auction(scenario)
        return
    outcome = fa.Auction(scenario).clear()
    assert outcome.shippers.loc["Norgas", "allocated"] == pytest.approx(CAP)
    assert outcome.verify().ok
    assert any(NAME in reason for reason in outcome.bidders["reason"][["n1", "n2"]])
    assert outcome.other_limits.set_index("id").loc[NAME, "flow"] == pytest.approx(CAP)
    if "pressure" in features:
        assert outcome.edges["pressure_price"].any()


def test_the_allocation_and_payments_by_hand(tmp_path):
    scenario = sale(tmp_path, capacity={"trunk": 200}, pressure="off")
    bidders = fa.Auction(scenario).clear().bidders
    # Without n1, n2 would take 60 more at 9, and r2 20 more at 8. Without n2, r2 would take its 20.
    assert list(bidders["allocated"]) == [80, 20, 0, 100]
    assert list(bidders["payment"]) == pytest.approx([700, 160, 0, 700])


@pytest.mark.parametrize("features", FEATURES, ids=", ".join)
def test_the_cross_check_fails_a_sale_above_it(tmp_path, features):
    outcome = fa.Auction(sale(tmp_path, *features)).clear()
    bidders = outcome.bidders
    bidders["allocated"] = np.where(bidders["shipper"] == "Norgas", 80.0, 0.0)
    bidders["share"] = bidders["allocated"] / bidders["demand"]
    assert any(NAME in failure for failure in outcome.verify().failures)


def test_posted_prices_keep_to_it_and_the_eus_rules_do_not_ignore_it(tmp_path):
    comparison = fa.compare(sale(tmp_path, reserve_price=2))
    assert {*OPTIMISING, "posted"} <= set(comparison.outcomes)
    for outcome in comparison.outcomes.values():
        assert outcome.shippers.loc["Norgas", "allocated"] <= CAP * (1 + 1e-12)


@pytest.mark.parametrize("features", [(), ("terms", "minimums", "pressure")], ids=", ".join)
def test_it_reaches_every_output(tmp_path, features):
    scenario = sale(tmp_path, *features)
    auction = fa.Auction(scenario)
    outcome = auction.clear()
    assert NAME in str(auction.explain("n2")) + str(auction.explain("n1"))
    assert auction.audit(samples=1).ok

    outcome.save(tmp_path / "saved")
    loaded = fa.load_result(tmp_path / "saved")
    assert loaded.verify().ok
    pd.testing.assert_frame_equal(loaded.other_limits, outcome.other_limits)

    expected = fa.Auction(replace(scenario, rule="optimal")).expect(samples=20).bidders
    assert expected["allocated"][["n1", "n2"]].sum() <= CAP * (1 + 1e-9)
    study = fa.run_study(fa.Study(scenario, samples=4, expansion_step=10))
    assert study.failures.empty


def test_a_report_is_drawn(tmp_path):
    fa.report.write_report(fa.Auction(sale(tmp_path)).clear(), tmp_path / "report.pdf")
    assert (tmp_path / "report.pdf").stat().st_size


def test_a_sale_without_that_shipper_is_as_it_was():
    outcome = fa.Auction(fa.load_scenario(ROOT / "scenarios/tiny.toml")).clear()
    assert outcome.revenue == 32 and outcome.other_limits.empty
