"""A statement for each shipper.

It is made from that shipper's rows alone. Edge prices, and the bids from which each unit was won,
are left out, since they are other shippers' bids.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flowauction.auction.outcome import Outcome
from flowauction.base.numbers import show, show_money
from flowauction.mechanism.ties import Ties
from flowauction.report import words
from flowauction.report.blocks import (
    Block,
    Document,
    Facts,
    Heading,
    Table,
    requests_tables,
    reserves_section,
)
from flowauction.rules.optimising import Optimising
from flowauction.scenario.labels import Labels

_TIES = {
    Ties.ORDER: "Where bids are equally good, the earlier request is served first.",
    Ties.PRO_RATA: "Where bids are equally good, they share pro rata.",
}
_ROUNDING_WORTH_TELLING = 1e-9
"""A part of the bid. A bid that counts for less by no more than this was not rounded down."""


def shipper_documents(outcome: Outcome) -> Iterator[tuple[str, Document]]:
    """Each shipper's name, with its statement of what it is awarded and what it pays."""
    setting = outcome.workings.setting
    scenario = outcome.scenario
    labels = scenario.labels
    method = _method(outcome)
    by_shipper = _billed_requests(outcome).groupby(setting.shipper)
    for name, (_, requests) in zip(setting.shipper_names, by_shipper, strict=True):
        totals = [
            ("Auction", scenario.name),
            *_awarded(requests, labels),
            ("You pay", labels.money(requests["payment"].sum())),
        ]
        blocks: list[Block] = [
            Facts(totals),
            Heading("Your requests"),
            *requests_tables(_results(requests, labels)),
            *_rounded_bids(requests, labels),
            Heading("How your payment adds up"),
            Table(_bill(requests, labels), "Nothing was awarded, so nothing is due."),
            *reserves_section(requests, labels),
            Heading("How the auction decides"),
            Facts(method),
        ]
        title = f"Statement for {name}"
        yield name, Document(title=title, blocks=blocks, inputs=scenario.inputs, notices=[])


def _awarded(requests: pd.DataFrame, labels: Labels) -> list[tuple[str, str]]:
    if not words.adds_up(requests):
        return [(f"{name} awarded", text) for name, text in words.sold_by_kind(requests, labels)]
    return [
        ("You asked for", labels.flow(requests["demand"].sum())),
        ("You are awarded", labels.flow(requests["allocated"].sum())),
    ]


def _billed_requests(outcome: Outcome) -> pd.DataFrame:
    """The table of requests with three more columns.

    `at_reserve` is the cost at the reserve price of what a request got, and `offered` its bid for
    that. `counted_bid` is the whole bid that the rule took it to have made, if that is lower.
    """
    setting = outcome.workings.setting
    bidders = outcome.bidders.drop(columns="shipper", errors="ignore")
    value_per_bid = setting.bid_to_flow_price * setting.feasible.demand
    counted_bid = bidders["value"] / np.where(value_per_bid > 0, value_per_bid, np.nan)
    whole_bid = outcome.workings.bids(outcome.bidders).amounts[0]
    return bidders.assign(
        at_reserve=setting.reserve * outcome.workings.flow(outcome.bidders),
        offered=outcome.workings.offered(outcome.bidders),
        counted_bid=counted_bid.where(counted_bid < whole_bid * (1 - _ROUNDING_WORTH_TELLING)),
    )


def _method(outcome: Outcome) -> list[tuple[str, str]]:
    """How the rule decides, as pairs of a name and a text."""
    rule = outcome.workings.rule.traits
    facts = [("Rule", rule.name), ("Who is served", rule.allocates), ("What is paid", rule.charges)]
    if isinstance(outcome.workings.rule, Optimising):
        facts.append(("Ties", _TIES[outcome.workings.setting.ties]))
    return facts


def _results(requests: pd.DataFrame, labels: Labels) -> words.Grid:
    """The table of requests, with a result for each in the place of the reason for a refusal."""
    header, rows = words.requests_table(requests, labels)
    header[-1] = "result"
    for row in rows:
        row[-1] = row[-1] or "served in full"
    return header, rows


def _rounded_bids(requests: pd.DataFrame, labels: Labels) -> list[str]:
    """A sentence for each bid that was rounded down to a value of its prior."""
    return [
        f'The {labels.whole_bid} of "{name}" counts as {show(bid)}, the next lower value of its '
        "prior."
        for name, bid in requests["counted_bid"].dropna().items()
    ]


def _bill(requests: pd.DataFrame, labels: Labels) -> words.Grid:
    """A table of each winning request's payment, split at the reserve price."""
    columns = ("reserve price", "above the reserve", "payment", "your bid for it")
    header = ["request", *(words.number_heading(name, labels.currency) for name in columns)]
    rows = []
    for winner in requests.query("allocated > 0").reset_index().to_dict("records"):
        above_reserve = max(winner["payment"] - winner["at_reserve"], 0.0)
        amounts = (winner["at_reserve"], above_reserve, winner["payment"], winner["offered"])
        rows.append([winner["bidder"], *map(show_money, amounts)])
    return header, rows
