"""Sums over sampled auctions, in memory that does not grow with the number of draws."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowauction.auction.bidding.equilibrium import Equilibrium
from flowauction.auction.expectation import Expectation, Means
from flowauction.auction.market import Market
from flowauction.base.arrays import Floats
from flowauction.engines.results import BatchResult

DROPPED_BITS = 40
"""Revenues that agree but for so many last bits share a bucket, which is then 0.025% wide."""
GROUPS = 32
"""Draws are dealt in turn into so many groups, by which two simulations can later be paired."""
WHOLE_RANK = 1e-9
"""A quantile's rank that is this close above a whole number is that number."""


class BlockSums(NamedTuple):
    """What one rule made of one block of draws."""

    draws: Floats
    """A row with the revenue of each draw, and a row with its welfare."""
    totals: dict[str, Floats]
    """The sums over the draws, by the fields of `Means`."""

    @classmethod
    def of(cls, batch: BatchResult, unit_value: Floats, value_scale: float) -> BlockSums:
        """The sums of a batch whose true values are `unit_value` times `value_scale`."""
        welfare = value_scale * np.einsum("ij,ij->i", unit_value, batch.flow)
        totals = {
            "flow": batch.flow.sum(axis=0),
            "payment": batch.payment.sum(axis=0),
            "price": batch.price.sum(axis=0),
            "congested": np.sign(batch.price).sum(axis=0),
        }
        return cls(np.array([batch.payment.sum(axis=1), welfare]), totals)


class Estimate(NamedTuple):
    """What sampling found for one rule."""

    expectation: Expectation
    difference: Floats
    """Revenue and welfare less those of the first rule, on the same draws."""
    difference_se: Floats
    """The standard errors of these two."""
    revenue_by_group: Floats
    """The mean revenue of each group that has draws."""


class Tally:
    """One rule's running figures: revenue, welfare, and the excess of each over a baseline's."""

    def __init__(
        self, sums: BlockSums, baseline: BlockSums, with_quantiles: bool, first_draw: int = 0
    ) -> None:
        figures = np.vstack([sums.draws, sums.draws - baseline.draws])
        self.count = figures.shape[1]
        self.mean = figures.mean(axis=1)
        self.squared_deviations = ((figures - self.mean[:, None]) ** 2).sum(axis=1)
        self.totals = {name: total.copy() for name, total in sums.totals.items()}
        group = (first_draw + np.arange(self.count)) % GROUPS
        self.group_revenue = np.bincount(group, sums.draws[0], GROUPS)
        self.buckets = _buckets(sums.draws[0]) if with_quantiles else {}
        """For each bucket of revenues, how many fell into it and the least of them."""

    def add(self, other: Tally) -> None:
        """Take in the tally of further draws."""
        count = self.count + other.count
        shift = other.mean - self.mean
        between = shift**2 * self.count * other.count / count
        self.squared_deviations += other.squared_deviations + between
        self.mean += shift * other.count / count
        self.count = count
        self.group_revenue += other.group_revenue
        for name, total in other.totals.items():
            self.totals[name] += total
        for key, (added, least_added) in other.buckets.items():
            had, least = self.buckets.get(key, (0, least_added))
            self.buckets[key] = had + added, min(least, least_added)

    def estimate(
        self, market: Market, quantiles: Sequence[float], equilibrium: Equilibrium | None = None
    ) -> Estimate:
        """The means so far, with their standard errors and some quantiles of the revenue."""
        errors = np.sqrt(self.squared_deviations / (self.count - 1) / self.count)
        means = {name: total / self.count for name, total in self.totals.items()}
        expectation = Expectation(
            revenue=float(self.mean[0]),
            welfare=float(self.mean[1]),
            revenue_se=float(errors[0]),
            welfare_se=float(errors[1]),
            samples=self.count,
            quantiles=self._revenue_at(quantiles),
            means=Means(market=market, **means),
            equilibrium=equilibrium,
        )
        full_turns, left_over = divmod(self.count, GROUPS)
        group_sizes = full_turns + (np.arange(GROUPS) < left_over)
        has_draws = group_sizes > 0
        return Estimate(
            expectation,
            difference=self.mean[2:],
            difference_se=errors[2:],
            revenue_by_group=self.group_revenue[has_draws] / group_sizes[has_draws],
        )

    def _revenue_at(self, quantiles: Sequence[float]) -> dict[float, float]:
        rising = sorted(self.buckets.values(), key=lambda bucket: bucket[1])
        draws_up_to = np.cumsum([count for count, _ in rising])
        revenues = {}
        for quantile in quantiles:
            rank = math.ceil(quantile * self.count - WHOLE_RANK)
            _, revenues[float(quantile)] = rising[draws_up_to.searchsorted(rank)]
        return revenues


def _buckets(revenues: Floats) -> dict[int, tuple[int, float]]:
    rising = np.sort(revenues)
    leading_bits = rising.view(np.int64) >> DROPPED_BITS
    keys, first, counts = np.unique(leading_bits, return_index=True, return_counts=True)
    counts_and_least = zip(counts.tolist(), rising[first].tolist(), strict=True)
    return dict(zip(keys.tolist(), counts_and_least, strict=True))
