"""Names for the array types, and what NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def ranges(first: Ints, stop: Ints) -> Ints:
    """The numbers of each range, one range after another."""
    size = stop - first
    steps = np.repeat(stop - np.cumsum(size, dtype=size.dtype), size)
    steps += np.arange(len(steps), dtype=steps.dtype)
    return steps
