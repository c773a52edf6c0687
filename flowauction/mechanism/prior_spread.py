"""Priors that may be wrong: widening one, and testing one on bids that it has not seen."""

import math
from collections.abc import Sequence
from functools import lru_cache
from types import SimpleNamespace

import numpy as np
from scipy.special import ndtr

from flowauction.base.arrays import Floats
from flowauction.mechanism.prior import Prior

STEP, MOST_POINTS, TAILS, FOLDS = 0.01, 500, 3.5, 5


@lru_cache(1024)
def spread_out(prior: Prior, spread: float) -> Prior:
    """Its values times a log-normal factor of median 1, on a grid in steps of about 1%."""
    values, chances = np.array([prior.values, prior.probabilities], dtype=float)
    if not (spread and values.any()):
        return prior
    positive = values > 0
    logs = np.log(values[positive])
    low, high = logs[0] - TAILS * spread, logs[-1] + TAILS * spread
    count = min(math.ceil((high - low) / min(STEP, spread / 4)) + 1, MOST_POINTS)
    grid = [float(f"{point:.5g}") for point in np.exp(np.linspace(low, high, count))]

    def cdf(points: Floats) -> Floats:
        below = [ndtr((math.log(x) - logs) / spread) @ chances[positive] for x in points]
        return np.asarray(chances[~positive].sum() + np.array(below))

    return Prior.from_distribution(SimpleNamespace(cdf=cdf), grid + [0.0] * (not positive.all()))


def held_out(bids: Sequence[float], grid: Sequence[float] | None) -> float | None:
    """What the best single price earns on bids that did not set it, as a part of its promise.

    Each fifth of the bids is held out in turn. None if there are too few to tell.
    """
    past, promised, earned = np.array(bids), 0.0, 0.0
    for fold in range(FOLDS if len(past) >= FOLDS else 0):
        unseen = np.arange(len(past)) * FOLDS // len(past) == fold
        prices = np.unique(past[~unseen] if grid is None else np.array(grid, dtype=float))
        seen, fresh = (
            prices * (1 - np.sort(own).searchsorted(prices) / len(own))
            for own in (past[~unseen], past[unseen])
        )
        promised += seen.max() * unseen.sum()
        earned += fresh[seen.argmax()] * unseen.sum()
    return earned / promised if promised else None
