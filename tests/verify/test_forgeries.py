"""A saved result that was changed fails `verify`, even if its totals and checksums were mended."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import GAS, arc, cli, net, node

import flowauction as fa
from flowauction.base.watch import Watch
from flowauction.constraints.constraint import Solution
from flowauction.formats.run_folder import checksum
from flowauction.mechanism.bids import Bids
from flowauction.rules.optimising import Optimising
from flowauction.verify.proof import Proof

WITHOUT_CHOICES = ["capacities", "terms", "pressure", "free routes", "two gases"]
WITH_CHOICES = [
    "minimums",
    "minimums, terms",
    "minimums, pressure",
    "minimums, free routes",
    "minimums, two gases",
    "entry and exit",
    "entry and exit, minimums, terms, pressure",
]
KINDS = WITHOUT_CHOICES + WITH_CHOICES
RULES = ["vcg", "optimal", "vcg_by_shipper"]
PRIOR = fa.Prior(range(5, 15), [0.1] * 10)


def sale(folder, kind, rule):
    """Six requests for about twice what the network carries, with a kind's constraints."""
    requests = pd.DataFrame(
        [
            ("a", "North", "in", "near", 95, 14),
            ("b", "North", "in", "far", 85, 13),
            ("c", "South", "in", "far", 130, 12),
            ("d", "South", "in", "near", 150, 11),
            ("e", "West", "in", "far", 70, 10),
            ("f", "West", "in", "near", 160, 9),
        ],
        columns=["bidder", "shipper", "source", "sink", "demand", "bid"],
    ).assign(prior="any")
    nodes = [node("source", "in"), node("sink", "near"), node("sink", "far")]
    arcs = [arc("trunk", "in", "near"), arc("spur", "near", "far")]
    options = {"capacity": {"trunk": 290, "spur": 170}, "pressure": "off", "reserve_price": 1}
    if "entry and exit" in kind:
        requests.loc[[0, 3], "sink"] = "*"
        requests.loc[[1, 2, 4, 5], "source"] = "*"
        options["capacity"] = {"trunk": 200, "spur": 170}
    if "terms" in kind:
        requests["start"] = ["2027-10", "2027-10", "2027-11", "2027-10", "2027-11", "2027-10"]
        requests["end"] = ["2027-11", "2027-12", "2027-12", "2027-12", "2027-11", "2027-11"]
    if "pressure" in kind:
        options |= {"capacity": {}, "pressure": "enforce"}
    if "free routes" in kind:
        arcs.append(arc("direct", "in", "far"))
        options |= {"capacity": {"trunk": 250, "spur": 130, "direct": 40}, "routing": "any"}
    if "two gases" in kind:
        nodes.append(node("source", "lean").replace(GAS, GAS.replace('"36"', '"30"')))
        arcs.append(arc("feeder", "lean", "in"))
        requests.loc[1, "source"] = "lean"
        options["unit"] = "MWh/h"
    if "minimums" in kind:
        requests["minimum"] = requests["demand"] * [1, 1, 1, 0, 1, 0]
    folder.mkdir(exist_ok=True)
    (folder / "made.net").write_text(net(nodes, arcs))
    network = fa.load_network(folder / "made.net")
    return fa.make_scenario(
        network, requests, {"any": PRIOR}, rule=rule, alpha=0.5, value_basis="per_unit", **options
    )


@pytest.fixture(scope="module")
def auction_of(tmp_path_factory):
    made = {}

    def auction_of(kind, rule):
        if (kind, rule) not in made:
            made[kind, rule] = fa.Auction(sale(tmp_path_factory.mktemp("sale"), kind, rule))
        return made[kind, rule]

    return auction_of


def failed_checks(folder):
    """The checks that a saved result fails. Its other files have to pass, as if it were genuine."""
    result = cli("verify", folder, "--json")
    found = json.loads(result.stdout)
    failed = [check["name"] for check in found["verification"]["checks"] if not check["ok"]]
    assert (found["files"]["faults"], found["verification"]["unchecked"]) == ([], [])
    assert result.exit_code == bool(failed) and found["ok"] == (not failed) == bool(found["proved"])
    assert "totals of the saved result" not in failed
    return failed


