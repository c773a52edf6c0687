"""What is publicly known of a request's value."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Self

import numpy as np

from flowauction.base import limits
from flowauction.base.errors import InputError
from flowauction.base.numbers import Number, amount, exact
from flowauction.mechanism.ironing import Ironing, iron


@dataclass(frozen=True, init=False)
class Prior:
    """A finite distribution, held as exact fractions.

    Values may come unsorted, repeated or with zero probability. Probabilities that miss 1 only
    by rounding are rescaled, and `given_total` keeps their sum.
    """

    values: tuple[Fraction, ...]
    probabilities: tuple[Fraction, ...]
    given_total: Fraction = field(compare=False, repr=False)

    def __init__(self, values: Iterable[Number], probabilities: Iterable[Number]) -> None:
        values, probabilities = list(values), list(probabilities)
        if len(values) != len(probabilities):
            raise InputError(
                f"{len(values)} values have {len(probabilities)} probabilities. Give one for each."
            )
        limits.check_size(len(values), limits.SUPPORT, "values in one prior")
        masses: dict[tuple[int, int], Fraction] = {}  # a Fraction is slow to hash
        for value, probability in zip(values, probabilities, strict=True):
            amount(value, "a value")
            if amount(probability, "a probability"):
                key, mass = exact(value).as_integer_ratio(), exact(probability)
                masses[key] = masses[key] + mass if key in masses else mass
        total = sum(masses.values(), Fraction())
        if total != 1 and abs(total - 1) >= _rounding([exact(p) for p in probabilities]):
            raise InputError(
                f"the probabilities add up to {float(total):.10g}, which is further from 1 than "
                "rounding explains. Correct them, or add the missing values."
            )
        rows = sorted((key[0] / key[1], Fraction(*key), mass) for key, mass in masses.items())
        object.__setattr__(self, "values", tuple(value for _, value, _ in rows))
        chances = tuple(mass if total == 1 else mass / total for *_, mass in rows)
        object.__setattr__(self, "probabilities", chances)
        object.__setattr__(self, "given_total", total)

    @classmethod
    def from_samples(cls, bids: Iterable[Number], grid: Iterable[Number] | None = None) -> Self:
        """The frequencies of past bids, each rounded down to the `grid` if there is one."""
        values = [amount(bid, "a past bid") for bid in bids]
        if not values:
            raise InputError("there are no past bids. Give at least one.")
        if grid is not None:
            points = _points(grid)
            values = [points[max(bisect_right(points, value) - 1, 0)] for value in values]
        counts = Counter(values)
        return cls(counts, [Fraction(count, len(values)) for count in counts.values()])

    @classmethod
    def from_distribution(cls, distribution: Any, grid: Iterable[Number]) -> Self:
        """A frozen SciPy distribution, rounded down to the `grid` as bids are."""
        points = _points(grid)
        with np.errstate(all="ignore"):
            below = distribution.cdf(np.nextafter(points[1:] or points, -np.inf))
        if np.isnan(below).any():
            raise InputError(
                "SciPy does not accept these parameters. Check them against its manual."
            )
        # Twelve decimals: what the cdf's rounding leaves in a flat stretch must not become a value.
        steps = np.maximum.accumulate(np.rint(below[: len(points) - 1] * 10**12))
        return cls(points, [Fraction(int(k), 10**12) for k in np.diff([0, *steps, 10**12])])

    def iron(self, alpha: float = 1.0, beta: float | None = None) -> Ironing:
        """The budgets for the objective α·revenue + β·welfare; β is 1 − α unless given."""
        return iron(self.values, self.probabilities, *weights(alpha, beta))


def _points(grid: Iterable[Number]) -> list[float]:
    points = sorted({amount(point, "a point of the grid") for point in grid})
    if not points:
        raise InputError("the grid is empty. Give at least one price.")
    return points


def weights(alpha: float, beta: float | None) -> tuple[Fraction, Fraction]:
    """The exact weights of revenue and welfare."""
    amount(alpha, "alpha")
    if beta is None:
        if alpha > 1:
            raise InputError(
                f"alpha is {alpha}, out of range. Give a number from 0 (welfare) to 1 (revenue)."
            )
        return exact(alpha), 1 - exact(alpha)
    if amount(beta, "beta") == alpha == 0:
        raise InputError("alpha and beta are both 0. Give weight to revenue or to welfare.")
    return exact(alpha), exact(beta)


def _rounding(probabilities: list[Fraction]) -> Fraction:
    """How far the sum can miss 1 when each term is rounded to the decimals that they show."""
    for decimals in range(12):
        if all(10**decimals % p.denominator == 0 for p in probabilities):
            worst = Fraction(len(probabilities), 2 * 10**decimals)
            return max(min(worst, Fraction(21, 1000)), Fraction(1, 10**5))
    return Fraction(1, 10**5)
