"""Drawing values from the priors.

A value depends only on the seed, the draw's number and the request's place. So any split of the
draws over threads or machines gives the same values, and every rule faces the same ones.
"""

import numpy as np

from flowauction.base.arrays import Ints
from flowauction.engines.buyin.jit import entry, kernel
from flowauction.mechanism.budgets import Budgets


@entry
def draw_levels(budgets: Budgets, seed: int, first: int, levels: Ints) -> None:
    """Fill each row of `levels` with a profile, starting from draw number `first`."""
    for row in range(len(levels)):
        stream = _splitmix(_splitmix(np.uint64(seed), 0), first + row)
        for i in range(levels.shape[1]):
            uniform = np.int64(_splitmix(stream, i) >> np.uint64(11)) * 2.0**-53
            low, size = budgets.first[i], budgets.stop[i] - budgets.first[i]
            while size > 16:
                half = size >> 1
                low += half * (budgets.cumulative[low + half - 1] <= uniform)
                size -= half
            below = 0  # the last few are counted: a search would mispredict at every other step
            for k in range(size - 1):
                below += budgets.cumulative[np.uint64(low + k)] <= uniform
            levels[row, i] = low + below


@kernel
def _splitmix(state: np.uint64, steps: int) -> np.uint64:
    """The output of the SplitMix64 generator, `steps` outputs on from `state`."""
    z = state + np.uint64(steps + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))
