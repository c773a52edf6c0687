"""The four KKT conditions of the allocation, and its optimum by HiGHS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.numbers import show
from flowauction.mechanism.problem import Problem, Solution
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, Fault, tolerance_for, worst
from flowauction.verify.optimum import Optimiser


@dataclass(frozen=True)
class Verification:
    """`objective` is Σ budget·share, and `optimum` the most that HiGHS finds it can be."""

    checks: tuple[Check, ...]
    objective: float
    optimum: float
    shown: str = "the KKT conditions hold, and HiGHS finds the same optimum"
    """What it means if all the checks pass."""

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)

    @property
    def gap(self) -> float:
        return self.optimum - self.objective

    @property
    def failures(self) -> tuple[str, ...]:
        return tuple(f"{check.name}: {check.fault}" for check in self.checks if not check.ok)


class Claim(NamedTuple):
    """A solution said to be optimal. `surplus` is the dual of each demand, per unit of flow."""

    budget: Floats
    solution: Solution
    surplus: Floats
    payment: Floats


def conditions(setting: Setting, claim: Claim) -> list[Check]:
    """Residuals are relative to the edge's own capacity, or to the request's own budget."""
    problem, names = setting.problem.given(claim.solution.flow), setting.names
    flow, price, demand = claim.solution.flow, claim.solution.price, problem.demand
    present = np.isfinite(claim.budget) & (demand > 0)
    budget, surplus = np.where(present, claim.budget, 0.0), np.where(present, claim.surplus, 0.0)
    # With the choices fixed, who fails its minimum is out, and who just has it cannot give way.
    out, above = (flow == 0) & (problem.least > 0), flow > problem.least * (1 + 1e-9)
    surplus = surplus * ~out
    share = flow / np.where(demand > 0, demand, 1.0)
    load, cost = problem.load(flow), problem.unit_price(claim.solution)

    exact = problem.packing and not (problem.convex or problem.routing)
    size = np.abs(problem.capacity)
    unsigned = problem if problem.packing else replace(problem, uses=abs(problem.uses))
    booked = unsigned.fixed_load(demand) + (
        1e-3 * demand.max(initial=0.0) if problem.routing else 0
    )
    size = np.where(size > 0, size, booked) if exact else np.maximum(size, booked)
    excess = (load - problem.capacity) / np.where(size > 0, size, 1.0)
    top = float(np.abs(budget).max(initial=0.0)) or 1.0
    # Numerical solvers settle small budgets only as finely as the largest.
    scale = np.maximum(np.maximum(np.abs(budget), np.abs(cost)), top * (1e-5 if exact else 1.0))
    unspent = (present & ~out) * (budget - cost - surplus) / scale

    def edge(words: str) -> Callable[[int], str]:
        return lambda k: (
            f"{setting.limit_title(k)} {words} (flow {show(load[k])}, capacity "
            f"{show(problem.capacity[k])}, price {show(price[k])})"
        )

    def request(words: str) -> Callable[[int], str]:
        return lambda i: (
            f'request "{names[i]}" {words} (share {show(share[i])}; per unit, budget '
            f"{show(budget[i])}, route price {show(cost[i])}, surplus {show(surplus[i])})"
        )

    broken, negative, idle = _convex_faults(problem, claim.solution)
    faults: dict[str, list[Fault]] = {
        "primal feasibility": [
            (np.maximum(-share, share - 1), request("has a share outside 0 to 1")),
            (~present * np.abs(share), request("is served though it takes no part")),
            (
                (flow > 0) * (problem.least - flow) / np.where(demand > 0, demand, 1.0),
                request("gets less than its minimum"),
            ),
            (excess, edge("is over capacity")),
            *broken,
        ],
        "dual constraints": [(unspent, request("has budget that prices and surplus leave over"))],
        "dual feasibility": [
            (-price / top, edge("has a negative price")),
            (-surplus / scale, request("has a negative surplus")),
            *negative,
        ],
        "complementary slackness": [
            ((price > 0) * -excess, edge("has a price but is not full")),
            (above * -unspent, request("is served though its budget falls short")),
            ((1 - share) * surplus / scale, request("has a surplus but is not fully served")),
            *idle,
        ],
    }
    return [worst(name, tolerance_for(problem), found) for name, found in faults.items()]


def _convex_faults(problem: Problem, solution: Solution) -> tuple[list[Fault], ...]:
    convex, keys = problem.convex, list(solution.multipliers)
    if not convex:
        return [], [], []
    tight = convex.tightest(solution.flow)
    mu = np.array(list(solution.multipliers.values()))
    values = np.array([convex.tangent(key, solution.flow).value for key in keys])
    return (
        [(np.array([v for _, v in tight]), lambda k: f"{convex.name(tight[k][0])} does not hold")],
        [(np.where(mu >= 0, 0.0, 1.0), lambda k: f"{convex.name(keys[k])} has a negative price")],
        [((mu > 0) * -values, lambda k: f"{convex.name(keys[k])} has a price but does not bind")],
    )


def highs_optimum(setting: Setting, claim: Claim) -> float:
    """With the tangents at the claim of the convex constraints that have a price. They leave the
    optimum alone exactly when the claim is optimal."""
    problem, optimiser = setting.problem, Optimiser(setting)
    flow = np.clip(np.nan_to_num(claim.solution.flow), 0.0, problem.demand)
    for key in claim.solution.multipliers if problem.convex else ():
        optimiser.add_tangent(key, np.append(flow, np.zeros(len(problem.sides or ()))))
    if problem.discrete:
        return optimiser.best(claim.budget)
    return float(
        np.where(np.isfinite(claim.budget), claim.budget, 0.0) @ optimiser.relaxed(claim.budget)
    )


def verify_feasible(setting: Setting, claim: Claim, more: Sequence[Check]) -> Verification:
    """For a rule that does not aim at the optimum, which is given only for comparison."""
    objective = float(claim.budget.clip(min=0) @ claim.solution.flow)
    checks = (conditions(setting, claim)[0], *more)
    shown = "it is within every limit, and the awards and payments are those of the rule"
    return Verification(checks, objective, Optimiser(setting).best(claim.budget), shown)


def verify(setting: Setting, claim: Claim, more: Sequence[Check]) -> Verification:
    problem = setting.problem
    budget = np.where(np.isfinite(claim.budget), claim.budget, 0.0)
    objective, optimum = float(budget @ claim.solution.flow), highs_optimum(setting, claim)
    size = max(abs(optimum), 1e-6 * float(np.abs(budget) @ problem.demand)) or 1.0
    words = (
        f"budgets served add up to {show(objective)}, but the optimum is {show(optimum)}: "
        f"a gap of {show(optimum - objective)} ({(optimum - objective) / size:.2%})"
    )
    gap: Fault = np.array([abs(optimum - objective) / size]), lambda _: words
    agreement = worst("agreement with HiGHS", tolerance_for(problem), [gap])
    checks = (*conditions(setting, claim), agreement, *more)
    found = Verification(checks, objective, optimum)
    shown = (
        "HiGHS proves the same optimum, and the prices meet the KKT conditions with the discrete "
        "choices fixed"
    )
    return replace(found, shown=shown) if problem.discrete else found
