"""The paper's General KKT system: the conditions for a whole auction to be optimal."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.constraints.constraint import Fault, Solution
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, Claim, fault_of, tolerance_for, worst
from flowauction.verify.design import WholePrior, whole_priors
from flowauction.verify.kkt import conditions


def general_kkt(setting: Setting, solutions: Sequence[Solution], payments: Floats) -> Check:
    """Whether the system holds for the outcome of every profile, with the τ from ironing."""
    shares = setting.shares(np.array([solution.flow for solution in solutions]))
    faults: list[Fault] = []
    for i, prior in enumerate(whole_priors(setting)):
        its_shares = _by_own_value(setting, i, shares[:, i])
        its_payments = _by_own_value(setting, i, payments[:, i])
        for residuals, wrong in _of_request(setting, i, prior, its_shares, its_payments):
            faults.append(fault_of(residuals, f'request "{setting.names[i]}" {wrong}'))

    budgets = setting.budgets.at(setting.budgets.profiles(0, len(solutions)))
    for budget, solution, payment in zip(budgets, solutions, payments, strict=True):
        surplus = np.maximum(budget - setting.feasible.unit_price(solution), 0.0)
        claim = Claim(budget=budget, solution=solution, surplus=surplus, payment=payment)
        for check in conditions(setting, claim):
            faults.append(fault_of(check.residual, f"{check.name}: {check.fault}"))
    return worst("General KKT system", tolerance_for(setting.feasible), faults)


def _by_own_value(setting: Setting, i: int, by_profile: Floats) -> Floats:
    """A figure for each profile, arranged so that request i's own value varies on the last axis."""
    shape = setting.budgets.shape
    table = by_profile.reshape(math.prod(shape[:i]), shape[i], math.prod(shape[i + 1 :]))
    return np.moveaxis(table, 1, 2)


def _of_request(
    setting: Setting, i: int, prior: WholePrior, shares: Floats, payments: Floats
) -> Iterator[tuple[Floats, str]]:
    """The residuals of the conditions on one request, each with what it means if they are large."""
    values, probabilities = prior
    alpha, beta = map(float, setting.weights)
    table = setting.budgets
    to_whole = table.per_unit[i] * setting.feasible.demand[i]
    tau = table.tau[table.levels_of(i)] * to_whole
    budget = table.budget[table.levels_of(i)]
    top_budget = prior.top * (alpha + beta)

    rise = np.diff(shares, prepend=0.0)
    by_formula = (values * rise).cumsum(axis=-1)
    yield np.abs(payments - by_formula) / prior.top, "does not pay by formula (14)"
    yield -rise, "gets less for a higher bid"

    gap_to_next = np.diff(values, append=values[-1])
    virtual_mass = values * probabilities - gap_to_next * (1 - probabilities.cumsum())
    moved_by_tau = tau - np.append(tau[1:], 0.0)
    mass = alpha * virtual_mass + beta * values * probabilities + moved_by_tau
    above_reserve = np.isfinite(budget)
    unexplained = mass[above_reserve] - (budget * probabilities)[above_reserve] * to_whole
    yield np.abs(unexplained) / top_budget, "has budgets that τ does not explain"
    yield -tau / top_budget, "has a negative τ"
    yield (tau > 0) * np.abs(rise), "has a share that changes within an ironed interval"