def write_certificate(folder, certificate):
    content = json.dumps(certificate).encode()
    (folder / "certificate.json").write_bytes(content)
    result = json.loads((folder / "result.json").read_text())
    result["files"]["certificate.json"] = checksum(content)
    (folder / "result.json").write_text(json.dumps(result))


def saved_certificate(auction, folder):
    auction.clear().save(folder)
    return json.loads((folder / "certificate.json").read_text())


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", KINDS)
def test_the_genuine_result_passes(auction_of, tmp_path, kind, rule):
    outcome = auction_of(kind, rule).clear()
    outcome.save(tmp_path)
    assert failed_checks(tmp_path) == []
    assert (tmp_path / "certificate.json").exists() == (kind in WITH_CHOICES)
    assert outcome.edges["pressure_price"].any() == ("pressure" in kind)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", KINDS)
def test_each_payment_changed_by_a_hundredth_fails(auction_of, tmp_path, kind, rule):
    outcome = auction_of(kind, rule).clear()
    payments = outcome.bidders.query("payment > 0")["payment"]
    assert len(payments) >= 2
    for name, payment in payments.items():
        for factor in (0.99, 1.01):
            outcome.bidders.loc[name, "payment"] = payment * factor
            assert f'"{name}" pays' in " ".join(outcome.verify().faults)
        outcome.save(tmp_path)
        outcome.bidders.loc[name, "payment"] = payment
    assert any(name.startswith("payments by") for name in failed_checks(tmp_path))


