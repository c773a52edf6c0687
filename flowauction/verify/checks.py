"""The record of a check."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.mechanism.problem import Problem

Fault = tuple[Floats, Callable[[int], str]]
"""Relative residuals, and the words for the one at an index."""


@dataclass(frozen=True)
class Check:
    """The largest relative residual of one condition. `fault` words it if it is too large."""

    name: str
    residual: float
    tolerance: float
    fault: str = ""

    @property
    def ok(self) -> bool:
        return self.residual <= self.tolerance

    def record(self) -> dict[str, object]:
        return vars(self) | {"ok": self.ok}


def tolerance_for(problem: Problem) -> float:
    return 1e-6 if problem.convex or problem.discrete or problem.routing else 1e-8


def worst(name: str, tolerance: float, faults: Iterable[Fault]) -> Check:
    """NaN counts as an infinite residual."""
    found = Check(name, 0.0, tolerance)
    for residuals, words in faults:
        residuals = np.where(np.isnan(residuals), np.inf, residuals).ravel()
        if residuals.size and (residual := float(residuals.max())) > found.residual:
            fault = words(int(residuals.argmax())) if residual > tolerance else ""
            found = Check(name, residual, tolerance, fault)
    return found
