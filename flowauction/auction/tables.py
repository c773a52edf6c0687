"""The tables of an outcome."""

from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from flowauction.auction.market import Market
from flowauction.auction.spans import Sale, span_table, spread
from flowauction.base.arrays import Flags, Floats
from flowauction.base.errors import listing
from flowauction.base.numbers import show
from flowauction.engines.base import BELOW_MINIMUM, Clearing
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.ties import Ties
from flowauction.rules.rule import Rule
from flowauction.scenario.timeline import as_dates

FULL = 1 - 1e-9
"""An edge with this much of its capacity in use is full."""


class Tables:
    """Keeps the columns that do not depend on the bids, since text columns are slow to make."""

    def __init__(self, market: Market) -> None:
        self.market, self.setting = market, market.setting

    @cached_property
    def _requests(self) -> tuple[pd.Index, dict[str, Any]]:
        text: dict[str, tuple[str, ...]] = {}
        numbers: dict[str, Any] = {"demand": self.setting.problem.demand}
        if scenario := self.market.scenario:
            requests = scenario.requests
            text = {"source": requests.sources, "sink": requests.sinks, "prior": requests.priors}
            text = ({"shipper": requests.shippers} if requests.shippers else {}) | text
            if requests.minimums is not None:
                numbers["minimum"] = self.setting.problem.least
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
        reasons = self._reasons(bids.amounts[0], value, budget, clearing)
        price, present = setting.problem.unit_price(clearing.solution), np.isfinite(budget)
        short = flow < demand
        surplus = np.maximum(budget - price, 0.0) * rule.optimises
        surplus[short & (surplus <= 1e-11 * price)] = 0.0
        return self.by_request(
            {
                "bid": bids.amounts[0],
                "value": value * demand,
                "budget": np.where(present, budget, np.nan) * demand + 0.0,
                "share": setting.shares(flow) + 0.0,
                "allocated": flow + 0.0,
                "payment": clearing.payment + 0.0,
                "route_price": price + 0.0,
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

    def _reasons(self, bids: Floats, value: Floats, budget: Floats, clearing: Clearing) -> Any:
        demand = self.setting.problem.demand
        reasons = np.full(len(bids), "", dtype=object)
        short = clearing.solution.flow < demand
        self._blame(reasons, short & (budget >= 0), clearing)
        reasons[short & (budget < 0)] = "negative budget"
        reasons[budget == -np.inf] = "below the reserve price"
        setting = self.setting
        for i in np.flatnonzero(
            (budget == -np.inf)
            & (bids * setting.per_unit >= setting.reserve)
            & (value < setting.reserve)
        ):
            counted = show(value[i] / setting.per_unit[i])
            reasons[i] = (
                f"its bid rounds down to {counted} in its prior, which is below the reserve price"
            )
        reasons[np.isnan(value)] = "abstained: bid below its prior's lowest value"
        reasons[np.isnan(bids)] = "abstained: no bid"
        reasons[demand == 0] = "asked for nothing"
        return reasons

    def _blame(self, reasons: Any, short: Flags, clearing: Clearing) -> None:
        """Name the priced edges on each short request's route, or else the full ones."""
        problem, solution = self.setting.problem.given(clearing.solution.flow), clearing.solution
        held = self._held(solution.flow)
        filled = problem.load(solution.flow) >= problem.capacity * FULL
        shared, named = spread(self.market, solution.price), cache(self.market.rows.names)

        def names(rows: Iterable[int]) -> list[str]:
            return list(named(tuple(rows)))

        full = np.flatnonzero(filled | (shared > 0))
        # Losers on one route have one reason, so that only the first of them is worked out.
        alike = short & (solution.flow == 0) & (problem.plain and not held and not clearing.causes)
        losers, kind = np.flatnonzero(alike), (2 * problem.route + clearing.lost_tie)[alike]
        _, first, same = np.unique(kind, return_index=True, return_inverse=True)
        who = np.append(np.flatnonzero(short & ~alike), losers[first])
        routes = problem.uses[:, full][problem.route[who]]
        routes.sort_indices()
        steps = full[routes.indices]
        price, capacity = shared.tolist(), problem.capacity.tolist()
        convex = [
            (problem.convex.name(key), problem.convex.tangent(key, solution.flow).gradient)
            for key in solution.multipliers
            if problem.convex
        ]
        bounds = routes.indptr.tolist()
        tied = "shared a tie" if self.setting.ties is Ties.PRO_RATA else "lost a tie"
        rows = zip(
            who.tolist(), solution.flow[who].tolist(), clearing.lost_tie[who].tolist(), strict=True
        )
        for row, (i, flow, tie) in enumerate(rows):
            own = steps[bounds[row] : bounds[row + 1]].tolist()
            whole = names(k for k in own if flow >= capacity[k] * FULL)
            if routing := problem.routing:
                cuts = routing.cuts(i, shared > 0) or ([] if own else routing.cuts(i, filled))
                own = sorted([*own, *(k for cut in cuts for k in cut.tolist())])
                spent = [c for c in cuts if flow >= problem.capacity[c].sum() * FULL]
                whole += names(sorted(k for cut in spent for k in cut.tolist()))
            priced = names(k for k in own if price[k]) + list({n: 0 for n, g in convex if g[i] > 0})
            sided = [
                k for k in [k for k in own if price[k]] or own if i in held.get(k, ("", ()))[1]
            ]
            if sided and clearing.causes.get(i) != BELOW_MINIMUM:
                reasons[i] = listing([held[k][0] for k in sided], 3) + f"; {tied}" * tie
            elif whole and problem.packing and (flow > 0 or not problem.least[i]):
                reasons[i] = f"no more capacity on {listing(whole)}"
            elif i in clearing.causes:
                where = listing(priced or names(own)) or self._in_the_way(i)
                reasons[i] = clearing.causes[i].format(where)
            else:
                where = listing(priced or names(own))
                reasons[i] = (tied if tie else "outbid") + (where and f" on {where}")
        reasons[losers] = reasons[losers[first]][same]

    def _held(self, flow: Floats) -> dict[int, tuple[str, set[int]]]:
        """For each row with entry-exit capacity: the side that is held down, and its requests."""
        sides, rows, found = self.setting.problem.sides, self.market.rows, {}
        if not sides:
            return {}
        side = sides.lesser(flow)
        members, sums = sides.chosen(side)[0], sides.members @ flow
        for row, k in enumerate(sides.of_row.tolist()):
            if k >= 0:
                where = f"{('entries before', 'exits beyond')[side[k]]} {rows.names([row])[0]}"
                words = f"{where} are held to {show(sums[side[k] * len(sides) + k])}"
                found[row] = words, set(members[[k]].indices.tolist())
        return found

    def _in_the_way(self, i: int) -> str:
        """For a request that is short though no edge of its route is full."""
        problem = self.setting.problem
        if problem.convex:
            return "what the pressure allows"
        own = np.intersect1d(problem.uses[[problem.route[i]]].indices, problem.series.narrowest)
        return listing(self.market.rows.names(own.tolist()))
