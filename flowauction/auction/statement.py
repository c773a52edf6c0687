"""One request's statement: its route, its share at each bid, and how its payment adds up."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowauction.auction.outcome import Outcome
from flowauction.auction.routes_taken import routes_taken
from flowauction.base import notebook
from flowauction.base.errors import listing
from flowauction.base.numbers import show
from flowauction.base.tolerances import ROUNDING, SOLVER_NOISE
from flowauction.network.routes import ANYWHERE, POINT_TO_POINT
from flowauction.rules.points import ByPoint
from flowauction.rules.traits import Pays
from flowauction.scenario.timeline import days_in_words


@dataclass(frozen=True, eq=False, repr=False)
class Statement:
    """Why one request got and pays what it does, as `Auction.explain` gives it. Print it."""

    bidder: str
    """The request's name."""
    outcome: Outcome
    """The auction that it is part of."""
    route: pd.DataFrame
    """The outcome's edges, in the order that the gas passes them."""
    curve: pd.DataFrame
    """For each possible `bid`: the `share` and `allocated`, what that step `adds` to the
    `payment`, and whether the actual bid `reached` it."""

    def __str__(self) -> str:
        return "\n".join(_Wording(self).lines())

    def __repr__(self) -> str:
        return f'<Statement of request "{self.bidder}">'

    def _repr_html_(self) -> str:
        return notebook.html(str(self), self.curve)


def make_statement(outcome: Outcome, i: int) -> Statement:
    """The statement of request i."""
    workings = outcome.workings
    setting = workings.setting
    curve = workings.rule.curve(workings.bids(outcome.bidders), i)
    columns = {
        "bid": curve.bid,
        "share": curve.flow / (setting.feasible.demand[i] or 1.0),
        "allocated": curve.flow / workings.market.flow_per_unit[i],
        "adds": np.diff(curve.payment, prepend=0.0),
        "payment": curve.payment,
        "reached": curve.reached,
    }
    return Statement(
        bidder=setting.names[i],
        outcome=outcome,
        route=workings.route(i, outcome.edges).reset_index(drop=True),
        curve=pd.DataFrame(columns),
    )


