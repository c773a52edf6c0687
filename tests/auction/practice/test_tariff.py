"""Reserve prices from a tariff, and bids that are on top of them."""

from dataclasses import replace

import pandas as pd
import pytest
from helpers import IRREGULAR, cli_json, verified
from pandas.testing import assert_frame_equal
from sales import on_the_pipe, pipe, sale, tables

import flowauction as fa

SEASONS = [1.1, 1.3, 1.6, 1.7, 1.5, 1.2, 0.8, 0.6, 0.5, 0.5, 0.5, 0.7]
MULTIPLIERS = {"quarter": 1.1, "month": 1.25, "day": 1.9}


def priced(start, end, prices=None, tariff=None, **options):
    if prices is None:
        prices = on_the_pipe((730,), columns=["price"])
    options = {"rule": "vcg", "value_basis": "per_unit"} | options
    requests = on_the_pipe(("x", 10, 5000, start, end))
    return fa.make_scenario(
        pipe(), requests, tariff={"prices": prices, **(tariff or {})}, **options
    )


@pytest.mark.parametrize(
    ("start", "end", "reserve"),
    [
        ("2026-10-01", "2027-09-30", 730),
        ("2027-10-01", "2028-09-30", 730),
        ("2027-01-01", "2027-12-31", 730 * (273 / 365 + 92 / 366)),
        ("2026-10-01", "2027-09-29", 1.1 * sum(SEASONS) / 12 * 2 * 364),
        ("2027-02-01", "2027-04-30", 1.1 * (1.5 + 1.2 + 0.8) / 3 * 2 * 89),
        ("2027-02-02", "2027-04-30", 1.25 * (1.5 + 1.2 + 0.8) / 3 * 2 * 88),
        ("2027-02-01", "2027-02-28", 1.25 * 1.5 * 2 * 28),
        ("2027-02-02", "2027-02-28", 1.9 * 1.5 * 2 * 27),
        ("2027-09-30", "2027-10-01", 1.9 * 0.9 * 730 * (1 / 365 + 1 / 366)),
    ],
)
def test_a_reserve_by_hand(start, end, reserve):
    tariff = {"multipliers": MULTIPLIERS, "seasonal_factors": SEASONS}
    for basis in ("per_unit", "per_unit_day", "total"):
        outcome = verified(priced(start, end, tariff=tariff, value_basis=basis, premium=True))
        assert outcome.revenue == pytest.approx(10 * reserve, rel=1e-12)


def test_the_result_says_how_a_reserve_came_about():
    prices = pd.DataFrame(
        [
            ("border", "*", 365, "", ""),
            ("*", "hub", 365, "", ""),
            ("border", "hub", 1460, "2027-01-11", ""),
        ],
        columns=["source", "sink", "price", "start", "end"],
    )
    made = priced("2027-01", "2027-01", prices, {"multipliers": MULTIPLIERS}, rule="pay_as_bid")
    row = verified(made).bidders.loc["x"]
    assert (row.reserve_price, row.reserve_part, row.premium_part) == pytest.approx(
        (130, 1300, 48700)
    )
    words = "(730 a year × 10/365 + 1,460 a year × 21/365) × 1.25 (multiplier for a month)"
    assert row.reserve_from == words and words in str(fa.Auction(made).explain("x"))


def test_the_cross_check_sees_a_wrong_split():
    outcome = verified(priced("2027-01", "2027-01", rule="pay_as_bid"))
    outcome.bidders[["reserve_part", "premium_part"]] += [1.0, -1.0]
    assert "not split at its reserve" in outcome.verify().failures[0]


def test_its_own_reserve_wins_and_the_scenarios_fills_gaps():
    requests = pd.DataFrame(
        [
            ("own", "hub", 7, "", ""),
            ("listed", "hub", None, "2027", "2027"),
            ("not", "*", None, "2027", "2027"),
        ],
        columns=["bidder", "sink", "reserve_price", "start", "end"],
    ).assign(source="border", demand=1, bid=999)
    requests[["start", "end"]] = [["", ""], ["2026-10", "2027-09"], ["2026-10", "2027-09"]]
    tariff = {"prices": on_the_pipe((730,), columns=["price"])}
    for fallback in (0, 3):
        made = fa.make_scenario(pipe(), requests, tariff=tariff, reserve_price=fallback)
        assert list(made.reserves) == [7, 730, fallback] and "holds: not." in made.notices[-1]
    with pytest.raises(fa.InputError, match=r'"not" has no reserve price.*for entry border'):
        fa.make_scenario(pipe(), requests, tariff=tariff)


