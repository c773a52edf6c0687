"""The optimal rule's payments, worked out again by formula (14).

They need a winner's flow at each lower value of its prior. A certificate states those flows, and
proves that each belongs to an optimum. Without one, the engine gives them as a hint, and HiGHS
tests them. Which of several optima is taken is not tested.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, changed
from flowauction.base.numbers import show
from flowauction.base.watch import Watch
from flowauction.constraints.constraint import Fault
from flowauction.mechanism.setting import Setting
from flowauction.solvers.program import Infeasible
from flowauction.verify.checks import BySolving, Check, Claim, fault_of, tolerance_for, worst
from flowauction.verify.optimum import Held, Optimiser
from flowauction.verify.payments import (
    BY_ARITHMETIC,
    BY_LINEAR_PROGRAMS,
    BY_SEVERAL_INTEGER_PROGRAMS,
    LEAST_PART_OF_TOTAL,
    Sample,
    payment_fault,
)
from flowauction.verify.proof import Proof

BY_FORMULA = "payments by formula (14)"
OPTIMAL_BELOW = "flows at lower bids by HiGHS"
PROVED_BELOW = "flows at lower bids by the certificate"
CLEAR_OF_PRICE = 1e-6
"""A budget is surely above its route's price if it is so by this part of the largest price."""
Hint = Callable[[int, Floats], Floats]
"""From a request and some rising budgets for it, its flow at each."""


class Curve(NamedTuple):
    """A winner's values per unit up to its bid, with its budget and its flow at each."""

    values: Floats
    budgets: Floats
    flows: Floats


class Step(NamedTuple):
    """A request's flow, and the least and the largest of its budgets at which it gets that."""

    flow: float
    lowest: float
    highest: float

    @property
    def ends_to_prove(self) -> set[float]:
        """The budgets at which it has to be optimal. A flow of 0 stays so at any lower one."""
        return {self.lowest, self.highest} if self.flow else {self.highest}


def payment_checks(setting: Setting, claim: Claim, hint: Hint) -> list[BySolving]:
    """Two checks: that payments follow from the hinted flows, and that those are optimal."""
    winners = np.flatnonzero(claim.solution.flow > 0)
    flows_at = claim.proof.flows_at if claim.proof else hint
    if claim.proof:
        to_add_up = to_prove = Sample.of(winners, setting, BY_ARITHMETIC)
    else:
        effort = BY_SEVERAL_INTEGER_PROGRAMS if setting.feasible.discrete else BY_LINEAR_PROGRAMS
        to_add_up = Sample.of(winners, setting, BY_LINEAR_PROGRAMS)
        to_prove = Sample.of(winners, setting, effort)
    proof_title = to_prove.title(PROVED_BELOW if claim.proof else OPTIMAL_BELOW)
    curve_of = cache(partial(_curve, setting, claim, flows_at, _keeps_flow_above(setting, claim)))
    tolerance = tolerance_for(setting.feasible)

    def add_up(watch: Watch) -> Check:
        due = claim.payment.copy()
        size = np.zeros(len(claim.payment))
        for i in to_add_up.tested.tolist():
            watch.tick()
            values, _, flows = curve_of(i)
            due[i] = values @ np.diff(flows, prepend=0.0)
            size[i] = values.max(initial=0.0) * claim.solution.flow[i]
        fault = payment_fault(setting, claim, due, size + LEAST_PART_OF_TOTAL * size.sum())
        return worst(to_add_up.title(BY_FORMULA), tolerance, [fault])

    def prove(watch: Watch) -> Check:
        if claim.proof:
            curves = {i: curve_of(i) for i in to_prove.tested.tolist()}
            return worst(
                proof_title, tolerance, [_gaps(setting, claim, claim.proof, curves, watch)]
            )
        prover = _Prover(setting, claim, watch)
        faults: list[Fault] = []
        for i in to_prove.tested.tolist():
            watch.tick()
            faults += prover.faults(i, _steps(curve_of(i)))
        return worst(proof_title, tolerance, faults)

    return [
        BySolving(to_add_up.title(BY_FORMULA), add_up, to_add_up.covers_all),
        BySolving(proof_title, prove, to_prove.covers_all),
    ]


def _keeps_flow_above(setting: Setting, claim: Claim) -> Floats:
    """For each request, a budget above which the claim's prices show that it keeps its flow."""
    if setting.feasible.discrete:
        return np.full(len(claim.budget), np.inf)
    price = setting.feasible.unit_price(claim.solution)
    return np.asarray(price.clip(min=0) + CLEAR_OF_PRICE * np.abs(price).max(initial=0.0))


