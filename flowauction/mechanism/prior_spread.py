"""Priors that may be wrong: widening one, and testing one on bids that it has not seen."""

import math
from collections.abc import Sequence
from functools import lru_cache
from types import SimpleNamespace

import numpy as np
from scipy.special import ndtr

from flowauction.base.arrays import Floats
from flowauction.mechanism.prior import Prior

GRID_STEP = 0.01
"""Neighbouring values of a widened prior differ by this part, unless there would be too many."""
MOST_POINTS = 500
TAILS = 3.5
"""The grid reaches so many standard deviations beyond the prior's own values."""
FOLDS = 5


@lru_cache(1024)
def spread_out(prior: Prior, spread: float) -> Prior:
    """A prior's values times a log-normal factor of median 1, on a grid in steps of about 1%."""
    values, chances = np.array([prior.values, prior.probabilities], dtype=float)
    if not (spread and values.any()):
        return prior
    positive = values > 0
    logs = np.log(values[positive])
    low = logs[0] - TAILS * spread
    high = logs[-1] + TAILS * spread
    count = min(math.ceil((high - low) / min(GRID_STEP, spread / 4)) + 1, MOST_POINTS)
    grid = [float(f"{point:.5g}") for point in np.exp(np.linspace(low, high, count))]
    if not positive.all():
        grid.append(0.0)

    def cdf(points: Floats) -> Floats:
        below = [ndtr((math.log(x) - logs) / spread) @ chances[positive] for x in points]
        return np.asarray(chances[~positive].sum() + np.array(below))

    return Prior.from_distribution(SimpleNamespace(cdf=cdf), grid)


def held_out(bids: Sequence[float], grid: Sequence[float] | None) -> float | None:
    """What the best single price earns on bids that did not set it, as a part of its promise.

    Each fifth of the bids is held out in turn. None if there are too few to tell.
    """
    if len(bids) < FOLDS:
        return None
    past = np.array(bids)
    promised = earned = 0.0
    for fold in range(FOLDS):
        unseen = np.arange(len(past)) * FOLDS // len(past) == fold
        prices = np.unique(past[~unseen] if grid is None else np.array(grid, dtype=float))
        expected = _revenue_per_bid(prices, past[~unseen])
        promised += expected.max() * unseen.sum()
        earned += _revenue_per_bid(prices, past[unseen])[expected.argmax()] * unseen.sum()
    return earned / promised if promised else None


def _revenue_per_bid(prices: Floats, bids: Floats) -> Floats:
    """Each price, times the part of the bids that reach it."""
    return np.asarray(prices * (1 - np.sort(bids).searchsorted(prices) / len(bids)))
