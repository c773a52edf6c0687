"""Working offers out, and selling within them under the rules for networks."""

import json
from dataclasses import replace

import networkx as nx
import pandas as pd
import pytest
from helpers import GAS, ROOT, arc, cli, cli_json, net, node, refusal, shipped, verified
from pandas.testing import assert_frame_equal
from sales import DAYS, on_day, on_the_pipe, pipe, sale, tables

import flowauction as fa

CASES = sorted((ROOT / "tests/auction/practice/cases").iterdir())
OF_OFFERS = [folder for folder in CASES if folder.name.startswith("offer-")]


@pytest.mark.parametrize("folder", OF_OFFERS, ids=lambda folder: folder.name)
def test_the_offers_of_a_case(folder):
    found = {}
    for row in cli_json("offer", folder / "scenario.toml")["offers"]:
        days = pd.date_range(row["start"], row["end"]).strftime("%F") if row["start"] else [None]
        found |= {(row["source"], row["sink"], day): row["quantity"] for day in days}
    right = json.loads((folder / "expected.json").read_text())["offers"]
    assert found == {(row["source"], row["sink"], row.get("day")): row["quantity"] for row in right}


@pytest.mark.parametrize("folder", sorted({*CASES} - {*OF_OFFERS}), ids=lambda folder: folder.name)
def test_the_awards_of_a_case(folder, tmp_path):
    found = cli_json("run", folder / "scenario.toml", "--out", tmp_path)
    right = json.loads((folder / "expected.json").read_text())["bidders"]
    for row, answer in zip(found["bidders"], right, strict=True):
        assert row["bidder"] == answer.pop("bidder")
        assert {key: row[key] for key in answer} == pytest.approx(answer, abs=1e-8)
    assert cli_json("verify", tmp_path, "--replay")["ok"]
    assert json.loads((tmp_path / "result.json").read_text())["format_version"] == 3


def worst_excess(made, held, day):
    """How far some holdings overfill any direction on a day, by cutting the tree at each edge."""
    tree = nx.Graph(
        (str(row["from"]), str(row["to"])) for row in made["network"].to_dict("records")
    )
    for product, quantity in on_day(made["bookings"], day).items():
        held = held | {product: held.get(product, 0) + quantity}
    excess = -1e9
    for edge in made["network"].to_dict("records"):
        tail, head = str(edge["from"]), str(edge["to"])
        near = nx.node_connected_component(nx.restricted_view(tree, [], [(tail, head)]), tail)
        far = set(tree) - near
        for up, down, capacity in (
            (near, far, edge["capacity"]),
            (far, near, edge["reverse_capacity"]),
        ):
            routes = sum(q for (source, sink), q in held.items() if source in up and sink in down)
            entries = sum(q for (source, sink), q in held.items() if source in up and sink == "*")
            exits = sum(q for (source, sink), q in held.items() if source == "*" and sink in down)
            limit = min(capacity, 4) if (edge["id"], day) == ("e1", DAYS[2]) else capacity
            excess = max(excess, routes + min(entries, exits) - limit)
    return excess


@pytest.mark.parametrize("seed", range(40))
def test_all_can_be_used_at_once_and_none_can_be_raised_alone(seed):
    made = tables(seed)
    offers = fa.offer(fa.make_scenario(**made)).offers
    for day in DAYS:
        offered = on_day(offers, day)
        forecast = on_day(made["requests"].rename(columns={"demand": "quantity"}), day)
        assert offered.keys() == forecast.keys() and worst_excess(made, offered, day) < 1e-9
        for product, quantity in offered.items():
            assert quantity <= forecast[product] + 1e-9
            if quantity < forecast[product] - 1e-9:
                assert worst_excess(made, offered | {product: quantity + 1e-5}, day) > 1e-7


@pytest.mark.parametrize("seed", range(10))
def test_neither_bids_nor_the_order_of_rows_have_a_say(seed):
    requests = tables(seed)["requests"]
    others = requests.sample(frac=1, random_state=seed).assign(bid=range(len(requests)))
    as_forecast = others[["source", "sink", "demand", "start", "end"]]
    offers = fa.offer(sale(seed)).offers
    for changes in ({"requests": others}, {"requests": None, "forecast": as_forecast}):
        assert_frame_equal(fa.offer(sale(seed, **changes)).offers, offers, check_exact=True)


@pytest.mark.parametrize(
    ("forecast", "offered"),
    [((30, 30), [10, 10]), ((30, 20), [30, 10]), ((20, 30), [10, 30]), ((1e15, 2e15), [10, 2e15])],
)
def test_of_equal_sides_the_slower_is_the_lesser_and_alike_both_stop(forecast, offered):
    table = pd.DataFrame({"source": ["border", "*"], "sink": ["*", "hub"], "quantity": forecast})
    offers = fa.offer(fa.make_scenario(pipe(10), None, forecast=table)).offers
    assert list(offers["quantity"][::-1]) == offered