class _Wording:
    """A statement's lines of text."""

    def __init__(self, statement: Statement) -> None:
        outcome = statement.outcome
        self.outcome = outcome
        self.name = statement.bidder
        self.curve = statement.curve
        self.workings = outcome.workings
        self.scenario = outcome.scenario
        self.labels = outcome.scenario.labels
        self.traits = outcome.workings.rule.traits
        self.i = outcome.workings.setting.place(self.name)
        self.row = outcome.bidders.loc[[self.name]].iloc[0]

    def lines(self) -> Iterator[str]:
        """What was asked and won, by which routes, at what cost, and what would have won more."""
        row = self.row
        yield f'Request "{self.name}" asked for {self._asked()}.{self._bid()}'
        got = f"It gets {self.labels.flow(row.allocated)} ({row.share:.1%})"
        why = f" Why not all: {row.reason}." if row.reason else ""
        yield f"{got} and pays {self.labels.money(row.payment)}.{why}"
        yield from self._reserve()
        yield from self._offer()
        yield from self._free_routes()
        yield from self._rule()
        if row.allocated:
            yield from self._payment()
        yield from self._higher_bid()

    def _asked(self) -> str:
        row = self.row
        routes = self.scenario.routes
        if routes.side[routes.of_request[self.i]] == POINT_TO_POINT:
            what = f"from {row.source} to {row.sink}"
        elif row.source == ANYWHERE:
            what = f"of exit capacity at {row.sink}"
        else:
            what = f"of entry capacity at {row.source}"
        if row.get("minimum", 0):
            what += f", or at least {self.labels.flow(row.minimum)}"
        if "start" in row:
            starts, ends = self.scenario.requests.terms
            what += f", {days_in_words(starts[self.i], ends[self.i])}"
        return f"{self.labels.flow(row.demand)} {what}"

    def _bid(self) -> str:
        if np.isnan(self.row.bid):
            return ""
        whole_bid = self.workings.bids(self.outcome.bidders).amounts[0, self.i]
        words = f" It bid {show(self.row.bid)} {self.labels.bid}."
        if self.scenario.premium:
            words += f" With the reserve that is {show(whole_bid)}, and all bids below include it."
        counted = self.curve["bid"][self.curve["reached"]].max()
        if self.traits.needs_priors and counted < whole_bid * (1 - ROUNDING):
            words += f" That counts as {show(counted)}, the next lower value of its prior."
        return words

    def _reserve(self) -> Iterator[str]:
        row = self.row
        labels = self.labels
        if "reserve_part" not in row:
            return
        origin = f": {row.reserve_from}" if "reserve_from" in row else ""
        yield f"Its reserve price is {show(row.reserve_price)} {labels.reserve_unit}{origin}."
        if row.allocated:
            yield (
                f"Of its payment, {labels.money(row.reserve_part)} is the reserve, and "
                f"{labels.money(row.premium_part)} the premium."
            )

    def _offer(self) -> Iterator[str]:
        """The sale that it took part in, or the offers and such limits with a price for it."""
        rule = self.workings.rule
        labels = self.labels
        if isinstance(rule, ByPoint) and rule.calendar:
            for lot, sale in zip(rule.lots, self.outcome.sales.to_dict("records"), strict=True):
                if self.i in lot.requests:
                    yield (
                        f"In {lot.title}, {labels.flow(sale['offered'])} was on offer and "
                        f"{labels.flow(sale['demand'])} was asked for. It closed at "
                        f"{show(sale['price'])} {labels.reserve_unit}."
                    )
            return
        market = self.workings.market
        feasible = market.setting.feasible
        priced = market.other_rows[self.workings.solution.price[market.other_rows] > 0]
        crossed = priced[feasible.matrix(priced)[:, [self.i]].toarray().ravel() > 0]
        if crossed.size:
            names = listing(market.row_names(crossed.tolist()))
            yield f"Besides the edges of its route, these limits have a price for it: {names}."

    def _free_routes(self) -> Iterator[str]:
        routes = self.workings.setting.feasible.free_routes
        if not routes:
            return
        solution = self.workings.solution
        volume = self.scenario.volumes.of_request[self.i]
        taken = routes_taken(self.scenario.usage, routes, solution.flow, self.i)
        if taken:
            yield "Its routes, in the shortest way to carry the whole sale:"
        for nodes, flow, days in taken:
            when = f" ({days})" if days else ""
            yield f"  {self.labels.flow(flow / volume)} by {nodes}{when}"
        cuts = routes.cuts(self.i, solution.price > 0)
        if cuts:
            rows = sorted(row for cut in cuts for row in cut.tolist())
            names = ", ".join(self.workings.market.row_names(rows))
            yield f"Every route open to it passes one of these full edges: {names}."

    def _rule(self) -> Iterator[str]:
        row = self.row
        traits = self.traits
        if not traits.needs_priors:
            yield f'The rule is "{traits.name}". {traits.allocates} {traits.charges}'
        elif not np.isnan(row.budget) and row.demand:
            yield (
                f"Its budget is {show(row.budget / row.demand)} {self.labels.price}, against edge "
                f"prices of {show(row.route_price)} along its route. Budgets and edge prices "
                "decide who is served; they are not what anyone pays."
            )

    def _payment(self) -> Iterator[str]:
        row = self.row
        labels = self.labels
        if self.traits.pays is not Pays.THRESHOLD:
            yield f"That comes to {show(row.payment / row.allocated)} {labels.price} in all."
            return
        yield "Each part of the allocation costs the lowest bid that would have won it:"
        steps = self.curve[self.curve["reached"]]
        parts = np.diff(steps["allocated"], prepend=0.0)
        for part, bid, adds in zip(parts, steps["bid"], steps["adds"], strict=True):
            if part > SOLVER_NOISE * row.allocated:
                yield f"  {labels.flow(part)}, won from a bid of {show(bid)}: {labels.money(adds)}"

    def _higher_bid(self) -> Iterator[str]:
        higher = self.curve[~self.curve["reached"]]
        better = higher[higher["allocated"] > self.row.allocated * (1 + SOLVER_NOISE)]
        if len(better):
            lowest = better.iloc[0]
            of = "of" if self.traits.needs_priors else "just above"
            yield f"A bid {of} {show(lowest.bid)} would have won {lowest.share:.1%}."
        elif self.row.share < 1:
            yield "No bid would have won more."
