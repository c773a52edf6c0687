"""The cross-check of a result: which checks it has, and what they show together."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from flowauction.base import notebook
from flowauction.base.arrays import Floats
from flowauction.base.errors import SolverError
from flowauction.base.numbers import show
from flowauction.base.watch import OutOfTime, Watch
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import BySolving, Check, Claim, fault_of, tolerance_for, worst
from flowauction.verify.kkt import conditions
from flowauction.verify.optimum import Optimiser
from flowauction.verify.payments import bracket
from flowauction.verify.proof import Proof

_TITLE = "The cross-check of the finished result"
_SHOWN_WITHOUT_CHOICES = "the KKT conditions hold, and HiGHS finds the same optimum"
_SHOWN_WITH_CHOICES = (
    "HiGHS proves the same optimum, and the prices meet the KKT conditions with the "
    "discrete choices fixed"
)
_SHOWN_BY_CERTIFICATE = (
    "its certificate proves it optimal, and every payment is checked; with the discrete choices "
    "fixed, the KKT conditions hold and HiGHS finds the same optimum"
)
AGREEMENT = "agreement with HiGHS"
SOUND_CERTIFICATE = "soundness of the certificate"
OPTIMUM_BY_CERTIFICATE = "optimum by the certificate"
PART_OF_A_CHOICE = 0.1
"""A gap fails if it is more than this part of what the smallest discrete choice is worth."""
FINEST_GAP = 1e-9
"""An optimum is known to this part of it."""
LEAST_SIZE = 1e-6
"""An optimum near 0 is measured against this part of all that the budgets could add up to."""


@dataclass(frozen=True, repr=False)
class Verification:
    """The result of a cross-check."""

    checks: tuple[Check, ...]
    """The checks that were finished."""
    objective: float
    """Σ budget × share of the result."""
    optimum: float
    """The most that this sum can be, by HiGHS or the certificate; NaN if that did not finish."""
    shown: str = _SHOWN_WITHOUT_CHOICES
    """What it means if all the checks pass."""
    unchecked: tuple[str, ...] = ()
    """The names of the checks that were not finished."""
    why_unchecked: str = ""
    """What stopped them."""
    all_payments: bool = True
    """False if the sale is so large that only some of the payments are tested."""
    by_certificate: bool = False
    """Whether a certificate stands in for a search over the discrete choices."""

    def __repr__(self) -> str:
        if self.ok:
            return f"<Verification: ok, {len(self.checks)} checks; {self.shown}>"
        return f"<Verification: not ok; {'; '.join(self.failures)}>"

    def _repr_html_(self) -> str:
        return notebook.html(repr(self), [check.record() for check in self.checks])

    @property
    def ok(self) -> bool:
        """Whether every check was finished, and passed."""
        return not self.failures

    @property
    def gap(self) -> float:
        """How far the objective is below the optimum."""
        return self.optimum - self.objective

    @property
    def faults(self) -> tuple[str, ...]:
        """What the checks that were finished found wrong."""
        return tuple(f"{check.name}: {check.fault}" for check in self.checks if not check.ok)

    @property
    def failures(self) -> tuple[str, ...]:
        """Why it is not `ok`: the faults, and the checks that were not finished."""
        unfinished = (f"{name}: not finished, as {self.why_unchecked}" for name in self.unchecked)
        return (*self.faults, *unfinished)


class _Progress(NamedTuple):
    """How far some planned checks have got."""

    finished: tuple[Check, ...]
    unchecked: tuple[str, ...]
    why_unchecked: str
    """What stopped the first that was not finished."""


class Inconclusive(SolverError):
    """A check could not tell a right answer from a wrong one."""


def verify_optimal(
    setting: Setting, claim: Claim, further: Sequence[Check | BySolving], time_limit: float
) -> Verification:
    """Test that a claim is an optimum, and run `further` checks. Solves get `time_limit` in all."""
    objective = float(claim.finite_budget @ claim.solution.flow)
    optimum = math.nan

    def is_optimal(name: str, watch: Watch) -> Check:
        nonlocal optimum
        optimum = _optimum(setting, claim, watch)
        return _compare_with_optimum(name, setting.feasible, claim, optimum)

    planned: list[Check | BySolving] = [*conditions(setting, claim)]
    if claim.proof:
        shown = _SHOWN_BY_CERTIFICATE
        planned += [
            BySolving(AGREEMENT, partial(_agreement_within_choices, setting, claim)),
            BySolving(SOUND_CERTIFICATE, partial(_soundness, setting.feasible, claim.proof)),
            BySolving(OPTIMUM_BY_CERTIFICATE, partial(is_optimal, OPTIMUM_BY_CERTIFICATE)),
        ]
    else:
        shown = _SHOWN_WITH_CHOICES if setting.feasible.discrete else _SHOWN_WITHOUT_CHOICES
        planned.append(BySolving(AGREEMENT, partial(is_optimal, AGREEMENT)))
    progress = _run([*planned, *further], Watch(_TITLE, time_limit))
    all_payments = all(check.covers_all for check in further if isinstance(check, BySolving))
    if not all_payments:
        shown += "; payments were proved for only some of the winners"
    verification = _verification(progress, objective, optimum, shown)
    return replace(verification, all_payments=all_payments, by_certificate=bool(claim.proof))


def verify_feasible(
    setting: Setting, claim: Claim, further: Sequence[Check | BySolving], time_limit: float
) -> Verification:
    """Test that a claim is feasible, and run `further` checks, for a rule that does not optimise.

    The optimum is given only for comparison.
    """
    watch = Watch(_TITLE, time_limit)
    feasibility, *_ = conditions(setting, claim)
    progress = _run([feasibility, *further], watch)
    optimum = math.nan
    with suppress(SolverError):
        optimum = float(bracket(setting, claim, [claim.budget], watch).at_most[0])
    objective = float(claim.budget.clip(min=0) @ claim.solution.flow)
    shown = "it is within every limit, and the awards and payments are those of the rule"
    return _verification(progress, objective, optimum, shown)


def _verification(
    progress: _Progress, objective: float, optimum: float, shown: str
) -> Verification:
    return Verification(
        checks=progress.finished,
        objective=objective,
        optimum=optimum,
        shown=shown,
        unchecked=progress.unchecked,
        why_unchecked=progress.why_unchecked,
    )


def _run(planned: Sequence[Check | BySolving], watch: Watch) -> _Progress:
    """Run the checks that take solves. One that cannot finish does not stop the others."""
    finished = []
    unchecked = []
    reasons = []
    for check in planned:
        try:
            finished.append(check.run(watch) if isinstance(check, BySolving) else check)
        except SolverError as error:
            unchecked.append(check.name)
            out_of_time = f"the time_limit of {show(watch.limit)} s ran out"
            reasons.append(out_of_time if isinstance(error, OutOfTime) else str(error).rstrip("."))
    return _Progress(tuple(finished), tuple(unchecked), reasons[0] if reasons else "")


def _optimum(setting: Setting, claim: Claim, watch: Watch) -> float:
    """The most that the claim's budgets can add up to, by its certificate or else by HiGHS."""
    if claim.proof:
        return float(claim.proof.bracket([claim.budget], watch).at_most[0])
    optimiser = Optimiser(setting, watch)
    _add_priced_tangents(optimiser, claim, setting.feasible.point(_flow_in_bounds(setting, claim)))
    if setting.feasible.discrete:
        return optimiser.best(claim.budget)
    return float(claim.finite_budget @ optimiser.relaxed(claim.budget))


