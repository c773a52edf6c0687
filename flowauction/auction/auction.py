"""The auction of a scenario under its rule, or the optimal one of a setting."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from flowauction.auction.audit import Audit, OwnRule, audit
from flowauction.auction.expectation import Expectation, exact_expectation
from flowauction.auction.market import open_market
from flowauction.auction.outcome import Outcome
from flowauction.auction.sampling import (
    Plan,
    check_value_scale,
    for_the_mean,
    sample,
    with_payments,
)
from flowauction.auction.statement import Statement, make_statement
from flowauction.auction.tables import Tables
from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError, check_choice
from flowauction.base.limits import LARGEST_NUMBER
from flowauction.base.numbers import amount
from flowauction.engines import ENGINES
from flowauction.engines.base import Round
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.setting import Setting
from flowauction.rules.eu_clock import EuClock, Tick
from flowauction.scenario.scenario import Scenario

Given = Iterable[float | None] | Mapping[str, float | None]


class Auction:
    """Routes and budgets are worked out once; each call then clears other bids.

    The engine is "buyin", "paper" or "highs". The default is "buyin" wherever the constraints
    are capacities, and "highs" on other polytopes.
    """

    def __init__(self, scenario: Scenario | Setting, engine: str | None = None) -> None:
        if not isinstance(scenario, Scenario | Setting):
            raise InputError(
                f"{scenario!r:.60} is no Scenario or Setting. Call load_scenario first."
            )
        self._market = open_market(scenario)
        self._setting = self._market.setting
        self.engine = engine or ("buyin" if self._setting.problem.packing else "highs")
        check_choice("engine", self.engine, ENGINES)
        self._tables = Tables(self._market)
        self._rule = self._market.rule(self.engine)

    def clear(self, bids: Given | None = None) -> Outcome:
        """Clear the scenario's bids, or others: all in request order, or some by name.

        None and NaN abstain. Requests that a mapping leaves out keep the scenario's bid.
        """
        given = Bids.given(self._setting, self._bids(bids))
        clearing = self._rule.clear(given)
        bidders = self._tables.bidders(self._rule, given, clearing)
        return Outcome(self._tables, self.engine, bidders, clearing.solution)

    def expect(
        self,
        samples: int | None = None,
        seed: int = 0,
        *,
        quantiles: Sequence[float] = (),
        threads: int | None = None,
        value_scale: float = 1.0,
    ) -> Expectation:
        """What to expect when values follow the priors, times `value_scale`: exactly, or from
        `samples` draws."""
        check_value_scale(value_scale)
        market, quantiles = self._market, tuple(quantiles)
        market.check_drawable()
        if samples is None:
            if quantiles:
                raise InputError("quantiles come from sampling. Give samples as well.")
            return exact_expectation(market, self._rule, value_scale)
        plan = Plan(samples, seed, quantiles, threads, None, value_scale)
        paid = quantiles or not market.as_designed(value_scale)
        player = with_payments(self._rule) if paid else for_the_mean(self._rule, samples)
        return sample(market, [player], plan)[0].expectation

    def audit(
        self,
        samples: int = 10,
        seed: int = 0,
        *,
        requests: int | None = None,
        rule: OwnRule | None = None,
    ) -> Audit:
        """Try misreports at the scenario's bids and at sampled ones; if the setting is small,
        also solve the design LPs. `rule` puts another mechanism to the same tests."""
        if not (rule is None or callable(rule)):
            raise InputError(f"rule is {rule!r}. Give a function, or set the scenario's rule.")
        return audit(self._rule, self._own_bids, samples, seed, requests, rule)

    def explain(self, bidder: str, bids: Given | None = None) -> Statement:
        """One request's statement."""
        place = self._setting.place(bidder)
        return make_statement(self._rule, self.clear(bids), place)

    def ironing(self, bidder: str) -> pd.DataFrame:
        """A bidder's prior with its virtual values, ironed values and τ, in the terms of its bid.

        Ironed values are NaN below the reserve price.
        """
        if not self._rule.needs_priors:
            raise InputError(f'the rule "{self._rule.name}" irons nothing. Set rule = "optimal".')
        budgets, i = self._setting.budgets, self._setting.place(bidder)
        own = slice(budgets.first[i], budgets.stop[i])
        alpha, beta = map(float, self._setting.weights)
        columns = {
            "value": budgets.value[own],
            "probability": budgets.probability[own],
            "virtual": alpha * budgets.virtual[own] + beta * budgets.value[own],
            "ironed": np.where(np.isfinite(budgets.budget[own]), budgets.budget[own], np.nan),
            "tau": budgets.tau[own],
        }
        return pd.DataFrame(columns)

    def trace(self, bids: Given | None = None) -> pd.DataFrame:
        """The rounds of buy-in. Each mends an overbooked `edge`, or a request at the margin.

        Under "eu_clock", the rounds of each point's clock.
        """
        setting, name, market = self._setting, self._row_name, self._market
        row_volume = market.edge_volume[market.rows.edge]
        steps = self._rule.trace(Bids.given(setting, self._bids(bids)))
        if isinstance(self._rule, EuClock):
            table = pd.DataFrame(steps, columns=list(Tick._fields))
            table.index = pd.Index(table.groupby("row").cumcount() + 1, name="round")
            volume = row_volume[table["row"].to_numpy(dtype=int)]
            table[["demand", "offer"]] = table[["demand", "offer"]].div(volume, axis=0)
            table.insert(0, "edge", [name(row) for row in table.pop("row")])
            return table

        def excess_of(step: Round) -> float:
            if step.edge is not None:
                return float(step.excess / row_volume[step.edge])
            return float(step.excess / market.request_volume[step.leaving])

        rows = [
            (
                "" if step.edge is None else name(step.edge),
                "" if step.leaving is None else setting.names[step.leaving],
                excess_of(step),
                [
                    (name(edge), float(price * row_volume[edge]))
                    for edge, price in step.prices.items()
                ],
                [setting.names[i] for i in step.dropped],
                [setting.names[i] for i in step.returned],
                "" if step.marginal is None else setting.names[step.marginal],
            )
            for step in steps
        ]
        columns = ["edge", "request", "excess", "prices", "dropped", "returned", "marginal"]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="round"), columns)

    def _row_name(self, row: int) -> str:
        return self._market.rows.names([row])[0]

    @property
    def _own_bids(self) -> Floats | None:
        return self._market.scenario.requests.bids if self._market.scenario else None

    def _bids(self, bids: Any) -> Floats:
        names, own = self._setting.names, self._own_bids
        if isinstance(bids, pd.Series) and not isinstance(bids.index, pd.RangeIndex):
            if not bids.index.is_unique:
                raise InputError("a bidder has two bids. Give each one bid.")
            bids = bids.to_dict()
        if bids is None or isinstance(bids, Mapping):
            given = {self._setting.place(name): bid for name, bid in (bids or {}).items()}
            if own is None and len(given) < len(names):
                missing = next(name for i, name in enumerate(names) if i not in given)
                raise InputError(
                    f'there is no bid for "{missing}". Add the column "bid" to the requests, or '
                    'say which it is: requests = { file = "...", columns = { bid = "..." } }.'
                )
            found = np.zeros(len(names)) if own is None else own.copy()
            found[list(given)] = [_bid(bid, names[i]) for i, bid in given.items()]
            return found
        if isinstance(bids, str) or not isinstance(bids, Iterable):
            raise InputError(
                f"bids is {bids!r}. Give a list in request order, or a mapping by name."
            )
        bids = bids if isinstance(bids, np.ndarray) else list(bids)
        if len(bids) != len(names):
            raise InputError(
                f"{len(bids)} bids were given for {len(names)} requests. Give one each."
            )
        plain = isinstance(bids, np.ndarray) and bids.ndim == 1 and bids.dtype.kind in "fiu"
        if plain and not ((bids < 0) | (bids > LARGEST_NUMBER)).any():
            return np.array(bids, dtype=float)
        return np.array([_bid(bid, name) for bid, name in zip(bids, names, strict=True)])


def _bid(bid: object, name: str) -> float:
    blank = (
        bid is None or bid is pd.NA or (isinstance(bid, float | np.floating) and math.isnan(bid))
    )
    return math.nan if blank else amount(bid, f'the bid of "{name}"')
