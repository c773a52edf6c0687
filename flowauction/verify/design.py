"""The whole design problem: LP1, BLP1 and the General KKT system.

Nothing here relies on virtual values being the answer. The LPs range over every allocation and
payment rule, profile by profile, and know only truthfulness and the setting's constraints.
"""

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, hstack, kron

from flowauction.base.arrays import Floats
from flowauction.base.errors import SolverError
from flowauction.mechanism.problem import Problem, Solution
from flowauction.mechanism.setting import Setting
from flowauction.solvers.lp import LinearProgram, unit_for
from flowauction.verify.checks import Check, Fault, tolerance_for, worst
from flowauction.verify.kkt import Claim, conditions

MOST_SHARES = 20_000
"""Profiles times requests; a tenth of it with convex constraints."""


def is_small(setting: Setting) -> bool:
    """With discrete choices or free routes, these LPs would only bound the optimum."""
    shares = (
        (not (setting.problem.discrete or setting.problem.routing))
        * setting.profiles
        * len(setting.names)
    )
    return 0 < shares <= MOST_SHARES // (10 if setting.problem.convex else 1)


def _priors(setting: Setting) -> list[tuple[Floats, Floats]]:
    """Each request's values, for its whole demand, and their probabilities."""
    budgets = setting.budgets
    whole = budgets.per_unit * setting.problem.demand
    return [
        (budgets.value[first:stop] * size, budgets.probability[first:stop])
        for first, stop, size in zip(budgets.first, budgets.stop, whole, strict=True)
    ]


def design_optimum(setting: Setting, bayesian: bool) -> float:
    """The best expected objective of any truthful auction: BLP1 if `bayesian`, else LP1.

    Shares come first, by request and then by profile. Payments follow, each in units of its
    request's highest value. BLP1 sees payments only through their means over the others' values,
    so there those means are the variables: rare profiles would otherwise make it ill-posed.
    """
    problem, priors, count = setting.problem, _priors(setting), setting.profiles
    levels = setting.budgets.profiles(0, count)
    chance = setting.budgets.probability[levels].prod(axis=1)
    worth = (setting.budgets.worth(levels) * problem.demand).T
    top, floor = [v[-1] or 1.0 for v, _ in priors], setting.reserve * problem.demand
    allowed = (worth >= floor[:, None] * (1 - 1e-12)) & (problem.demand[:, None] > 0)
    paid = np.concatenate(
        [t * (f if bayesian else chance) for t, (_, f) in zip(top, priors, strict=True)]
    )
    free = np.full(len(paid), np.inf)
    program = LinearProgram(
        np.append(np.zeros(allowed.size), -free), np.append(allowed, free), presolve=True
    )

    def at_most(shares: Any, payments: Any, limit: Floats | float) -> None:
        payments = csr_array((shares.shape[0], len(paid))) if payments is None else payments
        rows = csr_array(hstack([shares, payments]))
        program.add_rows(rows, np.full(rows.shape[0], -np.inf), np.zeros(rows.shape[0]) + limit)

    def on_shares(owns: Sequence[Any]) -> Any:
        """Each request's own rows, for every profile of the others or in their expectation."""
        others = [csr_array(f[None]) if bayesian else eye_array(len(f)) for _, f in priors]
        factors = ([*others[:i], own, *others[i + 1 :]] for i, own in enumerate(owns))
        return block_diag([reduce(partial(kron, format="csr"), row) for row in factors], "csr")

    def on_payments(owns: Sequence[Any]) -> Any:
        return block_diag(owns, "csr") if bayesian else on_shares(owns)

    same = [eye_array(len(v)) for v, _ in priors]
    for step in (-1, 1):  # no gain from the next lower value, nor from the next higher
        change = [eye_array(len(v), k=step) - eye_array(len(v)) for v, _ in priors]
        gain = [diags_array(v / t) @ c for (v, _), t, c in zip(priors, top, change, strict=True)]
        at_most(on_shares(gain), -on_payments(change), 0.0)
        if step < 0:
            at_most(on_shares(change), None, 0.0)  # monotonicity
    if setting.reserve.any():
        least = [eye * (price / t) for eye, price, t in zip(same, floor, top, strict=True)]
        at_most(on_shares(least), -on_payments(same), 0.0)
    loads = problem.matrix(problem.contested).toarray() * problem.demand
    for load, capacity in zip(loads, problem.capacity[problem.contested], strict=True):
        unit = unit_for(load, 1.0)
        at_most(kron(csr_array(load[None] / unit), eye_array(count)), None, capacity / unit)

    alpha, beta = map(float, setting.weights)
    objective = np.append(beta * worth * chance, alpha * paid)
    for _ in range(500):
        x = program.maximise(objective / unit_for(objective, 2.0**10)).x
        cuts = _cuts(problem, x[: allowed.size].reshape(allowed.shape))
        if not cuts:
            return float(objective @ x)
        at_most(csr_array(np.array([row for row, _ in cuts])), None, np.array([b for _, b in cuts]))
    raise SolverError("the design LP did not converge on its convex constraints.")


