"""The tables of an outcome, in the scenario's own units."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from flowauction.auction.market import Market
from flowauction.auction.reasons import Standing, reasons_for
from flowauction.auction.sale import Sale, gathered
from flowauction.auction.spans import prices_in, span_table
from flowauction.base.arrays import Floats
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.constraint import Solution
from flowauction.engines.results import Clearing
from flowauction.mechanism.bids import Bids
from flowauction.network.routes import ENTRY, EXIT
from flowauction.rules.optimising import Optimising
from flowauction.rules.rule import Rule
from flowauction.scenario.timeline import as_dates
from flowauction.scenario.usage import Usage

AT_THE_MARGIN = 1e-11
"""A budget within this part of its route's price equals it: the price is a sum of several."""
_TEXT: Any = pd.Series(dtype=str).dtype
"""The type that the installed pandas gives a column of text."""


def column(table: pd.DataFrame, name: str) -> Floats:
    """One column of a table, as floats."""
    return table[name].to_numpy(dtype=float)


class Tables:
    """Makes a market's tables. It keeps their text columns, which are slow to make."""

    def __init__(self, market: Market) -> None:
        self.market = market

    def by_request(self, columns: Mapping[str, Any]) -> pd.DataFrame:
        """A table of the requests as they were made, with some further columns."""
        # Copying each column is quicker than letting pandas gather them into one block.
        copies = {name: each.copy() for name, each in {**self._request_columns, **columns}.items()}
        return pd.DataFrame(copies, index=self._names.copy(), copy=False)

    def by_edge(self, columns: Mapping[str, Any]) -> pd.DataFrame:
        """A table of the edges, with some further columns."""
        return pd.DataFrame({**self._edge_labels, **columns})

    def bidders(self, rule: Rule, bids: Bids, clearing: Clearing) -> pd.DataFrame:
        """What each request bid, got and pays, and why it did not get more."""
        setting = self.market.setting
        flow = clearing.solution.flow
        demand = setting.feasible.demand
        value = rule.values(bids)[0]
        budget = rule.budgets(bids)[0]
        price = setting.feasible.unit_price(clearing.solution)
        at_margin = np.abs(budget - price) <= AT_THE_MARGIN * price
        standing = Standing(bid=bids.amounts[0], value=value, budget=budget, at_margin=at_margin)
        surplus = np.zeros(len(flow))
        if isinstance(rule, Optimising):
            surplus = np.maximum(budget - price, 0.0)
            surplus[at_margin & (flow < demand)] = 0.0
        # Adding 0 turns −0 into 0.
        return self.by_request(
            {
                "bid": bids.as_stated,
                "value": value * demand,
                "budget": np.where(np.isfinite(budget), budget, np.nan) * demand + 0.0,
                "share": setting.shares(flow) + 0.0,
                "allocated": self.market.quantities(flow) + 0.0,
                "payment": clearing.payment + 0.0,
                **self.payment_parts(flow, clearing.payment),
                "route_price": price * self.market.flow_per_unit + 0.0,
                "surplus": surplus * demand,
                "reason": _text(reasons_for(self.market, clearing, standing)),
            }
        )

    def payment_parts(self, flow: Floats, payment: Floats) -> dict[str, Floats]:
        """With a tariff or premiums, each payment as the reserve and the premium on top of it."""
        scenario = self.market.scenario
        if not scenario or not (scenario.tariff or scenario.premium):
            return {}
        reserve_part = self.market.setting.reserve * flow
        premium_part = payment - reserve_part
        premium_part[np.abs(premium_part) <= ROUNDING * payment] = 0.0
        return {"reserve_part": reserve_part + 0.0, "premium_part": premium_part}

    def edges(self, sale: Sale, spans: slice = slice(None)) -> pd.DataFrame:
        """Each edge's load in the tightest of some spans, and its price over all of them."""
        columns = sale.by_edge(spans)
        if not self.market.rows.usage:
            del columns["booked"]
        if sale.lesser is not None:
            columns["held"] = _text(sale.held(spans))
        return self.by_edge(columns)

    def spans(self, sale: Sale) -> pd.DataFrame:
        """Each edge over time."""
        return span_table(self.market, sale, self._edge_labels)

    def other_limits(self, solution: Solution) -> pd.DataFrame:
        """The load and the price of each row that is not the network's."""
        feasible = self.market.setting.feasible
        rows = self.market.other_rows
        load = feasible.load(solution.flow)[rows] if rows.size else np.zeros(0)
        volume = self.market.row_flow_per_unit[rows]
        names = [name for row in rows.tolist() for name in self.market.row_names([row])]
        return pd.DataFrame(
            {
                "id": _text(names),
                "capacity": feasible.limit[rows] / volume,
                "flow": load / volume,
                "price": solution.price[rows] * volume,
            }
        )

    def row_prices(
        self, edges: pd.DataFrame, spans: pd.DataFrame | None, other_limits: pd.DataFrame | None
    ) -> Floats:
        """The price of each of the feasible set's rows per unit of flow, as the tables state it."""
        market = self.market
        rows = market.rows
        if spans is None:
            price = column(edges, "price")
        else:
            price = prices_in(market, spans)[rows.edge, rows.span]
        if other_limits is not None:
            price = np.append(price, column(other_limits, "price"))
        return gathered(market, price / market.row_flow_per_unit)

    @cached_property
    def _names(self) -> pd.Index:
        return pd.Index(self.market.setting.names, name="bidder", dtype=str)

    @cached_property
    def _request_columns(self) -> dict[str, Any]:
        market = self.market
        feasible = market.setting.feasible
        if not market.scenario:
            return {"demand": feasible.demand}
        requests = market.scenario.requests
        columns: dict[str, Any] = {}
        if requests.shippers:
            columns["shipper"] = _text(requests.shippers)
        columns["source"] = _text(requests.sources)
        columns["sink"] = _text(requests.sinks)
        columns["prior"] = _text(requests.priors)
        columns["demand"] = market.quantities(feasible.demand)
        if requests.minimums is not None:
            columns["minimum"] = market.quantities(feasible.minimum)
        if requests.reserves is not None or market.scenario.tariff or market.scenario.premium:
            columns["reserve_price"] = market.scenario.reserves
        if market.scenario.tariff:
            columns["reserve_from"] = _text(market.scenario.reserve_origins)
        if requests.starts is not None:
            columns["start"], columns["end"] = map(as_dates, requests.terms)
        return columns

    @cached_property
    def _edge_labels(self) -> dict[str, Any]:
        fields = {"id": "id", "from": "tail", "to": "head", "kind": "kind", "origin": "origin"}
        return {
            name: _text([getattr(edge, field) for edge in self.market.edges])
            for name, field in fields.items()
        }


def point_table(usage: Usage, demand: Floats, allocated: Floats) -> pd.DataFrame:
    """Entry and exit capacity by point; with dates, on the days when most of it is sold."""
    routes = usage.routes
    side = routes.side[routes.of_request]
    spans = np.arange(usage.shape[1])
    rows = []
    for its_side, kind, nodes in (
        (ENTRY, "entry", routes.wanted.sources),
        (EXIT, "exit", routes.wanted.sinks),
    ):
        point_of_request = pd.Series(nodes[: len(side)], dtype=str)[side == its_side]
        for point, requests in point_of_request.groupby(point_of_request).groups.items():
            in_term = (usage.first[requests, None] <= spans) & (spans < usage.stop[requests, None])
            asked = demand[requests] @ in_term
            sold = allocated[requests] @ in_term
            busiest = np.lexsort((asked, sold))[-1]
            rows.append((point, kind, asked[busiest], sold[busiest]))
    table = pd.DataFrame(rows, columns=["point", "kind", "demand", "allocated"])
    return table.astype({"demand": float, "allocated": float})


def _text(items: Sequence[str]) -> Any:
    """A column of text, without an index of its own."""
    return pd.array(items, dtype=_TEXT)
