"""The paper's theorems as properties, on trees where ties are the normal case."""

from fractions import Fraction
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import rational
from helpers import IRREGULAR, UNIFORM, cleared, scenario
from hypothesis import given, settings
from hypothesis import strategies as st

import flowauction as fa
from flowauction.engines.base import Engine
from flowauction.mechanism.bids import Bids

PRIORS = {
    "even": UNIFORM,
    "ironed": IRREGULAR,
    "tenths": fa.Prior([0, 0.1, 0.2, 0.3], [0.1, 0.4, 0.1, 0.4]),
    "sure": fa.Prior([2], [1]),
}
TREES = pytest.mark.parametrize("two_way", [False, True], ids=["one-way", "two-way"])


@st.composite
def auctions(draw, two_way, most_nodes=7, most_requests=8):
    unit = draw(st.sampled_from([1, Fraction(1, 10)]))
    graph = nx.DiGraph()
    for k in range(1, draw(st.integers(2, most_nodes))):
        ends = draw(st.permutations([f"n{draw(st.integers(max(k - 3, 0), k - 1))}", f"n{k}"]))
        for tail, head in [ends, ends[::-1]][: 1 + two_way]:
            graph.add_edge(tail, head, capacity=draw(st.sampled_from([2, 1, 3, 4, 0])) * unit)
    pairs = sorted((u, v) for u in graph for v in nx.descendants(graph, u))
    rows = []
    for k in range(draw(st.integers(2, most_requests))):
        prior = draw(st.sampled_from(list(PRIORS)))
        bid = draw(st.sampled_from([*map(float, PRIORS[prior].values[::-1]), None]))
        demand = draw(st.sampled_from([2, 1, 3, 4, 0])) * unit
        rows.append((f"r{k}", *draw(st.sampled_from(pairs)), demand, bid, prior))
    alpha = draw(st.sampled_from([1, 0.5, 0]))
    basis = draw(st.sampled_from(["per_unit", "total"]))
    edges = list(graph.edges(data="capacity"))
    return scenario(edges, rows, PRIORS, alpha=alpha, value_basis=basis), graph, rows


def in_fractions(made, graph, rows):
    edges, routes, priors, levels = list(graph.edges), [], [], []
    for _, source, sink, demand, bid, name in rows:
        prior = PRIORS[name]
        routes.append([edges.index(e) for e in pairwise(nx.shortest_path(graph, source, sink))])
        size = demand or 1 if made.value_basis == "total" else 1
        priors.append(([value / size for value in prior.values], prior.probabilities))
        levels.append(-1 if bid is None else [*map(float, prior.values)].index(bid))
    capacity = [graph.edges[edge]["capacity"] for edge in edges]
    demand = [row[3] for row in rows]
    return rational.clear(routes, capacity, demand, priors, levels, Fraction(made.alpha))


@TREES
@settings(max_examples=120)
@given(data=st.data())
def test_buyin_agrees_with_exact_arithmetic(two_way, data):
    made, graph, rows = data.draw(auctions(two_way))
    flows, payments = np.array(in_fractions(made, graph, rows), dtype=float)
    found = fa.Auction(made).clear().bidders
    assert found["allocated"].to_numpy() == pytest.approx(flows, rel=1e-11, abs=0)
    assert found["payment"].to_numpy() == pytest.approx(payments, rel=1e-11, abs=1e-14)


@TREES
@settings(max_examples=120)
@given(data=st.data())
def test_the_exact_engines_agree(two_way, data):
    made = data.draw(auctions(two_way, 10, 20))[0]
    ours, theirs = (fa.Auction(made, engine).clear() for engine in ("buyin", "highs"))
    assert ours.verify().failures == theirs.verify().failures == ()
    for column in ("share", "payment"):
        assert list(ours.bidders[column]) == pytest.approx(list(theirs.bidders[column]), abs=1e-9)
    assert list(ours.edges["price"]) == pytest.approx(list(theirs.edges["price"]), abs=1e-9)
    assert list(ours.bidders["reason"]) == list(theirs.bidders["reason"])


@TREES
@settings(max_examples=50)
@given(data=st.data())
def test_no_misreport_pays_and_nobody_pays_more_than_their_bid(two_way, data):
    made, _, rows = data.draw(auctions(two_way))
    auction = fa.Auction(made)
    for name, _, _, demand, _, prior in rows:
        bids = [None, *map(float, PRIORS[prior].values)]
        results = [auction.clear({name: bid}).bidders.loc[name] for bid in bids]
        share, payment = np.array([(row.share, row.payment) for row in results]).T
        worth = np.array([0, *bids[1:]]) * float(demand if made.value_basis == "per_unit" else 1)
        utility = np.outer(worth, share) - payment
        assert (utility.max(axis=1) <= utility.diagonal() + 1e-12).all()
        assert (payment <= worth * share + 1e-12).all() and (payment >= 0).all()
        assert (np.diff(share) >= -1e-12).all()


