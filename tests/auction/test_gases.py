"""Energy loads a pipe by its own gas. The answers come from the same sale, restated in volume."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import IRREGULAR, ROOT, arc, cli, net, node, scn
from pandas.testing import assert_frame_equal

import flowauction as fa

MJ = {"lean": 32, "rich": 43}
MWH = {entry: value / 3.6 for entry, value in MJ.items()}
"""In 1000 m³."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Both entries reach the town and the port. Only the rich one reaches the works."""
    nodes = [
        node("source", name, limit=400).replace('value="36"', f'value="{value}"')
        for name, value in MJ.items()
    ]
    nodes += [node("innode", "hub")] + [
        node("sink", n, limit=300) for n in ("town", "port", "works")
    ]
    arcs = [arc(f"{name}-link", name, "hub", km=5, least=0) for name in MJ]
    arcs += [arc("trunk", "hub", "town", km=160), arc("spur", "hub", "port", km=90, mm=400)]
    arcs += [arc("branch", "rich", "works", km=90, mm=400)]
    folder = tmp_path_factory.mktemp("gases")
    (folder / "two.net").write_text(net(nodes, arcs))
    return folder


def sale(folder, requests, **options):
    options = {"rule": "vcg", "value_basis": "per_unit", "unit": "MWh/h"} | options
    columns = ["bidder", "source", "sink", "demand", "bid"]
    table = pd.DataFrame(requests, columns=columns) if isinstance(requests, list) else requests
    made = fa.make_scenario(fa.load_network(folder / "two.net"), table, **options)
    outcome = fa.Auction(made).clear()
    assert outcome.verify().failures == ()
    return outcome


def energy_in_a_volume(table):
    """Each row's MWh in 1000 m³: its entry's, or for exit capacity the leanest that reaches it."""
    at_exit = np.where(table["sink"] == "works", MWH["rich"], MWH["lean"])
    return np.where(table["source"] == "*", at_exit, table["source"].map(MWH))


ROUTES = [("lean", "town"), ("rich", "town"), ("lean", "port"), ("rich", "port"), ("rich", "works")]
POINTS = [("lean", "*"), ("rich", "*"), ("*", "town"), ("*", "works")]


