"""Drawing values from the priors.

A value depends only on the seed, the draw's number and the request's place. So any split of the
draws over threads or machines gives the same values, and every rule faces the same ones.
"""

import numpy as np

from flowauction.base.arrays import Ints
from flowauction.engines.buyin.jit import entry_point, inlined, kernel
from flowauction.mechanism.budgets import Budgets

MANTISSA_BITS = 53
"""So many of the generator's 64 bits fit in a float."""
UNIFORM_SPACING = 2.0**-MANTISSA_BITS
"""The factor that turns those bits into a number from 0 up to 1."""
COUNTED_LEVELS = 16
"""Bisection stops at so many levels. Counting those is faster, as it has nothing to mispredict."""


@entry_point
def draw_levels(budgets: Budgets, seed: int, first: int, levels: Ints) -> None:
    """Fill each row of `levels` with a random profile, starting from draw number `first`."""
    for row in range(len(levels)):
        stream = _splitmix(_splitmix(np.uint64(seed), 0), first + row)
        for request in range(levels.shape[1]):
            bits = _splitmix(stream, request) >> np.uint64(64 - MANTISSA_BITS)
            uniform = np.int64(bits) * UNIFORM_SPACING
            levels[row, request] = _quantile_level(budgets, request, uniform)


@inlined
def _quantile_level(budgets: Budgets, request: int, probability: float) -> int:
    """A request's lowest level whose cumulative probability exceeds the given one."""
    low: int = budgets.first[request]
    size = budgets.stop[request] - low
    while size > COUNTED_LEVELS:
        half = size >> 1
        low += half * (budgets.cumulative[low + half - 1] <= probability)  # branch-free
        size -= half
    levels_below = 0
    for k in range(size - 1):
        # Branch-free, and an unsigned index spares Numba the test for a negative one.
        levels_below += budgets.cumulative[np.uint64(low + k)] <= probability
    return low + levels_below


@kernel
def _splitmix(state: np.uint64, steps: int) -> np.uint64:
    """The output of the SplitMix64 generator, `steps` outputs on from `state`.

    The multipliers and shifts are that generator's published ones.
    """
    z = state + np.uint64(steps + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))
