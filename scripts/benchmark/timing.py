"""Timing, and running a script in a process of its own."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
Rows = Iterator[list[object]]


def timed(*works: Callable[[], object], repeats: int = 7) -> np.ndarray:
    """The median seconds of each. They take turns, so that a busy machine slows all alike."""
    times = np.zeros((repeats, len(works)))
    for run, k in np.ndindex(times.shape):
        start = time.perf_counter()
        works[k]()
        times[run, k] = time.perf_counter() - start
    return np.median(times, axis=0)


def agree(ours: object, theirs: object) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-6)


def numbers_from(script: str, *arguments: object, **environment: str) -> list[float]:
    command = [sys.executable, HERE / script, *map(str, arguments)]
    printed = subprocess.check_output(command, env=os.environ | environment)
    return [float(word) for word in printed.split()]
