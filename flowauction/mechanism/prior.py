"""What is publicly known of a request's value."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Self

import numpy as np

from flowauction.base import limits
from flowauction.base.arguments import as_list
from flowauction.base.errors import InputError
from flowauction.base.numbers import Number, amount, exact, show
from flowauction.mechanism.ironing import Ironing, iron

CDF_STEPS = 10**12
"""A cdf is rounded to twelve decimals, lest its noise in a flat stretch become a value."""
LEAST_ROUNDING = Fraction(1, 10**5)
MOST_ROUNDING = Fraction(21, 1000)
"""Probabilities may always miss 1 by the least, and never by the most, whatever their decimals."""
MOST_VALUES_SHOWN = 10


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A finite distribution of a request's value, held as exact fractions.

    `values` may come unsorted, repeated or with zero probability. `probabilities` that miss 1 only
    by rounding are rescaled, and `given_total` keeps their sum.
    """

    values: tuple[Fraction, ...]
    probabilities: tuple[Fraction, ...]
    given_total: Fraction = field(compare=False, repr=False)

    def __init__(self, values: Iterable[Number], probabilities: Iterable[Number]) -> None:
        values = as_list(values, "values")
        probabilities = as_list(probabilities, "probabilities")
        if len(values) != len(probabilities):
            raise InputError(
                f"{len(values)} values have {len(probabilities)} probabilities. Give one for each."
            )
        limits.check_size(len(values), limits.SUPPORT, "values in one prior")
        masses = _masses(values, probabilities)
        total = sum((mass for _, mass in masses), Fraction())
        if total != 1:
            _check_total(total, probabilities)
            masses = [(value, mass / total) for value, mass in masses]
        object.__setattr__(self, "values", tuple(value for value, _ in masses))
        object.__setattr__(self, "probabilities", tuple(mass for _, mass in masses))
        object.__setattr__(self, "given_total", total)

    def __repr__(self) -> str:
        if len(self.values) > MOST_VALUES_SHOWN:
            lowest, highest = show(float(self.values[0])), show(float(self.values[-1]))
            return f"<Prior: {len(self.values):,} values from {lowest} to {highest}>"
        values = [float(value) for value in self.values]
        return f"Prior({values}, {[float(chance) for chance in self.probabilities]})"

    @classmethod
    def from_samples(cls, bids: Iterable[Number], grid: Iterable[Number] | None = None) -> Self:
        """The frequencies of past bids, each rounded down to the `grid` if there is one."""
        values = [amount(bid, "a past bid") for bid in as_list(bids, "bids")]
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
        if not callable(getattr(distribution, "cdf", None)):
            raise InputError(
                f"distribution is {distribution!r:.60}. Give one such as scipy.stats.norm(5, 1)."
            )
        points = _points(grid)
        with np.errstate(all="ignore"):
            below = distribution.cdf(np.nextafter(points[1:] or points, -np.inf))
        if np.isnan(below).any():
            raise InputError(
                "SciPy does not accept these parameters. Check them against its manual."
            )
        cumulative = np.maximum.accumulate(np.rint(below[: len(points) - 1] * CDF_STEPS))
        masses = np.diff([0, *cumulative, CDF_STEPS])
        return cls(points, [Fraction(int(mass), CDF_STEPS) for mass in masses])

    def iron(self, alpha: float = 1.0, beta: float | None = None) -> Ironing:
        """The budgets for the objective α·revenue + β·welfare; β is 1 − α unless given."""
        return iron(self.values, self.probabilities, *weights(alpha, beta))


def _points(grid: Iterable[Number]) -> list[float]:
    points = sorted({amount(point, "a point of the grid") for point in as_list(grid, "grid")})
    if not points:
        raise InputError("the grid is empty. Give at least one price.")
    return points


def weights(alpha: float, beta: float | None) -> tuple[Fraction, Fraction]:
    """The exact weights of revenue and welfare in the objective. β is 1 − α unless given."""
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


def _masses(values: list[Number], probabilities: list[Number]) -> list[tuple[Fraction, Fraction]]:
    """Each distinct value that has any probability, with that, in rising order."""
    by_ratio: dict[tuple[int, int], Fraction] = {}  # a Fraction is slow to hash, and to compare
    for value, probability in zip(values, probabilities, strict=True):
        amount(value, "a value")
        if amount(probability, "a probability"):
            ratio = exact(value).as_integer_ratio()
            mass = exact(probability)
            by_ratio[ratio] = by_ratio[ratio] + mass if ratio in by_ratio else mass
    rising = sorted((p / q, Fraction(p, q), mass) for (p, q), mass in by_ratio.items())
    return [(value, mass) for _, value, mass in rising]


def _check_total(total: Fraction, probabilities: list[Number]) -> None:
    if abs(total - 1) >= _rounding([exact(probability) for probability in probabilities]):
        raise InputError(
            f"the probabilities add up to {float(total):.10g}, which is further from 1 than "
            "rounding explains. Correct them, or add the missing values."
        )


def _rounding(probabilities: list[Fraction]) -> Fraction:
    """How far the sum can miss 1 when each term is rounded to the decimals that they show."""
    for decimals in range(12):
        if all(10**decimals % p.denominator == 0 for p in probabilities):
            worst = Fraction(len(probabilities), 2 * 10**decimals)
            return max(min(worst, MOST_ROUNDING), LEAST_ROUNDING)
    return LEAST_ROUNDING
