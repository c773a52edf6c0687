"""Terms, bookings and outages."""

from dataclasses import replace
from datetime import date, timedelta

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
    net,
    node,
    refusal,
    shipped,
    verified,
    write_scenario,
)
from pandas.testing import assert_frame_equal
from pypdf import PdfReader

import flowauction as fa

PIPE = pd.DataFrame({"id": ["p"], "from": "a", "to": "b", "capacity": 10})
COLUMNS = ["bidder", "demand", "bid", "start", "end"]


def on_a_pipe(rows, network=PIPE, ends=("a", "b"), **options):
    requests = pd.DataFrame(rows, columns=COLUMNS).assign(source=ends[0], sink=ends[1])
    return fa.make_scenario(
        network, requests, **{"rule": "vcg", "value_basis": "per_unit"} | options
    )


def booked(*rows, ends=("a", "b")):
    return pd.DataFrame(rows, columns=["quantity", "start", "end"]).assign(
        source=ends[0], sink=ends[1]
    )


def out(*rows):
    return pd.DataFrame(rows, columns=["id", "capacity", "start", "end"])


def calendar(seed, requests=6, **options):
    random = np.random.default_rng(seed)
    network = pd.DataFrame(
        [(f"e{k}", random.integers(k), k, *random.integers(2, 9, 2)) for k in range(1, 4)],
        columns=["id", "from", "to", "capacity", "reverse_capacity"],
    )

    def dated(count, **columns):
        days = date(2028, 2, 26) + np.sort(random.integers(0, 6, (count, 2))) * timedelta(1)
        ends = np.array([random.choice(4, 2, replace=False) for _ in range(count)])
        table = {"source": ends[:, 0], "sink": ends[:, 1], "start": days[:, 0], "end": days[:, 1]}
        return pd.DataFrame(table | columns)

    table = dated(
        requests, demand=random.integers(1, 7, requests), prior=random.choice(["a", "b"], requests)
    )
    table["bid"] = [random.choice([2, 3, 4 + (prior == "b")]) for prior in table["prior"]]
    return fa.make_scenario(
        network,
        table.rename_axis("bidder"),
        {"a": UNIFORM, "b": IRREGULAR},
        bookings=dated(2, quantity=random.integers(1, 5, 2)),
        outages=dated(
            2, id=random.choice(network["id"], 2), capacity=random.integers(0, 4, 2)
        ).iloc[:, 2:],
        **{"alpha": seed % 3 / 2, "value_basis": "per_unit_day"} | options,
    )