def _agreement_within_choices(setting: Setting, claim: Claim, watch: Watch) -> Check:
    """Whether a claim's objective is HiGHS's optimum for the discrete choices that it has made."""
    flow = _flow_in_bounds(setting, claim)
    optimiser = Optimiser(setting, watch, choices_of=flow)
    _add_priced_tangents(optimiser, claim, flow)
    optimum = float(claim.finite_budget @ optimiser.relaxed(claim.budget))
    gap = _Gap.between(setting.feasible, claim, optimum)
    fault = fault_of(gap.amount / gap.size, gap.words)
    return worst(AGREEMENT, tolerance_for(setting.feasible), [fault])


def _flow_in_bounds(setting: Setting, claim: Claim) -> Floats:
    return np.clip(np.nan_to_num(claim.solution.flow), 0.0, setting.feasible.demand)


def _add_priced_tangents(optimiser: Optimiser, claim: Claim, point: Floats) -> None:
    """Add the tangents of the convex constraints that have a price.

    Without discrete choices they are enough: they leave the optimum alone exactly when the claim
    is optimal.
    """
    for key in claim.solution.multipliers:
        optimiser.add_tangent(key, point)


def _soundness(feasible: FeasibleSet, proof: Proof, watch: Watch) -> Check:
    """Whether a certificate's branches leave nothing out, and its allocations are feasible."""
    watch.tick()
    if proof.flaw:
        return worst(SOUND_CERTIFICATE, tolerance_for(feasible), [fault_of(np.inf, proof.flaw)])
    check = worst(SOUND_CERTIFICATE, tolerance_for(feasible), proof.witness_faults(watch))
    if check.ok:
        return check
    return replace(check, fault=f"in an allocation that a payment rests on, {check.fault}")


