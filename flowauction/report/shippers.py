"""A statement for each shipper.

It is made from that shipper's rows alone. Edge prices, and the bids from which each unit was won,
are left out, since they are other shippers' bids.
"""

from collections.abc import Iterator

import numpy as np

from flowauction.auction.outcome import Outcome
from flowauction.base.numbers import show, show_money
from flowauction.mechanism.ties import Ties
from flowauction.report import words
from flowauction.report.blocks import Block, Document, Facts, Heading, Table, requests_tables

_TIES = {
    Ties.ORDER: "Where bids are equally good, the earlier request is served first.",
    Ties.PRO_RATA: "Where bids are equally good, they share pro rata.",
}


def shipper_documents(outcome: Outcome) -> Iterator[tuple[str, Document]]:
    setting, rule, labels = outcome._setting, outcome._rule, outcome.scenario.labels
    bidders = outcome.bidders.drop(columns="shipper", errors="ignore")
    scale = setting.per_unit * setting.problem.demand
    bidders = bidders.assign(
        at_reserve=setting.reserve * outcome._flow(),
        offered=outcome._offered(),
        counted=bidders["value"] / np.where(scale > 0, scale, np.nan),
    )
    method = [
        ("Rule", rule.name),
        ("Who is served", rule.allocates),
        ("What is paid", rule.charges),
    ]
    method += [("Ties", _TIES[setting.ties])] * rule.optimises
    for name, (_, own) in zip(setting.shipper_names, bidders.groupby(setting.shipper), strict=True):
        header, rows = words.requests_table(own, labels)
        for row in rows:
            row[-1] = row[-1] or "served in full"
        winners = own.query("allocated > 0").reset_index().to_dict("records")
        parts = [
            "request",
            *(
                f">{part}\n{labels.currency}"
                for part in ("reserve price", "above the reserve", "payment", "your bid for it")
            ),
        ]
        bill = [
            [
                r["bidder"],
                *map(
                    show_money,
                    (
                        r["at_reserve"],
                        max(r["payment"] - r["at_reserve"], 0.0),
                        r["payment"],
                        r["offered"],
                    ),
                ),
            ]
            for r in winners
        ]
        rounded = own[own["counted"] < own["bid"] * (1 - 1e-9)]
        blocks: list[Block] = [
            Facts(
                [
                    ("Auction", outcome.scenario.name),
                    ("You asked for", labels.flow(own["demand"].sum())),
                    ("You are awarded", labels.flow(own["allocated"].sum())),
                    ("You pay", labels.money(own["payment"].sum())),
                ]
            ),
            Heading("Your requests"),
            *requests_tables(([*header[:-1], "result"], rows)),
            *(
                f'The bid of "{request}" counts as {show(value)}, the next lower value of its '
                "prior."
                for request, value in rounded["counted"].items()
            ),
            Heading("How your payment adds up"),
            Table((parts, bill), "Nothing was awarded, so nothing is due."),
            Heading("How the auction decides"),
            Facts(method),
        ]
        yield name, Document(f"Statement for {name}", blocks, outcome.scenario.inputs, [])