def _curve(setting: Setting, claim: Claim, hint: Hint, keeps_flow_above: Floats, i: int) -> Curve:
    """A winner's flow is the claim's at its own budget, and the hint's where that may differ."""
    table = setting.budgets
    levels = table.levels_of(i)
    budgets = table.budget[levels] * table.per_unit[i]
    values = table.value[levels] * table.per_unit[i]
    # A higher value with the same budget gets the same flow, and so adds nothing.
    reached = budgets <= claim.budget[i]
    lower = (budgets < claim.budget[i]) & (budgets <= keeps_flow_above[i])
    flows = np.full(len(budgets), claim.solution.flow[i])
    if lower.any():
        flows[lower] = hint(i, budgets[lower])
    return Curve(values[reached], budgets[reached], flows[reached])


def _steps(curve: Curve) -> list[Step]:
    """The runs of rising budgets with the same flow. A budget of −∞ takes no part, and gets 0."""
    steps: list[Step] = []
    for budget, flow in zip(curve.budgets.tolist(), curve.flows.tolist(), strict=True):
        if steps and steps[-1].flow == flow:
            steps[-1] = steps[-1]._replace(highest=budget)
        else:
            steps.append(Step(flow, budget, budget))
    return steps


def _gaps(
    setting: Setting, claim: Claim, proof: Proof, curves: dict[int, Curve], watch: Watch
) -> Fault:
    """How far the certificate leaves each step's allocation from optimal, at the step's two ends.

    The optimum is convex in one budget, so those ends prove all of the step.
    """
    ends = [
        (i, end)
        for i, curve in curves.items()
        for step in _steps(curve)
        for end in step.ends_to_prove
        if 0 <= end < claim.budget[i]
    ]
    bounds = proof.bracket((changed(claim.budget, i, end) for i, end in ends), watch).at_most
    worth = claim.budget.clip(min=0) * claim.solution.flow
    gaps = np.zeros(len(ends))
    for k, (i, end) in enumerate(ends):
        stated = changed(claim.budget, i, end).clip(min=0) @ proof.allocation_at(i, end)
        gaps[k] = abs(bounds[k] - stated) / ((worth[i] + LEAST_PART_OF_TOTAL * worth.sum()) or 1.0)

    def words(k: int) -> str:
        i, end = ends[k]
        return (
            f'the payment of request "{setting.names[i]}" rests on a flow of '
            f"{show(proof.allocation_at(i, end)[i])} at a budget of {show(end)}, which the "
            "certificate does not prove optimal"
        )

    return Fault(gaps, words)


class _Prover:
    """Tests steps by HiGHS. The optimum is convex in one budget, so a step's two ends prove it."""

    def __init__(self, setting: Setting, claim: Claim, watch: Watch) -> None:
        self.setting = setting
        self.claim = claim
        self.optimiser = Optimiser(setting, watch)
        self.worth = claim.finite_budget * claim.solution.flow
        self.price = setting.feasible.unit_price(claim.solution)

    def faults(self, i: int, steps: list[Step]) -> Iterator[Fault]:
        """How far each step's flow is from optimal, at the step's two ends."""
        for step in steps:
            ends = [end for end in {step.lowest, step.highest} if not self._is_known(i, step, end)]
            others = self._others_worth(i, step.flow) if ends else 0.0
            for end in ends:
                optimum = self.optimiser.best(changed(self.claim.budget, i, end))
                size = max(abs(optimum), float(np.abs(self.worth).sum())) or 1.0
                gap = abs(optimum - others - end * step.flow) / size
                words = (
                    f'the payment of request "{self.setting.names[i]}" rests on a flow of '
                    f"{show(step.flow)} at a budget of {show(end)}, which is not optimal"
                )
                yield fault_of(gap, words)

    def _is_known(self, i: int, step: Step, budget: float) -> bool:
        """Whether a step's flow is optimal at a budget without a solve.

        A flow of 0 is optimal for a useless budget, and below any budget at which it is. The
        claim's own flow is optimal at its own budget, as the other checks show.
        """
        feasible = self.setting.feasible
        if step.flow == 0:
            useless = budget == -np.inf or (budget <= 0 and feasible.downward_closed)
            return useless or budget < step.highest
        if step.flow != self.claim.solution.flow[i]:
            return False
        # Without discrete choices, the claim's prices prove it down to the route's price.
        return budget == self.claim.budget[i] or (not feasible.discrete and budget >= self.price[i])

    def _others_worth(self, i: int, flow: float) -> float:
        """The most that the other requests' budgets add up to beside a flow of this one."""
        if flow == self.claim.solution.flow[i]:
            return float(self.worth.sum() - self.worth[i])
        try:
            return self.optimiser.best(changed(self.claim.budget, i, 0.0), Held(i, flow))
        except Infeasible:
            return -np.inf