class _Gap(NamedTuple):
    """How far a claim's objective is from an optimum."""

    amount: float
    size: float
    """What the amount is to be measured against."""
    words: str

    @classmethod
    def between(cls, feasible: FeasibleSet, claim: Claim, optimum: float) -> "_Gap":
        objective = float(claim.finite_budget @ claim.solution.flow)
        served = f"budgets served add up to {show(objective)}"
        if not math.isfinite(optimum):
            return cls(math.inf, size=1.0, words=f"{served}, but nothing bounds the optimum")
        most_worth = np.abs(claim.finite_budget) * feasible.ceiling
        size = max(abs(optimum), LEAST_SIZE * float(most_worth.sum())) or 1.0
        is_known_to_be = "may be" if claim.proof else "is"
        words = (
            f"{served}, but the optimum {is_known_to_be} {show(optimum)}: "
            f"a gap of {show(optimum - objective)} ({(optimum - objective) / size:.2%})"
        )
        return cls(abs(optimum - objective), size, words)


def _compare_with_optimum(name: str, feasible: FeasibleSet, claim: Claim, optimum: float) -> Check:
    """Whether a claim's objective is the optimum over all discrete choices."""
    tolerance = tolerance_for(feasible)
    gap, size, words = _Gap.between(feasible, claim, optimum)
    # Only this check tests the discrete choices, so a wrong one must not fit in the tolerance.
    gap_of_a_choice = PART_OF_A_CHOICE * _least_at_stake(feasible, claim)
    finest_gap = FINEST_GAP * size
    allowed_gap = min(tolerance * size, max(gap_of_a_choice, finest_gap))
    check = worst(name, tolerance, [fault_of(tolerance * gap / allowed_gap, words)])
    if check.ok and gap_of_a_choice < finest_gap:
        raise Inconclusive(
            "the largest requests are worth so much more than the smallest that a wrong choice "
            "among those would not show; lower the largest demands or bids"
        )
    return check


def _least_at_stake(feasible: FeasibleSet, claim: Claim) -> float:
    """What the smallest request with a discrete choice is worth at a typical budget; or ∞."""
    takes_part = (claim.budget > 0) & (feasible.demand > 0)
    if not feasible.discrete or not takes_part.any():
        return math.inf
    with_minimum = feasible.ceiling[takes_part & (feasible.minimum > 0)]
    quantity = with_minimum.min(initial=np.median(feasible.ceiling[takes_part]))
    return float(quantity * np.median(claim.budget[takes_part]))
