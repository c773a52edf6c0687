"""Payments, worked out again from their definitions."""

import math
from collections.abc import Iterable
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
from flowauction.verify.proof import Bracket

BY_HIGHS = "payments by HiGHS"
BY_CERTIFICATE = "payments by the certificate"
LEAST_PART_OF_TOTAL = 1e-4
"""A difference of two optima is measured against at least this part of them."""
ALL_PAYMENTS_UP_TO = 2000
"""Where each payment takes linear programs, all are worked out in a sale of so many requests."""
MOST_WINNERS = 300
"""A check that tests only some payments works out no more than this."""


class Effort(NamedTuple):
    """For how many winners a check solves.

    That is all in a sale of `all_up_to` requests. Else it is `work` over the number of requests,
    or the `least`.
    """

    all_up_to: float
    work: int = 0
    least: int = 0


BY_ARITHMETIC = Effort(all_up_to=math.inf)
BY_LINEAR_PROGRAMS = Effort(all_up_to=ALL_PAYMENTS_UP_TO, work=300_000, least=5)
BY_ONE_INTEGER_PROGRAM = Effort(all_up_to=0, work=400, least=10)
BY_SEVERAL_INTEGER_PROGRAMS = Effort(all_up_to=0, work=150, least=3)


class Sample(NamedTuple):
    """The winners whose payments are worked out again, of so many in all."""

    tested: Ints
    winners: int

    @classmethod
    def of(cls, winners: Ints, setting: Setting, effort: Effort) -> "Sample":
        """As many of the winners as an effort allows, spread over the rows."""
        if len(setting.names) <= effort.all_up_to:
            return cls(winners, len(winners))
        affordable = effort.work // len(setting.names)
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


def bracket(setting: Setting, claim: Claim, budgets: Iterable[Floats], watch: Watch) -> Bracket:
    """The optimum for each of some sets of budgets, by the claim's certificate or else by HiGHS."""
    if claim.proof:
        return claim.proof.bracket(budgets, watch)
    optimiser = Optimiser(setting, watch)
    optima = np.array([optimiser.best(budget) for budget in budgets])
    return Bracket(optima, optima)


def vcg_payments(setting: Setting, claim: Claim) -> BySolving:
    """Whether each winner pays what the others lose by it, against a bid at its reserve."""
    flow = claim.solution.flow
    worth = claim.budget.clip(min=0) * flow
    size = worth + LEAST_PART_OF_TOTAL * worth.sum()
    sample = _sample(setting, claim, np.flatnonzero(flow > 0))
    title = sample.title(BY_CERTIFICATE if claim.proof else BY_HIGHS)

    def run(watch: Watch) -> Check:
        due = claim.payment.copy()
        due[sample.tested] = (setting.reserve * flow)[sample.tested]
        payers = sample.tested
        if not setting.feasible.discrete:  # the prices prove the optimum down to a route's price
            payers = payers[(setting.reserve < setting.feasible.unit_price(claim.solution))[payers]]
        at_reserves = (changed(claim.budget, i, setting.reserve[i]) for i in payers)
        optima = bracket(setting, claim, at_reserves, watch)
        due[payers] = optima.at_least - (worth.sum() - worth[payers])
        doubt = np.zeros(len(due))
        doubt[payers] = np.abs(optima.at_most - optima.at_least)
        faults = [payment_fault(setting, claim, due, size), _unproved(setting, doubt, size)]
        return worst(title, tolerance_for(setting.feasible), faults)

    return BySolving(title, run, sample.covers_all)


def shipper_payments(setting: Setting, claim: Claim) -> BySolving:
    """Whether each shipper pays its reserves, and what the others would gain without it."""
    flow = claim.solution.flow
    worth = claim.budget.clip(min=0) * flow
    reserves = setting.reserve * flow
    size = worth + reserves + LEAST_PART_OF_TOTAL * worth.sum()
    sample = _sample(setting, claim, np.unique(setting.shipper[flow > 0]))
    title = sample.title(BY_CERTIFICATE if claim.proof else BY_HIGHS)

    def run(watch: Watch) -> Check:
        without_each = (np.where(setting.shipper == s, ABSENT, claim.budget) for s in sample.tested)
        optima = bracket(setting, claim, without_each, watch)
        due = claim.payment.copy()
        doubt = np.zeros(len(due))
        for shipper, at_least, at_most in zip(sample.tested, *optima, strict=True):
            is_its = setting.shipper == shipper
            part = worth[is_its] / (worth[is_its].sum() or np.inf)
            due[is_its] = reserves[is_its] + part * (at_least - worth[~is_its].sum())
            doubt[is_its] = part * min(abs(at_most - at_least), worth[is_its].sum())
        faults = [payment_fault(setting, claim, due, size), _unproved(setting, doubt, size)]
        return worst(title, tolerance_for(setting.feasible), faults)

    return BySolving(title, run, sample.covers_all)


def payment_fault(setting: Setting, claim: Claim, due: Floats, size: Floats) -> Fault:
    """How far each payment is from what is `due`, as a part of a `size`."""

    def words(i: int) -> str:
        return f'request "{setting.names[i]}" pays {show(claim.payment[i])}, not {show(due[i])}'

    return Fault(relative(np.abs(claim.payment - due), size), words)


def _unproved(setting: Setting, doubt: Floats, size: Floats) -> Fault:
    """How far each payment might be off, for all that a certificate shows."""

    def words(i: int) -> str:
        return f'the certificate does not prove what request "{setting.names[i]}" has to pay'

    return Fault(relative(doubt, size), words)


def _sample(setting: Setting, claim: Claim, winners: Ints) -> Sample:
    if claim.proof:
        return Sample.of(winners, setting, BY_ARITHMETIC)
    effort = BY_ONE_INTEGER_PROGRAM if setting.feasible.discrete else BY_LINEAR_PROGRAMS
    return Sample.of(winners, setting, effort)
