"""One request's statement: its route, its share at each bid, and how its payment adds up."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowauction.auction.free_routes import route_table
from flowauction.auction.outcome import Outcome
from flowauction.base.numbers import show
from flowauction.mechanism.bids import Bids
from flowauction.network.routes import ANYWHERE
from flowauction.rules.rule import Rule
from flowauction.scenario.timeline import days_in_words


@dataclass(frozen=True, eq=False)
class Statement:
    bidder: str
    outcome: Outcome
    route: pd.DataFrame
    """The outcome's edges, in the order that the gas passes them."""
    curve: pd.DataFrame
    """For each possible `bid`: the `share` and `allocated`, what that step `adds` to the
    `payment`, and whether the actual bid `reached` it."""

    def __str__(self) -> str:
        row = self.outcome.bidders.loc[[self.bidder]].iloc[0]
        parts = self._result(row), self._free_routes(), self._payment(row), self._more(row)
        return "\n".join(line for part in parts for line in part)

    def _asked(self, row: pd.Series) -> str:
        scenario, i = self.outcome.scenario, self.outcome._setting.place(self.bidder)
        what = f"from {row.source} to {row.sink}"
        if scenario.routes.side[scenario.routes.of_request[i]]:
            kind, point = ("exit", row.sink) if row.source == ANYWHERE else ("entry", row.source)
            what = f"of {kind} capacity at {point}"
        if row.get("minimum", 0):
            what += f", or at least {scenario.labels.flow(row.minimum)}"
        if "start" in row:
            what += f", {days_in_words(*(days[i] for days in scenario.requests.terms))}"
        return f"{scenario.labels.flow(row.demand)} {what}"

    def _result(self, row: pd.Series) -> Iterator[str]:
        labels, bid = self.outcome.scenario.labels, ""
        if not np.isnan(row.bid):
            bid = f" It bid {show(row.bid)} {labels.bid}."
            counted = self.curve["bid"][self.curve["reached"]].max()
            if self.outcome._rule.needs_priors and counted < row.bid:
                bid += f" That counts as {show(counted)}, the next lower value of its prior."
        yield f'Request "{self.bidder}" asked for {self._asked(row)}.{bid}'
        got = f"It gets {labels.flow(row.allocated)} ({row.share:.1%})"
        why = f" Why not all: {row.reason}." if row.reason else ""
        yield f"{got} and pays {labels.money(row.payment)}.{why}"

    def _payment(self, row: pd.Series) -> Iterator[str]:
        rule, labels = self.outcome._rule, self.outcome.scenario.labels
        if not rule.needs_priors:
            yield f'The rule is "{rule.name}". {rule.allocates} {rule.charges}'
        elif not np.isnan(row.budget) and row.demand:
            yield (
                f"Its budget is {show(row.budget / row.demand)} {labels.price}, against edge "
                f"prices of {show(row.route_price)} along its route. Budgets and edge prices "
                "decide who is served; they are not what anyone pays."
            )
        if not row.allocated:
            return
        if not rule.by_thresholds:
            yield f"That comes to {show(row.payment / row.allocated)} {labels.price} in all."
            return
        yield "Each part of the allocation costs the lowest bid that would have won it:"
        steps = self.curve[self.curve["reached"]]
        parts = np.diff(steps["allocated"], prepend=0.0)
        for part, bid, adds in zip(parts, steps["bid"], steps["adds"], strict=True):
            if part > 1e-9 * row.allocated:
                yield f"  {labels.flow(part)}, won from a bid of {show(bid)}: {labels.money(adds)}"

    def _more(self, row: pd.Series) -> Iterator[str]:
        higher = self.curve[~self.curve["reached"]]
        better = higher[higher["allocated"] > row.allocated * (1 + 1e-9)]
        if len(better):
            first, at = better.iloc[0], "of" if self.outcome._rule.needs_priors else "just above"
            yield f"A bid {at} {show(first.bid)} would have won {first.share:.1%}."
        elif row.share < 1:
            yield "No bid would have won more."

    def _free_routes(self) -> list[str]:
        outcome, scenario = self.outcome, self.outcome.scenario
        if not (routing := outcome._setting.problem.routing):
            return []
        i, solution = outcome._setting.place(self.bidder), outcome._solution
        volume = scenario.volumes.of_request[i]
        lines = [
            f"  {scenario.labels.flow(flow / volume)} by {nodes}" + f" ({days})" * bool(days)
            for nodes, flow, days in route_table(
                scenario.usage, routing, solution.flow, i
            ).to_numpy()
        ]
        lines = ["Its routes, in the shortest way to carry the whole sale:"] * bool(lines) + lines
        cut = sorted(k for own in routing.cuts(i, solution.price > 0) for k in own.tolist())
        if cut:
            names = ", ".join(outcome._market.rows.names(cut))
            lines.append(f"Every route open to it passes one of these full edges: {names}.")
        return lines


def make_statement(rule: Rule, outcome: Outcome, i: int) -> Statement:
    setting, bids = rule.setting, outcome.bidders["bid"].to_numpy()
    found = rule.curve(Bids.given(setting, bids), i)
    curve = {
        "bid": found.bid,
        "share": found.flow / (setting.problem.demand[i] or 1.0),
        "allocated": found.flow / outcome._market.request_volume[i],
        "adds": np.diff(found.payment, prepend=0.0),
        "payment": found.payment,
        "reached": found.reached,
    }
    route = outcome._route(i).reset_index(drop=True)
    return Statement(setting.names[i], outcome, route, pd.DataFrame(curve))
