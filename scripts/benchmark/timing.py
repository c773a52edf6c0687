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
WITH_BYTECODE = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
"""An ordinary install has its bytecode. Without it, Python compiles every library each time."""
CALLS_IN_A_ROW = 20


def timed(*works: Callable[[], object], repeats: int = 7) -> np.ndarray:
    """The median seconds of each. They take turns, so that a busy machine slows all alike."""
    times = np.zeros((repeats, len(works)))
    for run, k in np.ndindex(times.shape):
        start = time.perf_counter()
        works[k]()
        times[run, k] = time.perf_counter() - start
    return np.median(times, axis=0)


def in_a_row(work: Callable[[], object]) -> Callable[[], object]:
    """Short work, done CALLS_IN_A_ROW times. One call would mostly time the processor's caches."""
    return lambda: [work() for _ in range(CALLS_IN_A_ROW)]


def each_of_many(work: Callable[[], object]) -> float:
    """The seconds for one call of some short work."""
    return timed(in_a_row(work), repeats=3)[0] / CALLS_IN_A_ROW


def agree(ours: object, theirs: object) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-6)


def numbers_from(script: str, *arguments: object, **environment: str) -> list[float]:
    command = [sys.executable, HERE / script, *map(str, arguments)]
    printed = subprocess.check_output(command, env=os.environ | environment)
    return [float(word) for word in printed.split()]