@pytest.mark.parametrize("seed", range(20))
def test_a_sale_in_energy_is_the_same_sale_in_volume(folder, seed, tmp_path):
    random = np.random.default_rng(seed)
    products = ROUTES + POINTS * (seed % 2)
    requests = pd.DataFrame(random.choice(products, 7), columns=["source", "sink"])
    requests["bidder"], requests["demand"] = list("abcdefg"), random.integers(500, 2500, 7)
    requests["bid"], requests["prior"] = random.choice([2, 3, 5], 7), "p"
    rule = ["vcg", "optimal", "uniform", "posted", "vcg_by_shipper"][seed % 5]
    if seed % 3 == 0 and rule != "uniform":
        requests["minimum"] = requests["demand"] * random.choice([0, 0.5, 1], 7)
    bookings = pd.DataFrame({"source": list(MJ), "sink": "town", "quantity": [300, 500]})
    options = {"rule": rule, "alpha": 0.5, "pressure": ["enforce", "check"][seed % 4 // 2]}
    energy = sale(folder, requests, priors={"p": IRREGULAR}, bookings=bookings, **options)

    factor = energy_in_a_volume(requests)
    restated = requests.assign(bid=requests["bid"] * factor, prior=requests["bidder"])
    for column in {"demand", "minimum"} & set(requests):
        restated[column] = requests[column] / factor
    priors = {
        name: fa.Prior([float(value) * f for value in IRREGULAR.values], IRREGULAR.probabilities)
        for name, f in zip(requests["bidder"], factor, strict=True)
    }
    bookings["quantity"] /= energy_in_a_volume(bookings)
    volume = sale(folder, restated, priors=priors, bookings=bookings, unit="1000 m³/h", **options)

    for column in ("share", "payment"):
        assert list(energy.bidders[column]) == pytest.approx(list(volume.bidders[column]), abs=1e-6)
    in_energy = list(volume.bidders["allocated"] * factor)
    assert list(energy.bidders["allocated"]) == pytest.approx(in_energy, abs=1e-6)
    assert list(energy.bidders["demand"]) == list(requests["demand"])
    assert list(energy.edges["utilisation"]) == pytest.approx(list(volume.edges["utilisation"]))
    assert energy.pressure.margin == pytest.approx(volume.pressure.margin, abs=1e-6)
    energy.save(tmp_path)
    saved = fa.load_result(tmp_path)
    assert saved.verify().ok and saved.pressure.margin == pytest.approx(energy.pressure.margin)


@pytest.mark.parametrize("rule", ["optimal", "uniform", "eu_uniform", "eu_clock"])
@pytest.mark.parametrize("entry", MJ)
def test_one_gas_gives_the_tables_of_its_own_calorific_value(folder, entry, rule):
    requests = pd.DataFrame({"bidder": list("abc"), "demand": 1500, "bid": [5, 3, 2], "prior": "p"})
    requests = requests.assign(source=entry, sink="port", start="2027-10", end="2027-10")
    options = {"rule": rule, "priors": {"p": IRREGULAR}, "alpha": 0.2, "reserve_price": 1}
    options |= {"clock": {"large_step": 1, "small_step": 0.25}, "capacity": {"port": 3000}}
    own = sale(folder, requests, **options)
    stated = sale(folder, requests, calorific_value=MJ[entry], **options)
    assert_frame_equal(own.bidders, stated.bidders)
    used = stated.edges["flow"] > 0
    assert_frame_equal(own.edges[used], stated.edges[used])
    assert_frame_equal(own.spans.query("sold > 0"), stated.spans.query("sold > 0"))
    mine, theirs = (fa.Auction(outcome.scenario) for outcome in (own, stated))
    assert_frame_equal(mine.explain("b").curve, theirs.explain("b").curve)
    if rule != "eu_uniform":
        rounds = [
            auction.trace().drop(columns="prices", errors="ignore") for auction in (mine, theirs)
        ]
        assert_frame_equal(*rounds)
    assert_frame_equal(mine.expect().bidders, theirs.expect().bidders)


def test_a_limit_that_is_stated_in_energy_is_never_exceeded(folder):
    outage = pd.DataFrame({"id": ["trunk"], "capacity": 1000})
    for limit in ({"outages": outage}, {"capacity": {"town": 1000}}):
        for entries, exact in ((["lean"], True), (["rich"], True), (["lean", "rich"], False)):
            requests = [(entry, entry, "town", 800 * (3 - len(entries)), 5) for entry in entries]
            outcome = sale(folder, requests, **limit)
            sold = outcome.bidders["allocated"].sum()
            assert sold == pytest.approx(1000 if exact else 800 + 200 * 32 / 43)
            assert any("Several gases share" in notice for notice in outcome.notices) != exact


def test_a_stated_limit_is_met_by_the_energy_booked_and_by_those_that_ask(folder):
    bookings = pd.DataFrame({"source": ["lean"], "sink": "town", "quantity": 900})
    for limit, safe in ((1000, True), (850, False)):
        outcome = sale(
            folder, [("a", "rich", "town", 50, 5)], bookings=bookings, capacity={"town": limit}
        )
        assert outcome.pressure.safe is safe
    assert outcome.pressure.oversold == "town (900 against 850)"
    requests = [("a", "lean", "town", 2000, 5), ("b", "rich", "town", 0, 5)]
    assert sale(folder, requests, capacity={"town": 1000}).bidders["allocated"][
        "a"
    ] == pytest.approx(1000)


def test_lean_gas_that_fits_only_at_the_mean_is_not_safe(folder):
    most = sale(folder, [("a", "lean", "town", 9000, 5)], pressure="enforce")
    wide = {"trunk": 9000, "town": 9000, "lean": 9000}
    demand = 1.1 * most.bidders["allocated"].item()
    assert not sale(folder, [("a", "lean", "town", demand, 5)], capacity=wide).pressure.safe
    assert sale(folder, [("a", "rich", "town", demand, 5)], capacity=wide).pressure.safe


def test_units_in_a_table_and_in_a_saved_result_convert_by_the_rows_gas(folder):
    requests = pd.DataFrame({"bidder": list(MJ), "source": list(MJ), "sink": "town"})
    requests["demand (MWh/h)"], requests["bid (EUR/MWh/h)"] = 900, 2
    first = sale(folder, requests, unit="1000 m³/h", rule="pay_as_bid")
    assert list(first.bidders["demand"]) == pytest.approx([900 / MWH[entry] for entry in MJ])
    assert list(first.bidders["payment"]) == pytest.approx([1800, 1800])
    later = sale(folder, [("a", "rich", "works", 1, 1)], bookings=first)
    assert [booking.quantity for booking in later.scenario.bookings] == pytest.approx([900, 900])


def test_the_eus_rules_sell_offers_where_gases_share_a_point(folder):
    requests = [(entry, entry, "port", 1500, 5) for entry in MJ]
    outcome = sale(folder, requests, rule="eu_uniform")
    first, second = outcome.sales["offered"]
    assert first == pytest.approx(second) and first < 1500 and outcome.verify().ok


def test_a_nomination_by_power_counts_by_its_entrys_gas(folder):
    power = '<power bound="both" unit="MW" value="860"/>'
    (folder / "day.scn").write_text(scn(("rich", "entry", power), ("works", "exit", power)))
    days = fa.load_nominations(folder / "day.scn")
    found = fa.check_nominations(fa.load_network(folder / "two.net"), days)
    assert found["exits"].item() == pytest.approx(860 / MWH["rich"])


def test_a_study_and_a_report_keep_to_the_scenarios_unit(folder, tmp_path):
    requests = pd.DataFrame({"bidder": list(MJ), "source": list(MJ), "sink": "port", "prior": "p"})
    outcome = sale(folder, requests.assign(demand=1500, bid=5), priors={"p": IRREGULAR}, alpha=0)
    fa.report.write_report(outcome, tmp_path / "report.pdf")
    study = fa.Study(replace(outcome.scenario, rule="optimal"), samples=200, expansion_step=10)
    result = fa.run_study(study, tmp_path / "study")
    assert list(result.bidders["demand"].unique()) == [1500]
    assert list(result.bidders["allocated"]) == pytest.approx(1500 * result.bidders["share"])
    assert fa.load_study_result(tmp_path / "study").scenario.network == outcome.scenario.network


def test_a_result_of_release_0_2_is_told_that_it_went_by_the_mean(tmp_path):
    stored = json.loads((ROOT / "tests/stored/result-2-tree.json").read_text())
    stored["scenario"]["network"] |= {
        "unit": "MWh/h",
        "notices": ["Units of energy go by their mean"],
    }
    (tmp_path / "result.json").write_text(json.dumps(stored))
    assert "oversells lean gas" in cli("report", tmp_path, "--out", tmp_path / "r.pdf").stderr
