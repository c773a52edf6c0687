"""One request's statement: its route, its share at each bid, and how its payment adds up."""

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
        row, labels = self.outcome.bidders.loc[[self.bidder]].iloc[0], self.outcome.scenario.labels
        rule = self.outcome._rule
        asked = f"{labels.flow(row.demand)} from {row.source} to {row.sink}"
        if (routes := self.outcome.scenario.routes).side[
            routes.of_request[self.outcome._setting.place(self.bidder)]
        ]:
            point = "exit" if row.source == ANYWHERE else "entry"
            asked = (
                f"{labels.flow(row.demand)} of {point} capacity at "
                f"{row.sink if point == 'exit' else row.source}"
            )
        if row.get("minimum", 0):
            asked += f", or at least {labels.flow(row.minimum)}"
        if "start" in row:
            i = self.outcome._setting.place(self.bidder)
            asked += (
                f", {days_in_words(*(days[i] for days in self.outcome.scenario.requests.terms))}"
            )
        lines = [f'Request "{self.bidder}" asked for {asked}.']
        if not np.isnan(row.bid):
            lines[0] += f" It bid {show(row.bid)} {labels.bid}."
            counted = self.curve["bid"][self.curve["reached"]].max()
            if rule.needs_priors and counted < row.bid:
                lines[0] += f" That counts as {show(counted)}, the next lower value of its prior."
        got = f"It gets {labels.flow(row.allocated)} ({row.share:.1%})"
        why = f" Why not all: {row.reason}." if row.reason else ""
        lines.append(f"{got} and pays {labels.money(row.payment)}.{why}")
        lines += self._free_routes()
        if rule.needs_priors and not np.isnan(row.budget) and row.demand:
            lines.append(
                f"Its budget is {show(row.budget / row.demand)} {labels.price}, against edge "
                f"prices of {show(row.route_price)} along its route. Budgets and edge prices "
                "decide who is served; they are not what anyone pays."
            )
        if not rule.needs_priors:
            lines.append(f'The rule is "{rule.name}". {rule.allocates} {rule.charges}')
        if row.allocated and not rule.by_thresholds:
            lines.append(
                f"That comes to {show(row.payment / row.allocated)} {labels.price} in all."
            )
        elif row.allocated:
            lines.append("Each part of the allocation costs the lowest bid that would have won it:")
        before = 0.0
        for step in self.curve[self.curve["reached"] & rule.by_thresholds].to_dict("records"):
            if (part := step["allocated"] - before) > 1e-9 * row.allocated:
                lines.append(
                    f"  {labels.flow(part)}, won from a bid of {show(step['bid'])}: "
                    f"{labels.money(step['adds'])}"
                )
            before = step["allocated"]
        better = self.curve[
            ~self.curve["reached"] & (self.curve["allocated"] > row.allocated * (1 + 1e-9))
        ]
        if len(better):
            first = better.iloc[0]
            lines.append(
                f"A bid {'of' if rule.needs_priors else 'just above'} {show(first.bid)} would have "
                f"won {first.share:.1%}."
            )
        elif row.share < 1:
            lines.append("No bid would have won more.")
        return "\n".join(lines)

    def _free_routes(self) -> list[str]:
        outcome, scenario = self.outcome, self.outcome.scenario
        if not (routing := outcome._setting.problem.routing):
            return []
        i, solution = outcome._setting.place(self.bidder), outcome._solution
        lines = [
            f"  {scenario.labels.flow(flow)} by {nodes}" + f" ({days})" * bool(days)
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
        "allocated": found.flow,
        "adds": np.diff(found.payment, prepend=0.0),
        "payment": found.payment,
        "reached": found.reached,
    }
    route = outcome._route(i)
    return Statement(setting.names[i], outcome, route, pd.DataFrame(curve))