def _cuts(problem: Problem, shares: Floats) -> list[tuple[Floats, float]]:
    """Kelley's cutting planes: the tangent of each convex constraint that a profile breaks."""
    cuts = []
    for profile, share in enumerate(shares.T if problem.convex else ()):
        assert problem.convex
        flow = share.clip(0, 1) * problem.demand
        for key, value in problem.convex.tightest(flow):
            if value > 5e-9:
                gradient, row = problem.convex.tangent(key, flow).gradient, np.zeros(shares.shape)
                row[:, profile] = gradient * problem.demand
                cuts.append((row.ravel(), float(gradient @ flow) - value))
    return cuts


def general_kkt(setting: Setting, solutions: Sequence[Solution], payments: Floats) -> Check:
    """The General KKT system, for the outcome of every profile and the τ from ironing."""
    problem, budgets, names = setting.problem, setting.budgets, setting.names
    alpha, beta = map(float, setting.weights)
    shares = setting.shares(np.array([solution.flow for solution in solutions]))
    faults: list[Fault] = []
    for i, (v, f) in enumerate(_priors(setting)):
        own, whole = (
            slice(budgets.first[i], budgets.stop[i]),
            budgets.per_unit[i] * problem.demand[i],
        )
        tau, budget, top = budgets.tau[own] * whole, budgets.budget[own], v[-1] or 1.0
        a, p = (
            np.moveaxis(x[:, i].reshape(*_around(budgets.shape, i)), 1, 2)
            for x in (shares, payments)
        )
        rise = np.diff(a, prepend=0.0)
        virtual_mass = v * f - np.diff(v, append=v[-1]) * (1 - f.cumsum())
        mass = alpha * virtual_mass + beta * v * f + tau - np.append(tau[1:], 0.0)
        allowed, top_budget = np.isfinite(budget), top * (alpha + beta)
        for residual, words in (
            (np.abs(p - (v * rise).cumsum(axis=-1)) / top, "does not pay by formula (14)"),
            (-rise, "gets less for a higher bid"),
            (
                np.abs(mass[allowed] - (budget * f)[allowed] * whole) / top_budget,
                "has budgets that τ does not explain",
            ),
            (-tau / top_budget, "has a negative τ"),
            ((tau > 0) * np.abs(rise), "has a share that changes within an ironed interval"),
        ):
            faults.append(_fault(residual, f'request "{names[i]}" {words}'))
    for budget, solution, paid in zip(
        budgets.at(budgets.profiles(0, len(solutions))), solutions, payments, strict=True
    ):
        claim = Claim(
            budget, solution, np.maximum(budget - problem.unit_price(solution), 0.0), paid
        )
        for check in conditions(setting, claim):
            faults.append(_fault(np.array([check.residual]), f"{check.name}: {check.fault}"))
    return worst("General KKT system", tolerance_for(problem), faults)


def _around(shape: tuple[int, ...], i: int) -> tuple[int, int, int]:
    return math.prod(shape[:i]), shape[i], math.prod(shape[i + 1 :])


def _fault(residuals: Floats, words: str) -> Fault:
    return residuals, lambda _: words
