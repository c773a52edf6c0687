"""Running the kernel as plain Python, so that a first, small auction need not wait for Numba.

It is the same code with the same arithmetic, and so gives the same bits. It is some hundred times
as slow, so it serves only until compiling is the quicker way.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from flowauction.base.watch import Watch
from flowauction.engines.buyin.jit import is_compiled

LARGEST_SIZE = 1000
"""Plain Python clears so many requests and entries of the matrix in a fraction of a second."""
PATIENCE = 3.0
"""After so many seconds in plain Python, a process is taken to have much more work to come."""


class SmallWorkFirst:
    """Calls an entry point: as plain Python while it is not compiled, and the work is small."""

    def __init__(self, entry: Callable[..., bool]) -> None:
        self._entry: Any = entry
        self._seconds_interpreted = 0.0

    def __call__(self, size: int, *arguments: Any) -> bool:
        """The entry point's answer. `size` counts requests and matrix entries, in all profiles."""
        is_small = size <= LARGEST_SIZE and self._seconds_interpreted < PATIENCE
        if not is_small or is_compiled(self._entry):
            return bool(self._entry(*arguments))
        began = time.monotonic()
        with np.errstate(all="ignore"):  # compiled code, too, divides by 0 without a word
            answer = bool(self._entry.py_func(*arguments))
        seconds = time.monotonic() - began
        self._seconds_interpreted += seconds
        Watch.excuse(seconds)
        return answer
