"""Expected results, and their exact values by going through every profile."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from flowauction.auction.bidding.equilibrium import Equilibrium
from flowauction.auction.market import Market
from flowauction.auction.sale import sale_of
from flowauction.auction.tables import Tables
from flowauction.base import notebook
from flowauction.base.arrays import Floats, relative
from flowauction.base.errors import InputError
from flowauction.base.numbers import show
from flowauction.constraints.constraint import Solution
from flowauction.engines.results import NOBODY
from flowauction.mechanism.payments import formula_14
from flowauction.mechanism.setting import COUNTLESS, Setting
from flowauction.rules import regret_in_words
from flowauction.rules.rule import Rule

MOST_PROFILES = 1_000_000
MOST_PROFILES_BY_SOLVER = 20_000
MOST_BIDS_IN_A_BLOCK = 2**16
"""So that a block's arrays stay in the processor's cache."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Means:
    """The means over all profiles, in flow."""

    market: Market
    flow: Floats
    payment: Floats
    """By request."""
    price: Floats
    congested: Floats
    """For the rows `feasible.series.narrowest`: the price, and how often there is one."""

    def by_request(self) -> dict[str, Floats]:
        """The columns of the table of bidders."""
        return {
            "share": self.market.setting.shares(self.flow),
            "allocated": self.market.quantities(self.flow),
            "payment": self.payment,
        }

    def by_edge(self) -> dict[str, Floats]:
        """The columns of the table of edges."""
        feasible = self.market.setting.feasible
        price = np.zeros(len(feasible.limit))
        price[feasible.series.narrowest] = self.price
        columns = sale_of(self.market, Solution(self.flow, price)).by_edge()
        kept = {name: columns[name] for name in ("capacity", "flow", "utilisation", "price")}
        return kept | {"congested": self._congested_edges()}

    def _congested_edges(self) -> Floats:
        """An edge counts as congested when it has a price, or one in series that binds with it."""
        feasible = self.market.setting.feasible
        series = feasible.series
        rows = feasible.contested[feasible.contested < len(self.market.rows)]
        binding = rows[feasible.limit[rows] == feasible.limit[series.narrowest[series.group[rows]]]]
        congested = np.zeros(len(self.market.edges))
        with np.errstate(invalid="ignore"):  # a rule without prices leaves NaN
            edges = self.market.rows.edge[binding]
            np.maximum.at(congested, edges, self.congested[series.group[binding]])
        return congested


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Expectation:
    """What an auction yields on average, as `Auction.expect` gives it."""

    revenue: float
    """The mean of the sum of the payments."""
    welfare: float
    """The mean of Σ value × share."""
    revenue_se: float = 0.0
    """The standard error of the revenue; 0 where the figures are exact."""
    welfare_se: float = 0.0
    """The standard error of the welfare; 0 where the figures are exact."""
    samples: int | None = None
    """The number of draws; None where the figures are exact."""
    quantiles: dict[float, float] = field(default_factory=dict)
    """The revenue at each quantile that was asked for."""
    means: Means
    """What the tables are made from. It is for the package's own use, and may change."""
    equilibrium: Equilibrium | None = None
    """What `regret` and `strategies` come from. It is for the package's own use, and may change."""
    _interim: pd.DataFrame | None = None

    def __repr__(self) -> str:
        how = "exact" if self.samples is None else f"from {self.samples:,} draws"
        if self.equilibrium:
            how += f", {regret_in_words(self.equilibrium.regret)}"
        return f"<Expectation: revenue {show(self.revenue)}, welfare {show(self.welfare)}, {how}>"

    def _repr_html_(self) -> str:
        return notebook.html(repr(self), self.bidders)

    @property
    def objective(self) -> float:
        """α·revenue + β·welfare."""
        alpha, beta = map(float, self.means.market.setting.weights)
        return alpha * self.revenue + beta * self.welfare

    @property
    def regret(self) -> float | None:
        """If bids are shaded, what best replies would gain, as a part of the surplus; else None.

        Above 0.05, no equilibrium was found.
        """
        return self.equilibrium.regret if self.equilibrium else None

    @cached_property
    def strategies(self) -> pd.DataFrame:
        """With each `value`, a `bidder` makes each `bid` with a `probability`. NaN abstains.

        The table is empty if bids are honest.
        """
        if self.equilibrium:
            return self.equilibrium.table()
        return pd.DataFrame(columns=["bidder", "value", "bid", "probability"])

    @cached_property
    def bidders(self) -> pd.DataFrame:
        """Each request's mean `share`, `allocated` and `payment`."""
        return Tables(self.means.market).by_request(self.means.by_request())

    @cached_property
    def edges(self) -> pd.DataFrame:
        """Each edge's mean `flow` and `price`, and how often it is `congested`."""
        return Tables(self.means.market).by_edge(self.means.by_edge())

    @property
    def interim(self) -> pd.DataFrame:
        """Each bidder's expected share and payment, given its own value. Only if exact."""
        if self._interim is None:
            raise InputError("interim figures are exact only. Call expect() without samples.")
        return self._interim