@settings(max_examples=50)
@given(data=st.data())
def test_whole_numbers_on_a_one_way_tree_give_whole_flows(data):
    made, graph, rows = data.draw(auctions(False, 10, 20))
    edges = [(u, v, 10 * capacity) for u, v, capacity in graph.edges(data="capacity")]
    rows = [(*row[:3], 10 * row[3], *row[4:]) for row in rows]
    flows = cleared(edges, rows, PRIORS, alpha=made.alpha).bidders["allocated"]
    assert (flows == flows.round()).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_engines_agree_on_larger_trees(seed):
    random, nodes = np.random.default_rng(seed), 40
    edges = [
        (random.integers(max(k - 4, 0), k), k, *random.integers(3, 12, 2)) for k in range(1, nodes)
    ]
    rows = []
    for k in range(120):
        prior = random.choice(["even", "ironed"])
        ends, bid = random.choice(nodes, 2, replace=False), random.choice(PRIORS[prior].values)
        rows.append((k, *ends, random.integers(1, 6), float(bid), prior))
    ours, theirs = (
        cleared(edges, rows, PRIORS, alpha=seed % 3 / 2, engine=engine).bidders
        for engine in ("buyin", "highs")
    )
    for column in ("share", "payment"):
        assert list(ours[column]) == pytest.approx(list(theirs[column]), abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_payments_among_many_routes_follow_from_fresh_allocations(seed):
    """With far more routes than edges, walks look only at the queues near the margin."""
    random, nodes = np.random.default_rng(seed), 40
    edges = [(k - 1, k, random.integers(100, 400)) for k in range(1, nodes)]
    priors = {"p": PRIORS["ironed"] if seed % 2 else fa.Prior(range(1, 21), [0.05] * 20)}
    ends = np.sort([random.choice(nodes, 2, replace=False) for _ in range(700)])
    bids = random.choice(np.array(priors["p"].values, dtype=float), len(ends))
    rows = [(k, *ends[k], random.integers(1, 9), bids[k], "p") for k in range(len(ends))]
    basis = ["per_unit", "total"][seed // 4]
    auction = fa.Auction(scenario(edges, rows, priors, alpha=0.5, value_basis=basis))
    rule, given = auction._rule, Bids.given(auction._setting, bids)
    afresh = Engine.clear(rule.engine, rule.budgets(given)[0], rule.payment_rule(given))
    assert list(auction.clear().bidders["payment"]) == pytest.approx(list(afresh.payment), abs=1e-9)


def test_routes_too_long_to_add_up_in_one_piece():
    edges = [(k, k + 1, 1e6 if k != 1500 else 10) for k in range(3000)]
    rows = [(k, k, 3000 - k // 2, 1, 4, "even") for k in range(1400)]
    assert cleared(edges, rows, PRIORS).edges["flow"].max() == 10


def test_a_dropped_request_comes_back():
    """The first round fills a-b with "through"; pricing b-c then pushes it out again."""
    edges = [("a", "b", 1), ("b", "c", 1)]
    rows = [
        ("left", "a", "b", 1, 2),
        ("cheap", "a", "b", 5, 1),
        ("through", "a", "c", 2, 3),
        ("right", "b", "c", 2, 5),
    ]
    auction = fa.Auction(scenario(edges, rows))
    trace = auction.trace()
    assert "left" in trace["dropped"].iloc[0]
    assert any("left" in [*row.returned, row.marginal] for row in trace.iloc[1:].itertuples())
    assert list(auction.clear().bidders["allocated"]) == [1, 0, 0, 1]


@pytest.mark.parametrize("engine", ["buyin", "highs"])
def test_each_request_that_is_short_is_told_why(engine):
    prior = {"p": UNIFORM}
    bids = {"won": 4, "tied": 4, "outbid": 3, "negative": 1, "low": 0.5, "blank": None}
    rows = [(name, "a", "b", 1, bid, "p") for name, bid in bids.items()]
    outcome = cleared([("a", "b", 1)], rows, prior, alpha=1, engine=engine)
    assert list(outcome.bidders["reason"]) == [
        "",
        "lost a tie on a-b",
        "outbid on a-b",
        "negative budget",
        "abstained: bid below its prior's lowest value",
        "abstained: no bid",
    ]


@pytest.mark.parametrize("engine", ["buyin", "highs"])
@pytest.mark.parametrize("spur", [4, 6])
def test_who_wins_a_tie_is_told_of_the_full_edge_that_stops_it(engine, spur):
    """`first` and `later` tie on a-b, at a price of 3. b-c has no price, but `high` fills it."""
    rows = [("high", "a", "c", 4, 9), ("first", "a", "c", 5, 3), ("later", "a", "b", 20, 3)]
    outcome = cleared([("a", "b", 10), ("b", "c", spur)], rows, engine=engine)
    assert list(outcome.edges["price"]) == [3, 0]
    assert list(outcome.bidders["allocated"]) == [4, spur - 4, 10 - spur]
    assert outcome.bidders["reason"]["first"] == "outbid on b-c"


def test_bids_come_in_order_or_by_name():
    rows = [("x", "a", "b", 1, 4, "even"), ("y", "a", "b", 1, 3, "even")]
    auction = fa.Auction(scenario([("a", "b", 1)], rows, PRIORS))
    for bids in ([2, 3], np.array([2.0, 3.0]), {"x": 2}, {"y": 3, "x": None}):
        assert list(auction.clear(bids).bidders["share"]) == [0, 1]
    for bids, words in (([1], "1 bids"), ({"z": 1}, "unknown bidder"), ([1, -1], "negative")):
        with pytest.raises(fa.InputError, match=words):
            auction.clear(bids)
