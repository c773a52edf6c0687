"""What goes into an auction's report, and in which order."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from flowauction.auction.outcome import Outcome
from flowauction.base.numbers import show
from flowauction.gas.delivery import percent_of
from flowauction.report import auction_figures, maps, pressure_figures, time_figures, words
from flowauction.report.blocks import (
    Block,
    Document,
    Facts,
    Heading,
    Picture,
    Table,
    inputs_table,
    requests_tables,
)

if TYPE_CHECKING:
    from flowauction.verify.cross_check import Verification

MOST_BOTTLENECKS, MOST_PRIORS, MOST_SPANS = 4, 8, 200
METHOD = (
    "the optimal truthful auction of Giannakopoulos and Hahn, Discrete Single-Parameter Optimal "
    "Auction Design (2024)"
)


def _pressure(outcome: Outcome) -> list[Block]:
    check, path = outcome._judged()
    if (state := outcome.steady_state) and len(state.nodes):
        set_to = state.arcs.query("setting != '' and flow != 0")
        rows = [
            [str(name), own, show(flow, 4)]
            for name, (flow, own) in zip(set_to.index, set_to.to_numpy(), strict=True)
        ]
        header = [
            "station or valve in use",
            "setting",
            f">flow\n{outcome.scenario.labels.quantity}",
        ]
        return [
            Heading("Pressure"),
            "Gas in a loop takes no route: the flows follow from the pressures. This is a steady "
            f"state for {'all' if state.part == 1 else percent_of(state)} of the sale"
            f"{f' ({check.days})' if check.days else ''}, tested by code that the search does not "
            "share. It shows nothing of other uses. A compressor is taken to deliver any pressure "
            "up to its outlet limit.",
            Picture("pressure", partial(maps.pressure_map, outcome)),
            Table((header, rows), "No station or valve is in use."),
        ]
    if path is None or check.margin is None:
        return []
    return [
        Heading("Pressure"),
        "The worst use of what is sold: gas sets out at the highest pressure allowed, and every "
        "winner on the way flows towards the far end. A compressor is taken to deliver its outlet "
        "limit at any flow up to its capacity.",
        Picture("pressure", partial(pressure_figures.pressure_profile, outcome)),
    ]


def _entry_exit(outcome: Outcome) -> list[Block]:
    if not outcome.scenario.routes.side.any():
        return []
    labels, held = outcome.scenario.labels, outcome.edges.query("held != ''")
    return [
        Heading("Entry and exit capacity"),
        "Any holder of entry capacity may supply any holder of exit capacity that it can reach. A "
        "direction's flow is its worst use, and it fits if either the entries before it or the "
        "exits beyond it are held down.",
        Picture("points", partial(auction_figures.point_capacity, outcome)),
        Table(words.edges_table(held, labels), "No side had to be held down."),
        *[Table(words.points_table(outcome.points, labels))] * (len(outcome.points) > 30),
    ]


def _over_time(outcome: Outcome) -> list[Block]:
    if not outcome.scenario.usage.timeline.dated:
        return []
    main, spans = words.bottlenecks(outcome.edges).head(MOST_BOTTLENECKS), outcome.spans
    tight = spans.query("price > 0 or pressure_price > 0 or (free == 0 and sold > 0)")
    return [
        Heading("Over time"),
        "Elsewhere in this report an edge's quantities are those of its tightest days, and its "
        "price is for a unit held on all days.",
        *(
            Picture(f"over-time-{rank}", partial(time_figures.capacity_over_time, outcome, row))
            for rank, row in enumerate(main.index, 1)
        ),
        Picture("prices-over-time", partial(time_figures.prices_over_time, outcome)),
        Picture("awards-over-time", partial(time_figures.awards_over_time, outcome)),
        Heading("The days that are full or have a price"),
        Table(
            words.spans_table(tight.head(MOST_SPANS), outcome.scenario.labels), "There are none."
        ),
        *[f"These are the first {MOST_SPANS} of {len(tight):,} rows; spans.csv has all."]
        * (len(tight) > MOST_SPANS),
    ]


def _settings(outcome: Outcome) -> list[tuple[str, str]]:
    scenario, rule = outcome.scenario, outcome._rule
    prices = scenario.reserves.tolist() or [0.0]
    reserves = [show(price) for price in sorted({min(prices), max(prices)})]
    rows = [
        ("Rule", f"{rule.name}. {rule.allocates} {rule.charges}"),
        ("Truthful", words.promise(rule)),
    ]
    if rule.needs_priors:
        alpha = scenario.alpha or 0
        rows[0] = ("Rule", METHOD)
        rows.append(("Objective", f"{show(alpha)} × revenue + {show(1 - alpha)} × welfare"))
        rows += [("Prior spread", show(scenario.prior_spread))] * bool(scenario.prior_spread)
    rows += [("Ties", "pro rata" if scenario.ties == "pro_rata" else "by order")] * rule.optimises
    reserve = f"{' to '.join(reserves)} {scenario.labels.tariff}" if reserves != ["0"] else "none"
    engine = f", engine {outcome.engine}" * rule.optimises
    return [
        *rows,
        ("Reserve price", reserve),
        ("Cleared by", f"flowauction {outcome.version}{engine}"),
    ]


def _priors(outcome: Outcome) -> list[Block]:
    priors = list(outcome.bidders["prior"].value_counts().index)
    return [
        Heading("Priors"),
        "A bid's budget is its ironed virtual value. A request with a negative budget gets nothing."
        + (
            f" These are the {MOST_PRIORS} most used of {len(priors):,} priors."
            * (len(priors) > MOST_PRIORS)
        )
        if priors
        else "There are no requests, so no prior is in use.",
        *(
            Picture(f"prior-{rank}", partial(auction_figures.prior_values, outcome, prior))
            for rank, prior in enumerate(priors[:MOST_PRIORS], 1)
        ),
    ]


def _against_optimum(outcome: Outcome, verification: Verification) -> str:
    money = outcome.scenario.labels.money
    optimum = f"the optimum by HiGHS is {money(verification.optimum)}"
    if math.isnan(verification.optimum):
        optimum = "HiGHS did not find the optimum"
    aim = "" if outcome._rule.optimises else ", which this rule does not aim at"
    return (
        f"What is served adds up to {money(verification.objective)} by {words.merit(outcome)}; "
        f"{optimum}{aim}. Residuals are relative."
    )


def auction_document(outcome: Outcome) -> Document:
    scenario, labels, figures = outcome.scenario, outcome.scenario.labels, auction_figures
    verification, priced = outcome.verify(), words.priced(outcome.edges)
    notices = words.notices(outcome, outcome.pressure)
    rule, meaning = outcome._rule, words.price_meaning(outcome)
    blocks: list[Block] = [
        Facts(words.headline(outcome, verification)),
        Heading("Main bottlenecks"),
        Table(words.edges_table(priced.head(5), labels), figures.NO_PRICES),
        *([meaning] if len(priced) else []),
        Heading("Inputs and method"),
        Facts(_settings(outcome)),
        inputs_table(scenario.inputs),
        *(f"Note: {notice}" for notice in notices),
        Heading("The network", new_page=True),
        Picture("network", partial(maps.network_map, outcome)),
        *_pressure(outcome),
        *_entry_exit(outcome),
        *_over_time(outcome),
        Heading("Edge prices and utilisation"),
        meaning,
        Picture("edge-prices", partial(figures.edge_prices, outcome)),
        Picture("utilisation", partial(figures.edge_utilisation, outcome)),
        Picture("route-prices", partial(figures.route_prices, outcome)),
        Heading("Allocations and payments"),
        rule.charges,
        Picture("allocations", partial(figures.allocations, outcome)),
        Picture("payments", partial(figures.payments, outcome)),
        Heading("Merit orders"),
    ]
    main = priced.query("price > 0").head(0 if scenario.routes.free else MOST_BOTTLENECKS)
    blocks.append(
        "With free routes, an edge has no users of its own to rank."
        if scenario.routes.free
        else "On each main bottleneck, requests are served in order of what is left of their "
        f"{words.merit(outcome)} after the other prices on their route."
        if len(main)
        else "No edge's capacity has a price, so there is no merit order to show."
    )
    for rank, row in enumerate(main.index, 1):
        blocks.append(Picture(f"merit-order-{rank}", partial(figures.merit_order, outcome, row)))
    if rule.needs_priors:
        blocks += _priors(outcome)
    if scenario.requests.shippers:
        blocks += [Heading("Shippers"), Table(words.shippers_table(outcome.shippers, labels))]
    blocks += [
        Heading("All requests"),
        *requests_tables(words.requests_table(outcome.bidders, labels), "There are no requests."),
        Heading("All priced edges"),
        Table(words.edges_table(priced, labels), figures.NO_PRICES),
        Heading("Verification"),
        _against_optimum(outcome, verification),
        Table(words.checks_table(verification.checks, verification.unchecked)),
    ]
    title = f"Capacity auction: {scenario.name}"
    return Document(title, blocks, scenario.inputs, notices, verification.failures)