def test_a_side_that_has_stopped_lets_the_other_go_on():
    """The exit stops at its own limit, just where the pipe is full."""
    table = pd.DataFrame({"source": ["border", "*"], "sink": ["*", "hub"], "quantity": [20, 40]})
    made = fa.make_scenario(pipe(10), None, forecast=table, capacity={"hub": 10})
    offers = fa.offer(made).offers
    assert list(offers["quantity"]) == [10, 20] and list(offers["limited_by"]) == [
        "hub",
        "forecast",
    ]


def two_pipes(folder, requests, lean=False, **options):
    source = node("source", "in")
    nodes = [source, node("sink", "near"), node("sink", "far")]
    arcs = [arc("trunk", "in", "near"), arc("spur", "near", "far")]
    if lean:
        nodes.append(node("source", "lean").replace(GAS, GAS.replace('"36"', '"30"')))
        arcs.append(arc("feeder", "lean", "in"))
    (folder / "made.net").write_text(net(nodes, arcs))
    table = pd.DataFrame(requests, columns=["bidder", "source", "sink", "demand", "bid"])
    options = {"rule": "vcg", "value_basis": "per_unit", "pressure": "enforce"} | options
    return fa.make_scenario(fa.load_network(folder / "made.net"), table, **options)


def test_under_enforced_pressure_one_product_is_offered_what_a_sale_would_sell(tmp_path):
    made = two_pipes(tmp_path, [("x", "in", "far", 2000, 5)])
    offering = fa.offer(made)
    (row,) = offering.offers.to_dict("records")
    assert row["quantity"] == pytest.approx(verified(made).bidders["allocated"]["x"], rel=1e-9)
    assert row["limited_by"] == "the pressure from in to far" and offering.pressure.safe
    assert fa.offer(replace(made, pressure="check")).pressure.safe is False
    more = offering.offers.assign(quantity=1.001 * row["quantity"])
    with pytest.raises(fa.InputError, match="at once: the pressure from in to far does not hold"):
        fa.Auction(two_pipes(tmp_path, [("x", "in", "far", 9, 5)], rule="eu_uniform", offers=more))


@pytest.mark.parametrize("demand", [50, 150, 2000])
def test_what_a_span_calls_free_is_what_a_later_sale_can_sell(tmp_path, demand):
    first = verified(two_pipes(tmp_path, [("x", "in", "far", demand, 5)]))
    spans = first.spans.set_index(["from", "to"])
    for ends in (("in", "near"), ("near", "far")):
        later = verified(two_pipes(tmp_path, [("y", *ends, 5000, 5)], bookings=first))
        assert spans["free"][ends] == pytest.approx(later.bidders["allocated"]["y"], abs=1e-3)
    assert (spans["free"] < spans["capacity"] - spans["sold"] - 1).any()


@pytest.mark.parametrize("rule", ["vcg", "eu_uniform"])
def test_an_offer_of_lean_gas_is_in_its_own_energy(tmp_path, rule):
    requests = [("x", "lean", "far", 900, 5), ("y", "in", "far", 900, 4)]
    offers = pd.DataFrame({"source": ["lean", "in"], "sink": "far", "quantity": [300, 400]})
    outcome = verified(two_pipes(tmp_path, requests, True, unit="MWh/h", offers=offers, rule=rule))
    assert list(outcome.bidders["allocated"]) == pytest.approx([300, 400])
    assert list(outcome.other_limits["flow"]) == pytest.approx([400, 300])


@pytest.mark.parametrize("rule", ["vcg", "optimal", "vcg_by_shipper", "posted", "pay_as_bid"])
@pytest.mark.parametrize("seed", range(4))
def test_every_rule_keeps_to_the_offers_and_the_truthful_ones_stay_so(seed, rule):
    offers = fa.offer(sale(seed, 7)).offers
    offers["quantity"] *= 0.7
    made = sale(seed, 7, offers=offers, rule=rule, ties=["order", "pro_rata"][seed % 2])
    sold = verified(made).bidders.rename(columns={"allocated": "quantity"})
    for day in DAYS:
        offered = on_day(offers, day)
        assert all(q <= offered[product] + 1e-9 for product, q in on_day(sold, day).items())
    assert fa.Auction(made).audit(samples=1).ok == (rule != "pay_as_bid")


def test_what_is_not_offered_is_not_sold():
    requests = on_the_pipe(("x", 5, 9, "2028-01", "2028-02"), ("y", 5, 1, "2028-01", "2028-01"))
    offers = on_the_pipe((50, "2028-01", "2028-01"), columns=["quantity", "start", "end"])
    outcome = verified(fa.make_scenario(pipe(), requests, rule="vcg", offers=offers))
    assert list(outcome.bidders["allocated"]) == [0, 5] and "every day" in outcome.notices[-1]
    assert "the offer of border → hub (2028-02-01 to 2028-02-29)" in outcome.bidders["reason"]["x"]
    assert not verified(replace(outcome.scenario, offers=())).bidders["allocated"].any()
    assert not replace(outcome.scenario, offers=None).notices