@pytest.mark.parametrize(
    "text",
    [
        "source,sink,price\nborder,hub,2400\n",
        "Tariffs 2027\n\nPoint;Direction;Price (ct/(kWh/h)/a)\n"
        "border;Entry;4000,0\nhub;Exit;1760,0\n",
        "Netzpunkt;Richtung;Entgelt [EUR/(MWh/h)/a]\n"
        "border;Einspeisung;50.000,00\nhub;Ausspeisung;7.600,00\n",
        "from,to,Reference price,Unit,Valid from,Valid to\n"
        "border,hub,2.4,EUR/(kWh/d)/year,2026-10-01,2027-09-30\n",
    ],
)
def test_a_price_list_as_it_is_published(tmp_path, text):
    (tmp_path / "prices.csv").write_text(text)
    pipe().to_csv(tmp_path / "net.csv", index=False)
    on_the_pipe(("x", 1, 0, "2026-10", "2027-09")).to_csv(tmp_path / "bids.csv", index=False)
    (tmp_path / "s.toml").write_text(
        'network = "net.csv"\nrequests = "bids.csv"\nrule = "vcg"\nvalue_basis = "per_unit"\n'
        'unit = "MWh/d"\ncurrency = "EUR"\npremium = true\n[tariff]\nprices = "prices.csv"'
    )
    assert cli_json("run", tmp_path / "s.toml")["revenue"] == pytest.approx(2400)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"tariff": {"seasonal_factors": SEASONS[1:]}},
            r"\[tariff\]: seasonal_factors has 11 numbers",
        ),
        ({"tariff": {"multipliers": {"monthly": 1}}}, 'Did you mean "month"'),
        ({"tariff": {"multipliers": {"day": -1}}}, "the multiplier for a day"),
        ({"tariff": {"multiplier": {}}}, 'Did you mean "multipliers"'),
        ({"end": ""}, '"x" has no reserve price: its term is open-ended'),
        (
            {"prices": on_the_pipe((1,), (2,), columns=["price"])},
            "row 2: border → hub has two prices",
        ),
        (
            {"prices": on_the_pipe((1, "2027-01-20"), columns=["price", "start"]).assign(end="")},
            "on 2027-01-01",
        ),
        (
            {"prices": pd.DataFrame({"point": ["hob"], "direction": "exit", "price": 1})},
            'unknown point "hob"',
        ),
        (
            {"prices": pd.DataFrame({"point": ["hub"], "direction": "up", "price": 1})},
            "Write entry or exit",
        ),
        ({"prices": pd.DataFrame({"point": ["hub"], "price": 1})}, "what each price is for"),
        (
            {"prices": on_the_pipe((1,), columns=["price (EUR/(MWh/d)/d)"]), "unit": "MWh/d"},
            "and a year",
        ),
    ],
)
def test_a_bad_tariff_is_refused(changes, words):
    with pytest.raises(fa.InputError, match=words):
        priced(**{"start": "2027-01", "end": "2027-01"} | changes)


@pytest.mark.parametrize(
    "rule", ["optimal", "vcg", "vcg_by_shipper", "pay_as_bid", "posted", "eu_clock"]
)
def test_premiums_clear_like_whole_bids(tmp_path, rule):
    requests = tables(1, 7)["requests"]
    raised = fa.Prior([value + 2 for value in IRREGULAR.values], IRREGULAR.probabilities)
    whole = sale(
        1, 7, rule=rule, requests=requests.assign(bid=requests["bid"] + 2), priors={"any": raised}
    )
    on_top = sale(1, 7, rule=rule, premium=True)
    ours, theirs = verified(on_top), verified(whole)
    assert list(ours.bidders["bid"]) == list(requests["bid"])
    same = [column for column in theirs.bidders if column != "bid"]
    assert_frame_equal(ours.bidders[same], theirs.bidders[same])
    auctions = fa.Auction(on_top), fa.Auction(whole)
    assert len({auction.expect(20, value_scale=0.9).revenue for auction in auctions}) == 1
    assert len({auction.audit(samples=1).largest_gain for auction in auctions}) == 1
    assert_frame_equal(*(auction.explain("r0").curve for auction in auctions))
    assert_frame_equal(*(fa.compare(made, [rule]).shippers for made in (on_top, whole)))
    ours.save(tmp_path)
    assert_frame_equal(fa.load_result(tmp_path).bidders, ours.bidders)


def test_a_premium_of_nothing_meets_an_uneven_reserve():
    requests = on_the_pipe(
        *((f"x{k}", k / 7, 0, "2028-01-01", f"2028-01-{k}") for k in range(10, 32))
    )
    tariff = {"prices": on_the_pipe((1 / 3,), columns=["price"]), "multipliers": MULTIPLIERS}
    priors = {"any": fa.Prior([0, 1], [0.5, 0.5])}
    made = fa.make_scenario(
        pipe(), requests.assign(prior="any"), priors, alpha=0, tariff=tariff, premium=True
    )
    for rule in ("optimal", "vcg", "eu_uniform"):
        for basis in ("total", "per_unit", "per_unit_day"):
            bidders = verified(replace(made, rule=rule, value_basis=basis)).bidders
            assert (bidders["share"] == 1).all() and not bidders["premium_part"].any()