@pytest.mark.parametrize("rule", ["vcg", "optimal", "pay_as_bid"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_worse_allocation_fails(auction_of, tmp_path, monkeypatch, kind, rule):
    """The best bid is passed over, and prices, payments and certificate are made to fit that."""
    auction = auction_of(kind, rule)
    genuine = auction.clear()
    winner = int(np.argmax(genuine.bidders["allocated"].to_numpy() > 0))
    clear = Optimising.clear

    def without_the_winner(rule, bids):
        amounts = bids.amounts.copy()
        amounts[0, winner] = np.nan
        return clear(rule, Bids.given(rule.setting, amounts))

    with monkeypatch.context() as patch:
        patch.setattr(Optimising, "clear", without_the_winner)
        forged = auction.clear()
    proof = "optimum by the certificate" if kind in WITH_CHOICES else "agreement with HiGHS"
    for certificate in (forged.workings.certificate, genuine.workings.certificate, None):
        forged.workings = replace(forged.workings, certificate=certificate)
        forged.save(tmp_path)
        assert proof in failed_checks(tmp_path)


@pytest.mark.parametrize("rule", ["vcg", "optimal"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_changed_price_in_the_tables_fails(auction_of, tmp_path, monkeypatch, kind, rule):
    clear = Optimising.clear

    def at_higher_prices(rule, bids):
        clearing = clear(rule, bids)
        solution = clearing.solution
        multipliers = {key: 1.01 * price for key, price in solution.multipliers.items()}
        return clearing._replace(
            solution=Solution(solution.flow, 1.01 * solution.price, multipliers)
        )

    with monkeypatch.context() as patch:
        patch.setattr(Optimising, "clear", at_higher_prices)
        auction_of(kind, rule).clear().save(tmp_path)
    assert {"dual constraints", "complementary slackness"} & set(failed_checks(tmp_path))


@pytest.mark.parametrize("rule", ["vcg", "optimal"])
@pytest.mark.parametrize("kind", WITH_CHOICES)
def test_a_dropped_leaf_fails(auction_of, tmp_path, kind, rule):
    certificate = saved_certificate(auction_of(kind, rule), tmp_path)
    nodes = certificate["nodes"]
    leaves = sorted(set(range(len(nodes))) - {each["parent"] for each in nodes})
    assert len(leaves) >= 2
    for leaf in (leaves[0], leaves[-1]):
        others = [each | {"parent": each["parent"] - (each["parent"] > leaf)} for each in nodes]
        del others[leaf]
        write_certificate(tmp_path, certificate | {"nodes": others})
        assert "soundness of the certificate" in failed_checks(tmp_path)
    write_certificate(tmp_path, certificate | {"nodes": nodes[:1]})
    assert any(name.endswith("by the certificate") for name in failed_checks(tmp_path))


@pytest.mark.parametrize("rule", ["vcg", "optimal"])
@pytest.mark.parametrize("kind", WITH_CHOICES)
def test_a_changed_price_in_the_certificate_fails(auction_of, tmp_path, kind, rule):
    """Prices that still bound the optimum are still a proof, so all of them are changed."""
    for factor in (0.99, -1.0):
        certificate = saved_certificate(auction_of(kind, rule), tmp_path)
        for each in certificate["nodes"]:
            for prices in each["bounds"]:
                for pair in prices["rows"] + prices["limits"]:
                    pair[1] *= factor
        write_certificate(tmp_path, certificate)
        assert "optimum by the certificate" in failed_checks(tmp_path)


@pytest.mark.parametrize("kind", WITH_CHOICES)
def test_a_leaf_that_is_only_said_to_be_empty_fails(auction_of, tmp_path, kind):
    certificate = saved_certificate(auction_of(kind, "vcg"), tmp_path)
    for each in certificate["nodes"]:
        each.update(bounds=[], no_room={"rows": [[0, 1.0]], "limits": []})
    write_certificate(tmp_path, certificate)
    assert "optimum by the certificate" in failed_checks(tmp_path)


@pytest.mark.parametrize("kind", WITH_CHOICES)
def test_an_allocation_behind_a_payment_has_to_fit(auction_of, tmp_path, kind):
    auction = auction_of(kind, "vcg")
    certificate = saved_certificate(auction, tmp_path)
    everything = list(enumerate(auction.clear().workings.setting.feasible.demand))
    certificate["allocations"].append({"changes": everything})
    write_certificate(tmp_path, certificate)
    assert "soundness of the certificate" in failed_checks(tmp_path)


def test_a_side_may_not_count_a_larger_sum_than_it_shows(auction_of, tmp_path):
    certificate = saved_certificate(auction_of("entry and exit", "vcg"), tmp_path)
    first, second = certificate["nodes"][1:3]
    first["stand_ins"], second["stand_ins"] = second["stand_ins"], first["stand_ins"]
    write_certificate(tmp_path, certificate)
    assert "soundness of the certificate" in failed_checks(tmp_path)


@pytest.mark.parametrize("price", [5.0, 1e12, 1e17, 1e30, 1e300])
def test_a_vast_price_does_not_drown_a_better_leaf(tmp_path, price):
    """The minimum of x fills the pipe, so at any price the two large terms of its bound cancel."""
    pipe = pd.DataFrame({"from": ["a"], "to": "b", "capacity": 10})
    table = pd.DataFrame({"bidder": ["x", "y"], "demand": [10, 6], "minimum": [10, 0]})
    table = table.assign(source="a", sink="b", bid=[5, 4])
    auction = fa.Auction(fa.make_scenario(pipe, table, rule="pay_as_bid", value_basis="per_unit"))
    without_x = auction.clear({"x": None}).workings.solution
    branch = {"parent": 0, "choice": ["minimum", 0], "stand_ins": []}
    certificate = saved_certificate(auction, tmp_path) | {"allocations": []}
    certificate["nodes"] = [
        {"parent": -1, "bounds": []},
        branch | {"answer": 0, "bounds": [{"rows": [], "limits": []}]},
        branch | {"answer": 1, "bounds": [{"rows": [[0, price]], "limits": []}]},
    ]
    write_certificate(tmp_path, certificate)
    workings = fa.load_result(tmp_path).workings
    budget = np.array([5.0, 4.0])
    forged = Proof(workings.setting.feasible, workings.certificate, budget, without_x.flow)
    assert forged.bracket([budget], Watch("")).at_most[0] >= 50


def test_allocations_that_fit_only_within_the_tolerance_prove_no_higher_payment(
    auction_of, tmp_path
):
    auction = auction_of("minimums", "vcg")
    certificate = saved_certificate(auction, tmp_path)
    for each in certificate["allocations"]:
        flow = dict(enumerate(certificate["flow"])) | dict(each["changes"])
        each["changes"] = [[i, quantity * (1 + 9e-7)] for i, quantity in flow.items()]
    write_certificate(tmp_path, certificate)
    assert "payments by the certificate" in failed_checks(tmp_path)