@pytest.mark.parametrize("given", [True, False])
def test_a_part_is_set_aside_of_given_offers_and_of_those_worked_out(given):
    requests = on_the_pipe(
        ("year", 120, 9, "2027-10", "2028-09"), ("may", 30, 1, "2028-05", "2028-05")
    )
    offers = on_the_pipe((100,), columns=["quantity"]) if given else None
    made = fa.make_scenario(
        pipe(), requests, rule="vcg", value_basis="per_unit", offers=offers, set_aside=0.2
    )
    outcome = verified(made)
    assert list(outcome.bidders["allocated"]) == pytest.approx([80, 20])
    assert "the offer for long terms of" in outcome.bidders["reason"]["year"]


def test_the_cross_check_sees_a_sale_above_an_offer():
    outcome = verified(
        fa.load_scenario(ROOT / "tests/auction/practice/cases/calendar-joint/scenario.toml")
    )
    outcome.bidders.loc["whole-too", ["share", "allocated"]] = 0.4, 20.0
    assert "the offer of border → hub" in outcome.verify().failures[0]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_the_written_table_is_read_as_offers(tmp_path, form):
    (tmp_path / "net.csv").write_text("from,to,capacity\n=in,mid,10\nmid,007,7\n")
    (tmp_path / "asked.csv").write_text(
        "bidder,source,sink,demand,bid,start,end\nx,=in,007,9,5,2028-01,2028-02\n"
        "y,=in,mid,8,4,2028-02,\nz,=in,*,3,4,,\n"
    )
    keys = (
        'network = "net.csv"\nrequests = "asked.csv"\nrule = "eu_uniform"\nvalue_basis = "total"\n'
    )
    (tmp_path / "a.toml").write_text(keys)
    (tmp_path / "b.toml").write_text(f'{keys}offers = "offers.{form}"')
    assert cli("offer", tmp_path / "a.toml", "--out", tmp_path / f"offers.{form}").exit_code == 0
    worked_out, given = (cli_json("run", tmp_path / name) for name in ("a.toml", "b.toml"))
    assert given["bidders"] == worked_out["bidders"] and "limited_by" not in str(given["notices"])
    assert "No offers are given" in worked_out["notices"][0]


def test_a_network_and_a_forecast_are_enough(tmp_path):
    pipe().to_csv(tmp_path / "net.csv", index=False)
    (tmp_path / "forecast.csv").write_text("Entry point;Exit point;Forecast\nborder;hub;250,5\n")
    path = tmp_path / "s.toml"
    path.write_text('network = "net.csv"\nforecast = "forecast.csv"')
    result = cli("offer", path, "--out", tmp_path / "offers.png")
    assert result.exit_code == 0 and "border-hub" in result.stdout and "sold" not in result.stderr
    assert (tmp_path / "offers.png").exists() and cli("validate", path).exit_code == 0
    assert "forecast.csv" in refusal("offer", path, "--out", tmp_path / "forecast.csv")
    assert "csv" in refusal("offer", path, "--out", tmp_path / "offers.txt")
    assert "no request" in refusal("run", path)


@pytest.mark.parametrize("key", ["offers", "forecast"])
@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("border", "hob", 5), 'row 1: unknown point "hob". Did you mean "hub"'),
        (("hub", "border", 5), "row 1: this product has no route"),
        (("*", "*", 5), "source and sink are the same"),
        (("border", "hub", -5), "row 1: quantity"),
    ],
)
def test_a_bad_row_is_refused(key, row, words):
    table = pd.DataFrame([row], columns=["source", "sink", "quantity"])
    with pytest.raises(fa.InputError, match=words):
        fa.make_scenario(pipe(), on_the_pipe(("x", 1, 1, "", "")), **{key: table})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"set_aside": 20}, "such as 0.2"),
        ({"premium": "yes"}, "true or false"),
        ({"offers": pd.DataFrame()}, "give a DataFrame to make_scenario"),
        ({"tariff": {}}, "give a dict to make_scenario"),
    ],
)
def test_a_bad_variant_is_refused(change, words):
    with pytest.raises(fa.InputError, match=words):
        replace(shipped("tiny"), **change)


def test_settings_without_an_effect_get_a_notice():
    forecast = on_the_pipe((50,), columns=["quantity"])
    requests = on_the_pipe(("x", 1, 1, "2028-01", "2028-01"))
    made = fa.make_scenario(pipe(), requests, rule="vcg", forecast=forecast)
    assert "Only the EU's rules sell those" in made.notices[0]
    assert not replace(made, rule="eu_uniform").notices
    for_february = forecast.assign(start="2028-02", end="2028-02")
    unforeseen = fa.make_scenario(pipe(), requests, rule="eu_uniform", forecast=for_february)
    assert "is not forecast on every day of their term: x" in unforeseen.notices[0]
    undated = fa.make_scenario(pipe(), on_the_pipe(("x", 1, 1, "", "")), set_aside=0.1)
    assert "even where the network has room" in undated.notices[0]
    assert "set_aside has no effect" in replace(made, set_aside=0.1).notices[0]
