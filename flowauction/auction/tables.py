"""The tables of an outcome."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from flowauction.auction.market import Market
from flowauction.auction.reasons import reasons_for
from flowauction.auction.spans import Sale, span_table
from flowauction.engines.base import Clearing
from flowauction.mechanism.bids import Bids
from flowauction.rules.rule import Rule
from flowauction.scenario.timeline import as_dates


class Tables:
    """Keeps the columns that do not depend on the bids, since text columns are slow to make."""

    def __init__(self, market: Market) -> None:
        self.market, self.setting = market, market.setting

    @cached_property
    def _requests(self) -> tuple[pd.Index, dict[str, Any]]:
        text: dict[str, tuple[str, ...]] = {}
        numbers: dict[str, Any] = {"demand": self.market.quantities(self.setting.problem.demand)}
        if scenario := self.market.scenario:
            requests = scenario.requests
            text = {"source": requests.sources, "sink": requests.sinks, "prior": requests.priors}
            text = ({"shipper": requests.shippers} if requests.shippers else {}) | text
            if requests.minimums is not None:
                numbers["minimum"] = self.market.quantities(self.setting.problem.least)
            if requests.reserves is not None:
                numbers["reserve_price"] = scenario.reserves
            if requests.starts is not None:
                numbers["start"], numbers["end"] = map(as_dates, requests.terms)
        columns = {name: pd.Series(column, dtype=str).array for name, column in text.items()}
        index = pd.Index(self.setting.names, name="bidder", dtype=str)
        return index, {**columns, **numbers}

    @cached_property
    def _edges(self) -> dict[str, Any]:
        fields = {"id": "id", "from": "tail", "to": "head", "kind": "kind", "origin": "origin"}
        return {
            name: pd.Series([getattr(edge, field) for edge in self.market.edges], dtype=str).array
            for name, field in fields.items()
        }

    def by_request(self, columns: Mapping[str, Any]) -> pd.DataFrame:
        index, fixed = self._requests
        return pd.DataFrame({**fixed, **columns}, index=index.copy())

    def by_edge(self, columns: Mapping[str, Any]) -> pd.DataFrame:
        return pd.DataFrame({**self._edges, **columns})

    def bidders(self, rule: Rule, bids: Bids, clearing: Clearing) -> pd.DataFrame:
        setting, flow = self.setting, clearing.solution.flow
        demand, value, budget = setting.problem.demand, rule.values(bids)[0], rule.budgets(bids)[0]
        price, present = setting.problem.unit_price(clearing.solution), np.isfinite(budget)
        short, margin = flow < demand, np.abs(budget - price) <= 1e-11 * price
        reasons = reasons_for(self.market, clearing, bids.amounts[0], value, budget, margin)
        surplus = np.maximum(budget - price, 0.0) * rule.optimises
        surplus[short & (surplus <= 1e-11 * price)] = 0.0
        return self.by_request(
            {
                "bid": bids.amounts[0],
                "value": value * demand,
                "budget": np.where(present, budget, np.nan) * demand + 0.0,
                "share": setting.shares(flow) + 0.0,
                "allocated": self.market.quantities(flow) + 0.0,
                "payment": clearing.payment + 0.0,
                "route_price": price * self.market.request_volume + 0.0,
                "surplus": surplus * demand,
                "reason": pd.Series(reasons, dtype=str).array,
            }
        )

    def edges(self, sale: Sale, spans: slice = slice(None)) -> pd.DataFrame:
        columns = sale.by_edge(spans)
        if not self.market.rows.usage:
            del columns["booked"]
        if sale.lesser is None:
            return self.by_edge(columns)
        return self.by_edge(columns | {"held": pd.Series(sale.held(spans), dtype=str).array})

    def spans(self, sale: Sale) -> pd.DataFrame:
        return span_table(self.market, sale, self._edges)
