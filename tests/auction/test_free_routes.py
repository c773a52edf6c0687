"""Routes on meshed networks: free ones, and shortest ones round what is shut."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import oracle
import pandas as pd
import pytest
from helpers import IRREGULAR, ROOT, UNIFORM, arc, gas_scenario, node, verified

import flowauction as fa

LINKS = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (1, 3)]
TRIANGLE = pd.DataFrame(
    [
        ("old", "inlet", "town", 20, 5),
        ("east", "inlet", "hub", 100, 10),
        ("west", "hub", "town", 60, 10),
    ],
    columns=["id", "from", "to", "capacity", "length"],
)


def meshed(seed, size=5, dated=False, minimums=False, **options):
    random = np.random.default_rng(seed)
    network = pd.DataFrame(
        [(f"e{u}{v}", u, v, *random.integers([1, 0], [5, 3])) for u, v in LINKS],
        columns=["id", "from", "to", "capacity", "reverse_capacity"],
    )

    def table(count, **columns):
        ends = [random.choice(5, 2, replace=False) for _ in range(count)]
        made = pd.DataFrame(ends, columns=["source", "sink"]).assign(**columns)
        days = date(2028, 1, 1) + np.sort(random.integers(0, 3, (count, 2))) * timedelta(1)
        return made.assign(start=days[:, 0], end=days[:, 1]) if dated else made

    demand, prior = random.integers(2, 7, size), random.choice(["a", "b"], size)
    bids = [random.choice([2, 3, 4 + (name == "b")]) for name in prior]
    requests = table(size, demand=demand, prior=prior, bid=bids)
    if minimums:
        requests["minimum"] = random.integers(1, demand + 1) * (np.arange(size) % 3 == 0)
    if dated:
        options["bookings"] = table(1, quantity=0.5)
        options["outages"] = table(1, id="e13", capacity=seed % 2).iloc[:, 2:]
    options = {"alpha": seed % 3 / 2, "value_basis": "per_unit", "routing": "any"} | options
    return fa.make_scenario(
        network, requests.rename_axis("bidder"), {"a": UNIFORM, "b": IRREGULAR}, **options
    )


def to_town(rows, network=TRIANGLE, **options):
    requests = pd.DataFrame(rows).assign(source="inlet", sink="town").rename_axis("bidder")
    options = {"rule": "vcg", "value_basis": "per_unit", "routing": "any"} | options
    return fa.make_scenario(network, requests, **options)


@pytest.mark.parametrize("seed", range(30))
def test_it_agrees_with_an_lp_over_all_paths(seed):
    ties = "pro_rata" if seed % 3 == 1 else "order"
    made = meshed(seed, 5, seed >= 18, seed % 3 == 2, rule=["optimal", "vcg"][seed % 2], ties=ties)
    flow, payment = oracle.clear(made, oracle.any_routes(made))
    found = verified(made).bidders
    assert list(found["allocated"]) == pytest.approx(flow, abs=1e-5)
    assert list(found["payment"]) == pytest.approx(payment, abs=1e-4)


@pytest.mark.parametrize("rule", ["optimal", "vcg", "vcg_by_shipper", "uniform", "pay_as_bid"])
def test_every_rule_that_optimises_is_saved_audited_and_studied(tmp_path, rule):
    for seed in range(3):
        ties = ["order", "pro_rata"][seed % 2]
        made = meshed(seed, 4, seed > 0, seed == 1 and rule != "uniform", rule=rule, ties=ties)
        verified(made).save(tmp_path)
        assert fa.load_result(tmp_path).verify().ok
        assert rule in ("uniform", "pay_as_bid") or fa.Auction(made).audit(samples=1).ok
    result = fa.run_study(fa.Study(made, samples=60, expansion_step=1))
    first = result.summary.iloc[0]
    assert result.failures.empty and len(result.bottlenecks())
    assert first.revenue == pytest.approx(
        fa.Auction(made).expect().revenue, abs=4 * first.revenue_se
    )


@pytest.mark.parametrize(("rule", "lacking"), [("posted", "route"), ("eu_uniform", "offers")])
def test_rules_that_need_a_route_or_offers_are_refused(rule, lacking):
    with pytest.raises(fa.InputError, match=lacking):
        fa.Auction(meshed(0, rule=rule))


def test_a_statement_has_the_routes_and_the_cut():
    auction = fa.Auction(to_town([{"demand": 70, "bid": 5}, {"demand": 30, "bid": 2}]))
    assert list(auction.clear().bidders["reason"]) == ["", "outbid on old, west"]
    words = str(auction.explain("0"))
    assert "52.5 units by inlet -> hub -> town" in words and "17.5 units by inlet -> town" in words
    assert "one of these full edges: old, west." in words


def test_bookings_give_way_by_another_route_and_come_first():
    booked = pd.DataFrame({"source": ["inlet"], "sink": "town", "quantity": 20})
    requests = pd.DataFrame(
        {"bidder": ["x"], "source": "hub", "sink": "town", "demand": 99, "bid": 1}
    )
    network = TRIANGLE.assign(length=[50, 1, 1])
    made = fa.make_scenario(network, requests, rule="vcg", routing="any", bookings=booked)
    assert verified(made).edges.set_index("id")[["booked", "flow"]].T.to_dict("list") == {
        "east": [0, 0],
        "old": [20, 0],
        "west": [0, 60],
    }
    over = verified(to_town([{"demand": 5, "bid": 1}], bookings=booked.assign(quantity=90)))
    assert over.bidders["allocated"].sum() == 0 and "by up to 10" in over.notices[-1]


@pytest.mark.parametrize(("share", "fault"), [(0.9, "over capacity"), (0.7, "optimum is")])
def test_the_cross_check_sees_too_much_and_too_little(share, fault):
    outcome = verified(to_town([{"demand": 100, "bid": 5}]))
    outcome.bidders["share"] = share
    assert fault in " ".join(outcome.verify().failures)


def test_a_shortest_route_goes_round_a_closed_pipe():
    rows, closed = [{"demand": 50, "bid": 6, "prior": "p"}], TRIANGLE.assign(capacity=[0, 100, 60])
    options = {"routing": "shortest", "rule": "optimal", "alpha": 0.5}
    made = to_town(rows, closed, priors={"p": fa.Prior([3, 4, 5, 6], [0.25] * 4)}, **options)
    assert verified(made).bidders[["allocated", "payment"]].to_numpy().tolist() == [[50, 150]]
    study = fa.Study(
        replace(made, network=to_town(rows).network),
        samples=9,
        capacity={"up": {}, "down": {"old": 0}},
    )
    assert fa.run_study(study).summary.set_index("capacity")["allocated"].to_dict() == {
        "up": 20,
        "down": 50,
    }


def test_a_shortest_route_does_not_go_backwards_through_a_tolerance(tmp_path):
    nodes = [node("source", "inlet"), node("innode", "hub"), node("sink", "town")]
    arcs = [arc("east", "inlet", "hub", km=10), arc("west", "hub", "town", km=10)]
    arcs.append(arc("regulator", "town", "inlet", "controlValve", least=-0.001))
    made = gas_scenario(tmp_path, nodes, arcs, [("x", "inlet", "town", 50, 6)], routing="shortest")
    assert list(verified(made).bidders["allocated"]) == [50]


def test_a_shortest_route_avoids_an_outage_in_its_own_term():
    rows = [
        {"demand": 50, "bid": 1, "start": month, "end": month} for month in ("2028-01", "2028-02")
    ]
    outage = pd.DataFrame(
        {"id": ["old"], "capacity": 0, "start": "2028-02-03", "end": "2028-02-04"}
    )
    assert list(
        verified(to_town(rows, routing="shortest", outages=outage)).bidders["allocated"]
    ) == [20, 50]


def test_a_result_of_format_1_keeps_its_route_through_a_closed_pipe(tmp_path):
    outcome = fa.load_result(ROOT / "tests/stored/result-1-closed-pipe.json")
    assert outcome.verify().ok and outcome.bidders["allocated"].sum() == 0
    outcome.save(tmp_path)
    assert fa.load_result(tmp_path).verify().ok and "did not avoid" in outcome.notices[-1]
