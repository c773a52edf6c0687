"""The cross-check of a result: which checks it has, and what they show together."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowauction.base.errors import SolverError
from flowauction.base.numbers import show
from flowauction.base.watch import OutOfTime, Watch
from flowauction.mechanism.problem import Problem
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, tolerance_for, worst
from flowauction.verify.kkt import Claim, conditions
from flowauction.verify.optimum import Optimiser

_TITLE = "The cross-check of the finished result"
_SHOWN_WITHOUT_CHOICES = "the KKT conditions hold, and HiGHS finds the same optimum"
_SHOWN_WITH_CHOICES = (
    "HiGHS proves the same optimum, and the prices meet the KKT conditions with the "
    "discrete choices fixed"
)
AGREEMENT = "agreement with HiGHS"
PART_OF_A_CHOICE = 0.1
"""A gap fails if it is more than this part of what the smallest discrete choice is worth."""
FINEST_GAP = 1e-9
"""HiGHS finds an optimum to this part of it."""
LEAST_SIZE = 1e-6
"""An optimum near 0 is measured against this part of all that the budgets could add up to."""


@dataclass(frozen=True)
class Verification:
    """`objective` is Σ budget·share, and `optimum` the most that HiGHS finds it can be, or NaN."""

    checks: tuple[Check, ...]
    """Those that were finished."""
    objective: float
    optimum: float
    shown: str = _SHOWN_WITHOUT_CHOICES
    """What it means if all the checks pass."""
    unchecked: tuple[str, ...] = ()
    """The names of the checks that were not finished."""
    why_unchecked: str = ""

    @property
    def ok(self) -> bool:
        """Whether every check was finished, and passed."""
        return not self.failures

    @property
    def gap(self) -> float:
        return self.optimum - self.objective

    @property
    def faults(self) -> tuple[str, ...]:
        """What the checks that were finished found wrong."""
        return tuple(f"{check.name}: {check.fault}" for check in self.checks if not check.ok)

    @property
    def failures(self) -> tuple[str, ...]:
        """Why it is not `ok`: the faults, and the checks that were not finished."""
        open_ = (f"{name}: not finished, as {self.why_unchecked}" for name in self.unchecked)
        return (*self.faults, *open_)


class BySolving(NamedTuple):
    """A check that takes solves by HiGHS, and so may not finish."""

    name: str
    run: Callable[[Watch], Check]
    covers_all: bool = True
    """False if it tests only some of the winners."""


class Inconclusive(SolverError):
    """A check could not tell a right answer from a wrong one."""


def verify_optimal(
    setting: Setting, claim: Claim, more: Sequence[Check | BySolving], time_limit: float
) -> Verification:
    """Test that a claim is an optimum, and run `more` checks. Solves get `time_limit` in all."""
    objective = float(claim.finite_budget @ claim.solution.flow)
    optimum = math.nan

    def agreement(watch: Watch) -> Check:
        nonlocal optimum
        optimum = _highs_optimum(setting, claim, watch)
        return _agreement(setting, claim, objective, optimum)

    planned = [*conditions(setting, claim), BySolving(AGREEMENT, agreement), *more]
    checks, unchecked, why = _run(planned, Watch(_TITLE, time_limit))
    shown = _SHOWN_WITH_CHOICES if setting.problem.discrete else _SHOWN_WITHOUT_CHOICES
    if any(isinstance(check, BySolving) and not check.covers_all for check in more):
        shown += "; payments were proved for only some of the winners"
    return Verification(checks, objective, optimum, shown, unchecked, why)


def verify_feasible(
    setting: Setting, claim: Claim, more: Sequence[Check | BySolving], time_limit: float
) -> Verification:
    """For a rule that does not aim at the optimum, which is given only for comparison."""
    watch, optimum = Watch(_TITLE, time_limit), math.nan
    feasibility, *_ = conditions(setting, claim)
    checks, unchecked, why = _run([feasibility, *more], watch)
    with suppress(SolverError):
        optimum = Optimiser(setting, watch).best(claim.budget)
    objective = float(claim.budget.clip(min=0) @ claim.solution.flow)
    shown = "it is within every limit, and the awards and payments are those of the rule"
    return Verification(checks, objective, optimum, shown, unchecked, why)


def _run(
    planned: Sequence[Check | BySolving], watch: Watch
) -> tuple[tuple[Check, ...], tuple[str, ...], str]:
    """The checks that were finished, the names of the others, and what stopped the first."""
    checks, unchecked, reasons = [], [], []
    for check in planned:
        try:
            checks.append(check.run(watch) if isinstance(check, BySolving) else check)
        except SolverError as error:
            unchecked.append(check.name)
            out_of_time = f"the time_limit of {show(watch.limit)} s ran out"
            reasons.append(out_of_time if isinstance(error, OutOfTime) else str(error).rstrip("."))
    return tuple(checks), tuple(unchecked), reasons[0] if reasons else ""


def _highs_optimum(setting: Setting, claim: Claim, watch: Watch) -> float:
    """The optimum within the tangents at the claim of the convex constraints that have a price.

    Those leave the optimum alone exactly when the claim is optimal.
    """
    problem, optimiser = setting.problem, Optimiser(setting, watch)
    flow = np.clip(np.nan_to_num(claim.solution.flow), 0.0, problem.demand)
    for key in claim.solution.multipliers if problem.convex else ():
        optimiser.add_tangent(key, np.append(flow, np.zeros(len(problem.sides or ()))))
    if problem.discrete:
        return optimiser.best(claim.budget)
    return float(claim.finite_budget @ optimiser.relaxed(claim.budget))


def _agreement(setting: Setting, claim: Claim, objective: float, optimum: float) -> Check:
    problem, tolerance = setting.problem, tolerance_for(setting.problem)
    most_worth = np.abs(claim.finite_budget) * problem.ceiling
    size = max(abs(optimum), LEAST_SIZE * float(most_worth.sum())) or 1.0
    words = (
        f"budgets served add up to {show(objective)}, but the optimum is {show(optimum)}: "
        f"a gap of {show(optimum - objective)} ({(optimum - objective) / size:.2%})"
    )
    # Only this check tests the discrete choices, so a wrong one must not fit in the tolerance.
    size_to_see_choices = PART_OF_A_CHOICE * _least_at_stake(problem, claim) / tolerance
    finest_size = size * FINEST_GAP / tolerance
    gap = np.array([abs(optimum - objective) / min(size, max(size_to_see_choices, finest_size))])
    check = worst(AGREEMENT, tolerance, [(gap, lambda _: words)])
    if check.ok and size_to_see_choices < finest_size:
        raise Inconclusive(
            "the largest requests are worth so much more than the smallest that a wrong choice "
            "among those would not show; lower the largest demands or bids"
        )
    return check


def _least_at_stake(problem: Problem, claim: Claim) -> float:
    """What the smallest request with a discrete choice is worth at a typical budget; or ∞."""
    takes_part = (claim.budget > 0) & (problem.demand > 0)
    if not problem.discrete or not takes_part.any():
        return math.inf
    with_minimum = problem.ceiling[takes_part & (problem.least > 0)]
    quantity = with_minimum.min(initial=np.median(problem.ceiling[takes_part]))
    return float(quantity * np.median(claim.budget[takes_part]))