@pytest.mark.parametrize("seed", range(16))
def test_it_agrees_with_an_lp_that_has_a_row_for_every_day(seed):
    made = calendar(seed, rule=["optimal", "vcg"][seed % 2], ties=["order", "pro_rata"][seed // 8])
    found, days = verified(made).bidders, made.requests.ends - made.requests.starts + 1
    flow, payment = oracle.clear(made, oracle.fixed_routes(made), days)
    assert list(found["allocated"]) == pytest.approx(flow, abs=1e-5)
    assert list(found["payment"]) == pytest.approx(payment, abs=1e-4)


@pytest.mark.parametrize(
    "rule", ["optimal", "vcg", "vcg_by_shipper", "posted", "uniform", "pay_as_bid"]
)
def test_every_rule_is_checked_audited_and_studied(rule):
    for seed in range(4):
        made = calendar(seed, requests=4, rule=rule, reserve_price=1)
        verified(made)
        if rule not in ("uniform", "pay_as_bid"):
            assert fa.Auction(made).audit(samples=1).ok
    result = fa.run_study(fa.Study(made, samples=3000, expansion_step=1, demand_scale=[1, 2]))
    first = result.summary.iloc[0]
    assert result.failures.empty and len(result.bottlenecks())
    assert first.revenue == pytest.approx(
        fa.Auction(made).expect().revenue, abs=4 * first.revenue_se + 1e-9
    )


def test_the_eus_rules_sell_one_term_at_a_time_by_the_day():
    rows = [
        ("x", 8, 5, "2028-01", "2028-01"),
        ("y", 8, 3.1, "2028-01", "2028-01"),
        ("z", 8, 2, "2028-07", "2028-07"),
    ]
    made = on_a_pipe(
        rows,
        value_basis="per_unit_day",
        reserve_price=2,
        clock={"large_step": 1, "small_step": 0.5},
        outages=out(("p", 9, "2028-01-10", "2028-01-11")),
    )
    for rule, paid in (("eu_uniform", [8 * 3.1, 3.1, 16]), ("eu_clock", [8 * 3.5, 0, 16])):
        assert list(verified(replace(made, rule=rule)).bidders["payment"] / 31) == pytest.approx(
            paid
        )
    assert list(fa.Auction(replace(made, rule="eu_clock")).trace()["price"]) == [2, 3, 4, 3.5]
    overlapping = on_a_pipe([rows[0], ("y", 8, 3, "2028-01", "2028-02")], rule="eu_uniform")
    assert list(verified(overlapping).bidders["allocated"]) == [2, 8]


def test_results_say_when():
    rows = [("year", 8, 1, "2028-01", "2028-12"), ("winter", 6, 5, "2028-01", "2028-02")]
    outcome = verified(on_a_pipe(rows, bookings=booked((2, None, "2028-06-30"))))
    spans = outcome.spans
    assert list(spans["end"].astype(str)) == [
        "2027-12-31",
        "2028-02-29",
        "2028-06-30",
        "2028-12-31",
    ]
    assert spans[["booked", "sold", "free", "price"]].to_numpy().tolist() == [
        [2, 0, 8, 0],
        [2, 8, 0, 1],
        [2, 2, 6, 0],
        [0, 2, 8, 0],
    ]
    assert outcome.edges[["booked", "flow", "utilisation", "price"]].to_numpy().tolist() == [
        [2, 8, 1, 1]
    ]
    assert outcome.bidders["reason"].iloc[0] == "outbid on p (2028-01-01 to 2028-02-29)"
    assert "2028-01-01 to 2028-12-31" in str(fa.Auction(outcome.scenario).explain("year"))
    for column in ("sold", "price"):
        wrong = verified(outcome.scenario)
        wrong.spans.loc[2, column] += 0.001
        assert not wrong.verify().ok


def test_bookings_over_a_limit_stop_only_what_adds_to_it():
    rows = [("jan", 5, 1, "2028-01", "2028-01"), ("feb", 5, 1, "2028-02", "2028-02")]
    outcome = verified(
        on_a_pipe(
            rows,
            bookings=booked((4, None, None)),
            outages=out(("p", 3, "2028-01-05", "2028-01-05"), ("p", 99, None, None)),
        )
    )
    assert list(outcome.bidders["allocated"]) == [0, 5]
    assert "p (4 against 3, 2028-01-05)" in outcome.notices[0]


def test_an_outage_of_a_node_without_a_limit(tmp_path):
    outcome = verified(
        on_a_pipe([("x", 5, 1, None, None)], outages=out(("b", 2, "2028-01", "2028-01")))
    )
    outcome.save(tmp_path, xlsx=True)
    assert outcome.bidders["allocated"].item() == 2
    assert_frame_equal(fa.load_result(tmp_path).spans, outcome.spans)


def test_one_auction_after_another_counts_nothing_twice(tmp_path):
    (tmp_path / "old.csv").write_text("source,sink,quantity\nb,c,50\nb,c,50\n")
    requests = "bidder,source,sink,demand,bid,start,end\nx,b,c,120,5,2028-01,2028-03\n"

    def run(name, bookings):
        keys = {"rule": '"vcg"', "bookings": bookings}
        path = write_scenario(tmp_path, keys=keys, requests=requests)
        return cli_json("run", path, "--out", tmp_path / name)

    assert run("one", '"old.csv"')["bidders"][0]["allocated"] == 120
    assert run("two", '"one"')["bidders"][0]["allocated"] == 120
    (tmp_path / "old.csv").write_text("source,sink,quantity\nb,c,50\nb,c,50\nb,c,10\n")
    third = run("three", '["two/result.json", "one", "old.csv", "old.csv"]')
    assert third["bidders"][0]["allocated"] == 400 - 110 - 2 * 120
    assert any("count once" in notice for notice in third["notices"])
    assert "is an input" in refusal("run", tmp_path / "scenario.toml", "--out", tmp_path / "one")


def test_an_outcome_in_another_unit_serves_as_bookings():
    rows = [("x", 6, 1, None, None)]
    first = verified(on_a_pipe(rows, unit="MWh/h"))
    second = on_a_pipe(
        [("x", 6000, 1, None, None)], unit="kWh/h", network_unit="MWh/h", bookings=first
    )
    assert verified(second).bidders["allocated"].item() == 4000


@pytest.mark.parametrize("ties", ["order", "pro_rata"])
def test_pressure_holds_on_every_span_with_the_bookings(tmp_path, ties):
    nodes = [node("source", "s"), node("innode", "m"), node("sink", "t")]
    (tmp_path / "n.net").write_text(
        net(nodes, [arc("p", "s", "m"), arc("q", "m", "t"), arc("r", "m", "t")])
    )
    parts = {"network": fa.load_network(tmp_path / "n.net"), "ends": ("s", "t"), "ties": ties}

    def most(**options):
        made = on_a_pipe([("x", 999, 1, None, None)], pressure="enforce", **parts, **options)
        return verified(made).bidders["allocated"].item()

    rows = [(f"month {k}", 999, 1, f"2028-0{k}", f"2028-0{k}") for k in (1, 2, 3, 4)]
    bookings = booked(
        (100, "2028-02-05", "2028-02-06"), (290, "2028-04", "2028-04"), ends=("s", "t")
    )
    made = on_a_pipe(
        rows, bookings=bookings[:1], outages=out(("r", 0, "2028-03-09", "2028-03-09")), **parts
    )
    outcome = verified(replace(made, pressure="enforce"))
    assert list(outcome.bidders["allocated"]) == pytest.approx(
        [most(), most() - 100, most(capacity={"r": 0}), most()]
    )
    assert outcome.pressure.safe and "(2028-03-09)" in outcome.bidders["reason"].iloc[2]
    assert verified(made).pressure.days == "2028-03-09" and "2028-03-09" in str(
        verified(made).pressure
    )
    assert fa.Auction(replace(made, pressure="enforce")).audit(samples=1).ok
    outcome.save(tmp_path / "out")
    assert fa.load_result(tmp_path / "out").verify().ok
    over = verified(on_a_pipe(rows, bookings=bookings, pressure="enforce", **parts))
    assert over.bidders["allocated"].iloc[3] == 0 and over.bidders["allocated"].iloc[
        0
    ] == pytest.approx(most())
    assert over.pressure.safe is False and "bookings alone" in over.pressure.notes[-1]


def test_too_many_spans_are_refused():
    days = pd.date_range("2028-01-01", periods=5001)
    assert (
        len(on_a_pipe([(k, 1, 1, day, day) for k, day in enumerate(days[:3700])]).usage.timeline)
        == 3700
    )
    with pytest.raises(fa.InputError, match="over the limit of 5,000"):
        on_a_pipe([(k, 1, 1, day, day) for k, day in enumerate(days)])


def test_the_gas_year(tmp_path):
    outcome = verified(shipped("gas-year"))
    assert outcome.pressure.safe and outcome.pressure.days
    ax = fa.report.capacity_over_time(outcome, "compressor")
    drawn = {patch.get_label(): patch.get_data().values for patch in ax.patches}
    own = outcome.spans.query("id == 'compressor'")
    assert set(drawn["capacity"]) == {260, 620} and set(drawn["sold"]) == set(
        own["sold"] + own["booked"]
    )
    mesh = fa.report.prices_over_time(outcome).collections[0].get_array()
    days = np.diff(outcome.scenario.usage.timeline.cuts)
    assert (mesh * days).sum() == pytest.approx(outcome.edges["price"].sum())
    assert cli("run", SCENARIOS / "gas-year.toml", "--out", tmp_path, "--statements").exit_code == 0
    assert cli("report", tmp_path, "--out", tmp_path / "r.pdf").exit_code == 0
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "r.pdf").pages)
    assert all(words in text for words in ("Awards over time", "Price by edge and time", "outage"))
    assert len(pd.read_csv(tmp_path / "spans.csv")) == len(outcome.spans)
