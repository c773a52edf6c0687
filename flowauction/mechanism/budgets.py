"""Every request's values and budgets, as flat arrays."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.tolerances import LAST_DIGIT
from flowauction.mechanism.ironing import iron
from flowauction.mechanism.prior import Prior

ABSENT = -np.inf
"""The budget of a request that takes no part."""
ABSTAINS = -1
"""The level of a blank bid, or one below the support."""


class Budgets(NamedTuple):
    """A table with an entry for each value of each prior. An entry's number is called its *level*.

    Request i has the levels `first[i]:stop[i]`, in rising order of value. Requests with the same
    prior and reserve share them. Values and budgets are in the terms of the bids.
    """

    first: Ints
    stop: Ints
    per_unit: Floats
    """For each request, the factor that makes its values and budgets per unit of flow."""
    value: Floats
    probability: Floats
    cumulative: Floats
    """The probability of this value or a lower one."""
    virtual: Floats
    """φ for revenue alone, not ironed: the mean of φ times share is the mean payment."""
    budget: Floats
    """The ironed virtual value for the objective, or ABSENT below the reserve."""
    tau: Floats
    """The multiplier of monotonicity, from the value before to this one."""

    def levels(self, bids: Floats) -> Ints:
        """The level that each bid rounds down to, for one profile or for a row of each."""
        reach = bids * (1 + LAST_DIGIT)
        # A binary search for all bids at once, in steps of falling powers of 2.
        level = self.first - 1
        for power in reversed(range(int((self.stop - self.first).max(initial=1)).bit_length())):
            higher = np.minimum(level + (1 << power), self.stop - 1)
            level = np.where(self.value.take(higher) <= reach, higher, level)
        return np.where(level >= self.first, level, ABSTAINS)

    def levels_of(self, request: int) -> slice:
        """All the levels of one request."""
        return slice(self.first[request], self.stop[request])

    @property
    def shape(self) -> tuple[int, ...]:
        """Each request's number of values."""
        return tuple((self.stop - self.first).tolist())

    def profiles(self, start: int, stop: int) -> Ints:
        """The levels of a range of all profiles, in which the last request's vary fastest."""
        number = np.arange(start, stop)
        levels = np.tile(self.first, (stop - start, 1))
        for i in np.flatnonzero(self.stop - self.first > 1)[::-1]:
            number, digit = np.divmod(number, self.stop[i] - self.first[i])
            levels[:, i] += digit
        return levels

    def worth(self, levels: Ints) -> Floats:
        """The values per unit of flow at some levels; 0 for a request that abstains."""
        return self.per_unit_at(self.value, levels, abstaining=0.0)

    def at(self, levels: Ints) -> Floats:
        """The budgets per unit of flow, for one profile of levels or for a row of each."""
        return self.per_unit_at(self.budget, levels, abstaining=ABSENT)

    def per_unit_at(self, column: Floats, levels: Ints, abstaining: float) -> Floats:
        """A column of the table at some levels, per unit of flow."""
        per_unit: Floats = column.take(levels)
        per_unit *= self.per_unit
        if levels.min(initial=0) == ABSTAINS:
            per_unit[levels == ABSTAINS] = abstaining
        return per_unit


def tabulate(
    priors: Sequence[Prior], per_unit: Floats, least_bid: Floats, weights: tuple[Fraction, Fraction]
) -> Budgets:
    """Iron each request's prior from its `least_bid` up. Its lower values are never served."""
    values_of_prior: dict[int, Floats] = {}
    first_level: dict[tuple[int, int], int] = {}  # by prior and number of barred values
    blocks = [np.empty((6, 0))]
    levels = 0
    first, stop = np.empty((2, len(priors)), dtype=np.int64)
    for i, (prior, least) in enumerate(zip(priors, least_bid.tolist(), strict=True)):
        if id(prior) not in values_of_prior:
            values_of_prior[id(prior)] = np.array(prior.values, dtype=float)
        values = values_of_prior[id(prior)]
        barred = int(values.searchsorted(least * (1 - LAST_DIGIT))) if least else 0
        if (id(prior), barred) not in first_level:
            first_level[id(prior), barred] = levels
            blocks.append(_columns(prior, values, barred, weights))
            levels += len(values)
        first[i] = first_level[id(prior), barred]
        stop[i] = first[i] + len(values)
    value, probability, cumulative, virtual, budget, tau = np.concatenate(blocks, axis=1)
    return Budgets(
        first=first,
        stop=stop,
        per_unit=per_unit,
        value=value,
        probability=probability,
        cumulative=cumulative,
        virtual=virtual,
        budget=budget,
        tau=tau,
    )


def _columns(
    prior: Prior, values: Floats, barred: int, weights: tuple[Fraction, Fraction]
) -> Floats:
    """The six columns of `Budgets` for one prior whose first `barred` values are never served."""
    probability = np.array(prior.probabilities, dtype=float)
    budget = np.full(len(values), ABSENT)
    tau = np.zeros(len(values))
    if barred < len(values):
        ironing = iron(prior.values[barred:], prior.probabilities[barred:], *weights)
        budget[barred:] = ironing.ironed
        tau[barred:] = ironing.tau
    return np.array([values, probability, probability.cumsum(), prior.iron().virtual, budget, tau])
