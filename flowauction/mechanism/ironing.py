"""Virtual values (13, 22) and their ironing (Lemma 5), in exact arithmetic.

Ironing is isotonic regression weighted by the probabilities. It is done here on integers, not
with SciPy's floating-point routine, because budgets that are equal or zero have to stay so.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from flowauction.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Ironing:
    """A prior's budgets, with an entry for each of its values."""

    virtual: Floats
    """α·φ + β·v, before ironing."""
    ironed: Floats
    tau: Floats
    """`tau[k]` is the paper's τ(k, k−1): the multiplier of monotonicity from value k−1 to k."""
    intervals: tuple[tuple[float, float], ...]
    """The lowest and highest value of each stretch that ironing flattened."""


def iron(
    values: Sequence[Fraction], probabilities: Sequence[Fraction], alpha: Fraction, beta: Fraction
) -> Ironing:
    """Iron the given values, which may be the upper part of a support."""
    v, value_unit = _integers(values)
    f, mass_unit = _integers(probabilities)
    (a, b), weight_unit = _integers([alpha, beta])
    unit = value_unit * weight_unit

    # Probability times virtual value, which needs no division.
    moments, above = [], sum(f)
    for value, following, mass in zip(v, [*v[1:], 0], f, strict=True):
        above -= mass
        moments.append((a + b) * value * mass - a * (following - value) * above)

    ironed, tau, intervals = np.empty(len(v)), np.zeros(len(v)), []
    for first, stop, moment, mass in _pool(moments, f):
        ironed[first:stop] = moment / (mass * unit)
        excess = 0
        for k in range(first + 1, stop):
            excess += moments[k - 1] * mass - moment * f[k - 1]
            tau[k] = excess / (mass * unit * mass_unit)
        if stop - first > 1:
            intervals.append((float(values[first]), float(values[stop - 1])))
    virtual = np.array([moment / (mass * unit) for moment, mass in zip(moments, f, strict=True)])
    return Ironing(virtual, ironed, tau, tuple(intervals))


def _pool(moments: list[int], masses: list[int]) -> list[tuple[int, int, int, int]]:
    """Merge neighbours until the means no longer fall: (first, stop, moment, mass) per block."""
    blocks: list[tuple[int, int, int, int]] = []
    for k, (moment, mass) in enumerate(zip(moments, masses, strict=True)):
        first = k
        while blocks and blocks[-1][2] * mass > moment * blocks[-1][3]:
            first, _, lower_moment, lower_mass = blocks.pop()
            moment, mass = moment + lower_moment, mass + lower_mass
        blocks.append((first, k + 1, moment, mass))
    return blocks


def _integers(fractions: Sequence[Fraction]) -> tuple[list[int], int]:
    unit = math.lcm(*(x.denominator for x in fractions))
    return [x.numerator * (unit // x.denominator) for x in fractions], unit
