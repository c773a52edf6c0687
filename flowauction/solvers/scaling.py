"""Units for the numbers that go to a solver, whose tolerances are absolute."""

import math

import numpy as np

from flowauction.base.arrays import Floats


def unit_for(numbers: Floats, largest: float) -> float:
    """The unit in which the largest of some numbers is about `largest`.

    It is a power of two, so dividing by it rounds nothing.
    """
    top = float(np.abs(numbers).max(initial=0.0))
    if not top:
        return 1.0
    return 2.0 ** math.ceil(math.log2(top / largest))
