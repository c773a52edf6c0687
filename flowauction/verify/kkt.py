"""The four KKT conditions of an allocation."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.numbers import show
from flowauction.mechanism.problem import Problem, Solution
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, Fault, tolerance_for, worst


class Claim(NamedTuple):
    """A solution said to be optimal. `surplus` is the dual of each demand, per unit of flow."""

    budget: Floats
    solution: Solution
    surplus: Floats
    payment: Floats

    @property
    def finite_budget(self) -> Floats:
        """The budgets, with 0 for each request that takes no part."""
        return np.where(np.isfinite(self.budget), self.budget, 0.0)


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
    # A vast demand would hide any fault in the flow, so that is measured against the ceiling.
    ceiling = setting.problem.ceiling
    part = flow / np.where(ceiling > 0, ceiling, 1.0)
    load, cost = problem.load(flow), problem.unit_price(claim.solution)

    exact = problem.packing and not (problem.convex or problem.routing)
    size = np.abs(problem.capacity)
    unsigned = problem if problem.packing else replace(problem, uses=abs(problem.uses))
    booked = unsigned.fixed_load(ceiling) + (
        1e-3 * ceiling.max(initial=0.0) if problem.routing else 0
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
            (np.maximum(-part, share - 1), request("has a share outside 0 to 1")),
            (~present * np.abs(part), request("is served though it takes no part")),
            (
                (flow > 0) * (problem.least - flow) / np.where(ceiling > 0, ceiling, 1.0),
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
