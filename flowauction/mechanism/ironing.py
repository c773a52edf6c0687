"""Virtual values (13, 22) and their ironing (Lemma 5), in exact arithmetic.

Ironing is isotonic regression weighted by the probabilities. It is done here on integers, not
with SciPy's floating-point routine, because budgets that are equal or zero have to stay so.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.reprs import brief


@dataclass(frozen=True, eq=False, repr=False)
class Ironing:
    """A prior's budgets, with an entry for each of its values."""

    virtual: Floats
    """α·φ + β·v, before ironing."""
    ironed: Floats
    """The budgets: the virtual values, flattened where they would fall."""
    tau: Floats
    """`tau[k]` is the paper's τ(k, k−1): the multiplier of monotonicity from value k−1 to k."""
    intervals: tuple[tuple[float, float], ...]
    """The lowest and highest value of each stretch that ironing flattened."""

    def __repr__(self) -> str:
        return (
            f"<Ironing: budgets {brief(self.ironed.tolist())}, intervals {brief(self.intervals)}>"
        )


class _Block(NamedTuple):
    """Neighbouring values that share one ironed value, which is `moment` / `mass`."""

    first: int
    stop: int
    moment: int
    mass: int


def iron(
    values: Sequence[Fraction], probabilities: Sequence[Fraction], alpha: Fraction, beta: Fraction
) -> Ironing:
    """The budgets of some rising values, which may be only the upper part of a prior's."""
    v, value_unit = _integers(values)
    f, mass_unit = _integers(probabilities)
    (a, b), weight_unit = _integers([alpha, beta])
    unit = value_unit * weight_unit

    # A moment is probability times virtual value, which needs no division.
    moments = []
    mass_above = sum(f)
    for value, next_value, mass in zip(v, [*v[1:], 0], f, strict=True):
        mass_above -= mass
        moments.append((a + b) * value * mass - a * (next_value - value) * mass_above)

    ironed = np.empty(len(v))
    tau = np.zeros(len(v))
    intervals = []
    for first, stop, moment, mass in _pool_adjacent_violators(moments, f):
        ironed[first:stop] = moment / (mass * unit)
        excess = 0
        for k in range(first + 1, stop):
            excess += moments[k - 1] * mass - moment * f[k - 1]
            tau[k] = excess / (mass * unit * mass_unit)
        if stop - first > 1:
            intervals.append((float(values[first]), float(values[stop - 1])))
    virtual = np.array([moment / (mass * unit) for moment, mass in zip(moments, f, strict=True)])
    return Ironing(virtual=virtual, ironed=ironed, tau=tau, intervals=tuple(intervals))


def _pool_adjacent_violators(moments: list[int], masses: list[int]) -> list[_Block]:
    """Merge neighbours into blocks until the blocks' means no longer fall."""
    blocks: list[_Block] = []
    for k, (moment, mass) in enumerate(zip(moments, masses, strict=True)):
        first = k
        while blocks and blocks[-1].moment * mass > moment * blocks[-1].mass:
            before = blocks.pop()
            first = before.first
            moment += before.moment
            mass += before.mass
        blocks.append(_Block(first=first, stop=k + 1, moment=moment, mass=mass))
    return blocks


def _integers(fractions: Sequence[Fraction]) -> tuple[list[int], int]:
    """The fractions' numerators over their common denominator, and that."""
    unit = math.lcm(*(x.denominator for x in fractions))
    return [x.numerator * (unit // x.denominator) for x in fractions], unit
