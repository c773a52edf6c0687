"""Payments, worked out again from their definitions."""

import math
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.numbers import show
from flowauction.base.watch import Watch
from flowauction.mechanism.budgets import ABSENT
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, Fault, tolerance_for, worst
from flowauction.verify.cross_check import BySolving
from flowauction.verify.kkt import Claim
from flowauction.verify.optimum import Optimiser

BY_HIGHS = "payments by HiGHS"
SOLVED_TO = 1e-4
"""A difference of two optima is measured against at least this part of them."""


def pays(setting: Setting, claim: Claim, price: Floats, what: str) -> Check:
    """Whether each request pays `price` for each unit."""
    due = price * claim.solution.flow
    return _compare(setting, claim, f"payments at {what}", due, np.maximum(due, claim.payment))


def pivots(setting: Setting, claim: Claim) -> BySolving:
    """Each winner pays what the others lose by it, against a bid at its reserve."""
    worth = claim.budget.clip(min=0) * claim.solution.flow
    sample = _sample(setting, np.flatnonzero(claim.solution.flow > 0))

    def run(watch: Watch) -> Check:
        optimiser, due = Optimiser(setting, watch), claim.payment.copy()
        for i in sample.tested:
            budget = np.where(np.arange(len(due)) == i, setting.reserve, claim.budget)
            due[i] = optimiser.best(budget) - (worth.sum() - worth[i])
        return _compare(
            setting, claim, sample.title(BY_HIGHS), due, worth + SOLVED_TO * worth.sum()
        )

    return BySolving(sample.title(BY_HIGHS), run, sample.covers_all)


def harms(setting: Setting, claim: Claim) -> BySolving:
    """Each shipper pays its reserves, and what the others would gain without it."""
    flow, shipper = claim.solution.flow, setting.shipper
    worth, reserves = claim.budget.clip(min=0) * flow, setting.reserve * flow
    sample = _sample(setting, np.unique(shipper[flow > 0]))

    def run(watch: Watch) -> Check:
        optimiser, due = Optimiser(setting, watch), claim.payment.copy()
        for its in (shipper == s for s in sample.tested):
            harm = optimiser.best(np.where(its, ABSENT, claim.budget)) - worth[~its].sum()
            due[its] = (reserves + harm * worth / (worth[its].sum() or np.inf))[its]
        size = worth + reserves + SOLVED_TO * worth.sum()
        return _compare(setting, claim, sample.title(BY_HIGHS), due, size)

    return BySolving(sample.title(BY_HIGHS), run, sample.covers_all)


class Sample(NamedTuple):
    """The winners whose payments are worked out again, of so many in all."""

    tested: Ints
    winners: int

    @classmethod
    def of(cls, winners: Ints, most: int) -> "Sample":
        """At most so many, spread over the rows."""
        stride = math.ceil(len(winners) / most) or 1
        return cls(winners[::stride], len(winners))

    @property
    def covers_all(self) -> bool:
        return len(self.tested) == self.winners

    def title(self, check: str) -> str:
        """The name of a check, with how many of the winners it covers unless that is all."""
        return check if self.covers_all else f"{check}, for {len(self.tested)} of {self.winners:,}"


class Effort(NamedTuple):
    """For how many winners a check solves: `work` over the number of requests, or the `least`."""

    work: int
    least: int

    def winners(self, setting: Setting) -> int:
        return min(max(self.work // max(len(setting.names), 1), self.least), MOST_WINNERS)


MOST_WINNERS = 300
BY_LINEAR_PROGRAMS = Effort(work=300_000, least=5)
BY_ONE_INTEGER_PROGRAM = Effort(work=400, least=10)
BY_SEVERAL_INTEGER_PROGRAMS = Effort(work=150, least=3)


def _sample(setting: Setting, winners: Ints) -> Sample:
    effort = BY_ONE_INTEGER_PROGRAM if setting.problem.discrete else BY_LINEAR_PROGRAMS
    return Sample.of(winners, effort.winners(setting))


def payment_fault(setting: Setting, claim: Claim, due: Floats, size: Floats) -> Fault:
    """How far each payment is from what is `due`, as a part of a `size`."""

    def words(i: int) -> str:
        return f'request "{setting.names[i]}" pays {show(claim.payment[i])}, not {show(due[i])}'

    return np.abs(claim.payment - due) / np.where(size > 0, size, 1.0), words


def _compare(setting: Setting, claim: Claim, name: str, due: Floats, size: Floats) -> Check:
    return worst(name, tolerance_for(setting.problem), [payment_fault(setting, claim, due, size)])
