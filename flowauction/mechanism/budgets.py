"""Every request's values and budgets, as flat arrays."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.mechanism.ironing import iron
from flowauction.mechanism.prior import Prior

ABSENT = -np.inf
"""The budget of a request that takes no part."""
ABSTAINS = -1
"""The level of a blank bid, or one below the support."""
ROUNDING = 1e-15
"""A bid this close below a value, or a reserve, reaches it."""


class Budgets(NamedTuple):
    """Request i owns the entries `first[i]:stop[i]`, which are called its levels.

    Requests with the same prior share entries. Values and budgets are in the terms of the bids;
    times `per_unit[i]` they are per unit of flow.
    """

    first: Ints
    stop: Ints
    per_unit: Floats
    value: Floats
    probability: Floats
    cumulative: Floats
    virtual: Floats
    """φ for revenue alone, not ironed: the mean of φ times share is the mean payment."""
    budget: Floats
    tau: Floats

    def levels(self, bids: Floats) -> Ints:
        """Round each bid down to its support, for one profile or for a row of each."""
        low, high = (np.broadcast_to(end, bids.shape).flatten() for end in (self.first, self.stop))
        while (open_ := np.flatnonzero(low < high)).size:
            middle = (low[open_] + high[open_]) // 2
            reached = self.value[middle] <= bids.ravel()[open_] * (1 + ROUNDING)
            low[open_[reached]] = middle[reached] + 1
            high[open_[~reached]] = middle[~reached]
        above = low.reshape(bids.shape)
        return np.where(above > self.first, above - 1, ABSTAINS)

    @property
    def shape(self) -> tuple[int, ...]:
        """Each request's number of values."""
        return tuple((self.stop - self.first).tolist())

    def profiles(self, start: int, stop: int) -> Ints:
        """The levels of a range of all profiles, in which the last request's vary fastest."""
        number, levels = np.arange(start, stop), np.tile(self.first, (stop - start, 1))
        for i in np.flatnonzero(self.stop - self.first > 1)[::-1]:
            number, step = np.divmod(number, self.stop[i] - self.first[i])
            levels[:, i] += step
        return levels

    def worth(self, levels: Ints) -> Floats:
        """The values per unit of flow; 0 for a request that abstains."""
        return self.per_unit_at(self.value, levels, 0.0)

    def at(self, levels: Ints) -> Floats:
        """The budgets per unit of flow, for one profile of levels or for a row of each."""
        return self.per_unit_at(self.budget, levels, ABSENT)

    def per_unit_at(self, table: Floats, levels: Ints, abstaining: float) -> Floats:
        found: Floats = table.take(levels)
        found *= self.per_unit
        if levels.min(initial=0) == ABSTAINS:
            found[levels == ABSTAINS] = abstaining
        return found


def tabulate(
    priors: Sequence[Prior], per_unit: Floats, least: Floats, weights: tuple[Fraction, Fraction]
) -> Budgets:
    """Iron each request's prior over its values from `least` up; the others are never served."""
    supports: dict[int, Floats] = {}
    known: dict[tuple[int, int], int] = {}
    blocks, size = [np.empty((6, 0))], 0
    first, stop = np.empty((2, len(priors)), dtype=np.int64)
    for i, (prior, floor) in enumerate(zip(priors, least.tolist(), strict=True)):
        if id(prior) not in supports:
            supports[id(prior)] = np.array(prior.values, dtype=float)
        values = supports[id(prior)]
        barred = int(values.searchsorted(floor * (1 - ROUNDING))) if floor else 0
        if (id(prior), barred) not in known:
            known[id(prior), barred] = size
            blocks.append(_block(prior, values, barred, weights))
            size += len(values)
        first[i] = known[id(prior), barred]
        stop[i] = first[i] + len(values)
    return Budgets(first, stop, per_unit, *np.concatenate(blocks, axis=1))


def _block(prior: Prior, values: Floats, barred: int, weights: tuple[Fraction, Fraction]) -> Floats:
    probability = np.array(prior.probabilities, dtype=float)
    budget, tau = np.full(len(values), ABSENT), np.zeros(len(values))
    if barred < len(values):
        ironing = iron(prior.values[barred:], prior.probabilities[barred:], *weights)
        budget[barred:], tau[barred:] = ironing.ironed, ironing.tau
    return np.array([values, probability, probability.cumsum(), prior.iron().virtual, budget, tau])
