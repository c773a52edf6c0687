"""Payments, worked out again from their definitions."""

import math
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints, changed, relative
from flowauction.base.numbers import show
from flowauction.base.watch import Watch
from flowauction.constraints.constraint import Fault
from flowauction.mechanism.budgets import ABSENT
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import BySolving, Check, Claim, tolerance_for, worst
from flowauction.verify.optimum import Optimiser

BY_HIGHS = "payments by HiGHS"
SOLVED_TO = 1e-4
"""A difference of two optima is measured against at least this part of them."""
MOST_WINNERS = 300
"""No check works out more payments than this."""


class Effort(NamedTuple):
    """For how many winners a check solves: `work` over the number of requests, or the `least`."""

    work: int
    least: int


BY_LINEAR_PROGRAMS = Effort(work=300_000, least=5)
BY_ONE_INTEGER_PROGRAM = Effort(work=400, least=10)
BY_SEVERAL_INTEGER_PROGRAMS = Effort(work=150, least=3)


class Sample(NamedTuple):
    """The winners whose payments are worked out again, of so many in all."""

    tested: Ints
    winners: int

    @classmethod
    def of(cls, winners: Ints, setting: Setting, effort: Effort) -> "Sample":
        """As many of the winners as an effort allows, spread over the rows."""
        affordable = effort.work // max(len(setting.names), 1)
        most = min(max(affordable, effort.least), MOST_WINNERS)
        stride = math.ceil(len(winners) / most) or 1
        return cls(winners[::stride], len(winners))

    @property
    def covers_all(self) -> bool:
        """Whether every winner is tested."""
        return len(self.tested) == self.winners

    def title(self, check: str) -> str:
        """The name of a check, with how many of the winners it covers unless that is all."""
        return check if self.covers_all else f"{check}, for {len(self.tested)} of {self.winners:,}"


def pays(setting: Setting, claim: Claim, price: Floats, what: str) -> Check:
    """Whether each request pays `price` for each unit of flow. `what` names that price."""
    due = price * claim.solution.flow
    fault = payment_fault(setting, claim, due, size=np.maximum(due, claim.payment))
    return worst(f"payments at {what}", tolerance_for(setting.feasible), [fault])


def pivots(setting: Setting, claim: Claim) -> BySolving:
    """Whether each winner pays what the others lose by it, against a bid at its reserve."""
    worth = claim.budget.clip(min=0) * claim.solution.flow
    sample = _sample(setting, np.flatnonzero(claim.solution.flow > 0))

    def run(watch: Watch) -> Check:
        optimiser = Optimiser(setting, watch)
        due = claim.payment.copy()
        for i in sample.tested:
            at_its_reserve = optimiser.best(changed(claim.budget, i, setting.reserve[i]))
            due[i] = at_its_reserve - (worth.sum() - worth[i])
        fault = payment_fault(setting, claim, due, size=worth + SOLVED_TO * worth.sum())
        return worst(sample.title(BY_HIGHS), tolerance_for(setting.feasible), [fault])

    return BySolving(sample.title(BY_HIGHS), run, sample.covers_all)


def harms(setting: Setting, claim: Claim) -> BySolving:
    """Whether each shipper pays its reserves, and what the others would gain without it."""
    flow = claim.solution.flow
    worth = claim.budget.clip(min=0) * flow
    reserves = setting.reserve * flow
    sample = _sample(setting, np.unique(setting.shipper[flow > 0]))

    def run(watch: Watch) -> Check:
        optimiser = Optimiser(setting, watch)
        due = claim.payment.copy()
        for shipper in sample.tested:
            is_its = setting.shipper == shipper
            harm = optimiser.best(np.where(is_its, ABSENT, claim.budget)) - worth[~is_its].sum()
            its_worth = worth[is_its].sum() or np.inf
            due[is_its] = reserves[is_its] + harm * worth[is_its] / its_worth
        fault = payment_fault(setting, claim, due, size=worth + reserves + SOLVED_TO * worth.sum())
        return worst(sample.title(BY_HIGHS), tolerance_for(setting.feasible), [fault])

    return BySolving(sample.title(BY_HIGHS), run, sample.covers_all)


def payment_fault(setting: Setting, claim: Claim, due: Floats, size: Floats) -> Fault:
    """How far each payment is from what is `due`, as a part of a `size`."""

    def words(i: int) -> str:
        return f'request "{setting.names[i]}" pays {show(claim.payment[i])}, not {show(due[i])}'

    return Fault(relative(np.abs(claim.payment - due), size), words)


def _sample(setting: Setting, winners: Ints) -> Sample:
    effort = BY_ONE_INTEGER_PROGRAM if setting.feasible.discrete else BY_LINEAR_PROGRAMS
    return Sample.of(winners, setting, effort)