def block_size(setting: Setting) -> int:
    """How many profiles are cleared at a time. It depends on nothing but the setting."""
    if setting.feasible.discrete:
        most = 4
    elif setting.feasible.polytope:
        most = 512
    else:
        most = 64
    return max(1, min(most, MOST_BIDS_IN_A_BLOCK // max(len(setting.names), 1)))


def exact_expectation(market: Market, rule: Rule, value_scale: float = 1.0) -> Expectation:
    """The expectation from every profile of true values, each weighted by its probability."""
    truth = market.truth
    table = truth.budgets
    _check_profiles(truth.profiles, rule)
    # Formula (14) is linear, so it turns interim shares into interim payments, without any solve.
    by_formula = rule.traits.needs_priors and market.as_designed(value_scale)
    payers = NOBODY if by_formula else rule.everyone

    # A type is one request with one of its values. Types are numbered request by request.
    types_of_request = table.stop - table.first
    first_type = np.cumsum(types_of_request) - types_of_request
    request = np.repeat(np.arange(len(types_of_request)), types_of_request)
    weighted_flow = np.zeros(len(request))
    weighted_payment = np.zeros(len(request))
    price = np.zeros(len(truth.feasible.series.narrowest))
    congested = np.zeros(len(price))
    for start in range(0, truth.profiles, block_size(truth)):
        levels = table.profiles(start, min(start + block_size(truth), truth.profiles))
        chance = table.probability[levels].prod(axis=1)
        batch = rule.clear_batch(market.honest_bids(levels, value_scale), payers)
        types = levels - table.first + first_type
        np.add.at(weighted_flow, types, chance[:, None] * batch.flow)
        np.add.at(weighted_payment, types, chance[:, None] * batch.payment)
        price += chance @ batch.price
        congested += chance @ np.sign(batch.price)

    level = np.arange(len(request)) - first_type[request] + table.first[request]
    probability = table.probability[level]
    value = table.value[level] * value_scale
    unit_value = value * table.per_unit[request]
    flow = weighted_flow / probability
    payment = weighted_payment / probability
    if by_formula:
        values, flows = np.split(unit_value, first_type[1:]), np.split(flow, first_type[1:])
        payment = np.concatenate(list(map(formula_14, values, flows)))
    share = relative(flow, truth.feasible.demand[request])
    index = [np.array(truth.names, dtype=object)[request], value]
    interim = pd.DataFrame(
        {"probability": probability, "share": share, "payment": payment},
        index=pd.MultiIndex.from_arrays(index, names=["bidder", "value"]),
    )
    means = Means(
        market=market,
        flow=np.bincount(request, weighted_flow).astype(float),
        payment=np.bincount(request, probability * payment).astype(float),
        price=price,
        congested=congested,
    )
    return Expectation(
        revenue=float(means.payment.sum()),
        welfare=float(unit_value @ weighted_flow),
        means=means,
        _interim=interim,
    )


def _check_profiles(count: int, rule: Rule) -> None:
    most = MOST_PROFILES if rule.quick else MOST_PROFILES_BY_SOLVER
    if count > most:
        how_many = f"over {count:,}" if count == COUNTLESS else f"{count:,}"
        raise InputError(
            f"an exact expectation goes through at most {most:,} profiles of values, and this "
            f"auction has {how_many}. Sample instead: expect(samples=10_000, seed=1)."
        )
