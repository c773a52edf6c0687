"""What is checked, and the record of a check."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.watch import Watch
from flowauction.constraints.constraint import Fault, Solution
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.verify.proof import Proof

POLYTOPE_TOLERANCE = 1e-8
"""The largest residual that passes, where listed rows are the only constraints."""
GENERAL_TOLERANCE = 1e-6
"""The same with any other constraint, whose optimum HiGHS finds only to its own tolerances."""


class Claim(NamedTuple):
    """What a result says of itself."""

    budget: Floats
    """Per unit of flow, by the rule and the result's bids."""
    solution: Solution
    surplus: Floats
    """The dual of each request's demand, per unit of flow."""
    payment: Floats
    proof: Proof | None = None
    """With discrete choices, its certificate. Without one, HiGHS has to search."""

    @property
    def finite_budget(self) -> Floats:
        """The budgets, with 0 for each request that takes no part."""
        return np.where(np.isfinite(self.budget), self.budget, 0.0)


@dataclass(frozen=True)
class Check:
    """One condition that a result has to meet, and how nearly it does."""

    name: str
    """The condition, such as "primal feasibility"."""
    residual: float
    """The most by which it is missed anywhere, as a part of the size of what is compared."""
    tolerance: float
    """The largest residual that passes."""
    fault: str = ""
    """What is wrong, in words, if the residual is too large."""

    @property
    def ok(self) -> bool:
        """Whether the condition holds within its tolerance."""
        return self.residual <= self.tolerance

    def record(self) -> dict[str, object]:
        """The check as a row of JSON."""
        return vars(self) | {"ok": self.ok}


class BySolving(NamedTuple):
    """A check that is still to be run. It takes some time, and so may not finish."""

    name: str
    run: Callable[[Watch], Check]
    covers_all: bool = True
    """False if it tests only some of the winners."""


def tolerance_for(feasible: FeasibleSet) -> float:
    """The largest relative residual that passes a check on a feasible set."""
    return POLYTOPE_TOLERANCE if feasible.polytope else GENERAL_TOLERANCE


def fault_of(residuals: Floats | float, words: str) -> Fault:
    """A fault that has the same words whichever of its residuals is largest."""
    return Fault(np.atleast_1d(residuals), lambda _: words)


def worst(name: str, tolerance: float, faults: Iterable[Fault]) -> Check:
    """The check that goes by the largest residual of some faults. NaN counts as infinite."""
    check = Check(name, residual=0.0, tolerance=tolerance)
    for residuals, words in faults:
        residuals = np.where(np.isnan(residuals), np.inf, residuals).ravel()
        residual = float(residuals.max(initial=0.0))
        if residual > check.residual:
            fault = words(int(residuals.argmax())) if residual > tolerance else ""
            check = Check(name, residual=residual, tolerance=tolerance, fault=fault)
    return check
