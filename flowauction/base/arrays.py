"""Names for the array types, and what NumPy lacks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def ranges(first: Ints, stop: Ints) -> Ints:
    """The numbers from each `first` up to its `stop`, one range after another."""
    size = stop - first
    steps = np.repeat(stop - np.cumsum(size, dtype=size.dtype), size)
    steps += np.arange(len(steps), dtype=steps.dtype)
    return steps


def relative(excess: Floats, size: Floats) -> Floats:
    """Each excess as a part of its size. Where the size is 0, the excess counts as it is."""
    return excess / np.where(size > 0, size, 1.0)


def changed(numbers: Floats, place: int, number: float) -> Floats:
    """A copy of `numbers` with another number at one place."""
    copy = numbers.copy()
    copy[place] = number
    return copy


def columns_of(matrix: csr_array, row: int) -> Ints:
    """The columns in which one row of a sparse matrix has an entry."""
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
