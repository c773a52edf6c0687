"""Expected results, and their exact values by going through every profile."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from flowauction.auction.market import Market
from flowauction.auction.spans import sale_of
from flowauction.auction.tables import Tables
from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.engines.base import NOBODY
from flowauction.mechanism.payments import formula_14
from flowauction.mechanism.problem import Solution
from flowauction.mechanism.setting import Setting
from flowauction.rules.rule import Rule

MOST_PROFILES = 1_000_000
MOST_PROFILES_BY_SOLVER = 20_000


@dataclass(frozen=True, eq=False)
class Means:
    """By request, and for the edges `problem.series.narrowest`."""

    market: Market
    flow: Floats
    payment: Floats
    price: Floats
    congested: Floats

    def by_request(self) -> dict[str, Floats]:
        share = self.market.setting.shares(self.flow)
        return {
            "share": share,
            "allocated": self.market.quantities(self.flow),
            "payment": self.payment,
        }

    def by_edge(self) -> dict[str, Floats]:
        """An edge counts as congested when it has a price, or one in series that binds with it."""
        problem, series = self.market.setting.problem, self.market.setting.problem.series
        price, congested = np.zeros((2, len(problem.capacity)))
        price[series.narrowest] = self.price
        rows = problem.contested
        group = series.group[rows]
        binds = problem.capacity[rows] == problem.capacity[series.narrowest[group]]
        congested[rows[binds]] = self.congested[group[binds]]
        columns = sale_of(self.market, Solution(self.flow, price)).by_edge()
        columns["congested"] = np.zeros(len(self.market.edges))
        with np.errstate(invalid="ignore"):  # a rule without prices leaves NaN
            np.maximum.at(columns["congested"], self.market.rows.edge, congested)
        return {k: columns[k] for k in ("capacity", "flow", "utilisation", "price", "congested")}


@dataclass(frozen=True, eq=False)
class Expectation:
    """Standard errors are 0, and `samples` is None, where the figures are exact."""

    revenue: float
    welfare: float
    _means: Means = field(repr=False)
    revenue_se: float = 0.0
    welfare_se: float = 0.0
    samples: int | None = None
    quantiles: dict[float, float] = field(default_factory=dict)
    """Of revenue."""
    _interim: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def objective(self) -> float:
        alpha, beta = map(float, self._means.market.setting.weights)
        return alpha * self.revenue + beta * self.welfare

    @cached_property
    def bidders(self) -> pd.DataFrame:
        return Tables(self._means.market).by_request(self._means.by_request())

    @cached_property
    def edges(self) -> pd.DataFrame:
        return Tables(self._means.market).by_edge(self._means.by_edge())

    @property
    def interim(self) -> pd.DataFrame:
        """Each bidder's expected share and payment, given its own value."""
        if self._interim is None:
            raise InputError("interim figures are exact only. Call expect() without samples.")
        return self._interim


def block_size(setting: Setting) -> int:
    """How many profiles are cleared at a time. It depends on nothing but the setting."""
    problem = setting.problem
    most = 4 if problem.discrete else 64 if problem.convex or problem.routing else 512
    return max(1, min(most, 2**16 // max(len(setting.names), 1)))


def exact_expectation(market: Market, rule: Rule, value_scale: float = 1.0) -> Expectation:
    setting, by_formula = market.truth, rule.needs_priors and market.as_designed(value_scale)
    budgets, count = setting.budgets, setting.profiles
    most = MOST_PROFILES if rule.quick else MOST_PROFILES_BY_SOLVER
    if count > most:
        raise InputError(
            f"an exact expectation goes through at most {most:,} profiles of values, and this "
            f"auction has {'over ' * (count == 10**18)}{count:,}. Sample instead: "
            "expect(samples=10_000, seed=1)."
        )
    sizes = budgets.stop - budgets.first
    starts = np.cumsum(sizes) - sizes
    joint, edges = np.zeros(sizes.sum()), np.zeros((2, len(setting.problem.series.narrowest)))
    paid = np.zeros(len(joint))
    for start in range(0, count, block_size(setting)):
        levels = budgets.profiles(start, min(start + block_size(setting), count))
        chance = budgets.probability[levels].prod(axis=1)
        plays = rule.play(
            market.honest_bids(levels, value_scale), NOBODY if by_formula else rule.everyone
        )
        np.add.at(joint, levels - budgets.first + starts, chance[:, None] * plays.flow)
        np.add.at(paid, levels - budgets.first + starts, chance[:, None] * plays.payment)
        edges += chance @ plays.price, chance @ np.sign(plays.price)

    owner = np.repeat(np.arange(len(sizes)), sizes)
    level = np.arange(len(owner)) - starts[owner] + budgets.first[owner]
    value = budgets.value[level] * value_scale
    chance, worth = budgets.probability[level], value * budgets.per_unit[owner]
    flow, demand = joint / chance, setting.problem.demand[owner]
    payment = paid / chance
    if by_formula:  # formula (14) is linear, so it turns interim shares into payments
        pieces = zip(np.split(worth, starts[1:]), np.split(flow, starts[1:]), strict=True)
        payment = np.concatenate([formula_14(*piece) for piece in pieces])
    index = [np.array(setting.names, dtype=object)[owner], value]
    interim = pd.DataFrame(
        {
            "probability": chance,
            "share": flow / np.where(demand > 0, demand, 1),
            "payment": payment,
        },
        index=pd.MultiIndex.from_arrays(index, names=["bidder", "value"]),
    )
    flows, payments = np.array([np.bincount(owner, x) for x in (joint, chance * payment)], float)
    means = Means(market, flows, payments, *edges)
    return Expectation(float(payments.sum()), float(worth @ joint), means, _interim=interim)
