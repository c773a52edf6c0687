"""A posted tariff: first come, first served, in request order, at the reserve price."""

from collections.abc import Callable

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import InputError
from flowauction.engines.base import BELOW_MINIMUM, Engine, Plays
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.problem import Problem, Solution
from flowauction.mechanism.setting import Setting
from flowauction.rules.rule import Rule
from flowauction.verify.checks import Check
from flowauction.verify.kkt import Claim
from flowauction.verify.payments import pays
from flowauction.verify.points import first_come


class Posted(Rule):
    name, truthful, by_thresholds = "posted", True, True
    allocates = (
        "Requests that accept the reserve price are served in their order, while there is room."
    )
    charges = "Each unit costs the reserve price."

    def __init__(self, setting: Setting, engine: Callable[[], Engine]) -> None:
        super().__init__(setting, engine)
        if setting.problem.routing:
            raise InputError(
                'the rule "posted" books each request on a route of its own. Set routing = '
                '"shortest", or choose a rule that optimises, such as "vcg".'
            )

    def play(self, bids: Bids, payers: Ints) -> Plays:
        problem = self.setting.problem
        edges = problem.series.narrowest
        wanted = np.where(self.budgets(bids) >= 0, problem.demand, 0.0)
        routes, flow = problem.uses[:, edges], np.zeros(wanted.shape)
        spare = np.tile(problem.capacity[edges][:, None], len(wanted))
        for i, route in enumerate(problem.route.tolist()):
            own = routes.indices[routes.indptr[route] : routes.indptr[route + 1]]
            room = spare[own]
            room[room < 1e-12 * problem.capacity[edges[own], None]] = 0.0
            flow[:, i] = np.minimum(wanted[:, i], room.min(axis=0, initial=np.inf))
            for row in flow if problem.convex or problem.sides else ():
                (_shrink_on_sides if problem.sides else _shrink)(row, i, problem)
            flow[flow[:, i] < problem.least[i] * (1 - 1e-12), i] = 0.0
            spare[own] = room - flow[:, i]
        return Plays(flow, np.full(spare.T.shape, np.nan), self.setting.reserve * flow)

    def causes(self, budget: Floats, solution: Solution) -> dict[int, str]:
        problem, flow = self.setting.problem, solution.flow
        return {
            i: BELOW_MINIMUM if problem.least[i] and not flow[i] else "earlier requests filled {}"
            for i in np.flatnonzero(flow < problem.demand).tolist()
        }

    def checks(self, claim: Claim) -> list[Check]:
        paid = pays(self.setting, claim, self.setting.reserve, "the reserve price")
        return [first_come(self.setting, claim), paid]


def _shrink(flow: Floats, i: int, problem: Problem) -> None:
    """Cut request i back until the convex constraints hold, by Newton's method from above."""
    convex = problem.convex
    while convex and flow[i] > 0:
        key, value = max(convex.tightest(flow), key=lambda pair: pair[1], default=(None, 0.0))
        slope = convex.tangent(key, flow).gradient[i] if value > 1e-12 else 0.0
        if slope <= 0:
            return
        flow[i] = max(flow[i] - value / slope, 0.0)


def _shrink_on_sides(flow: Floats, i: int, problem: Problem) -> None:
    """A lesser load levels off as a flow rises, so the most that fits is found by halving."""
    sides, low, high = problem.sides, 0.0, flow[i]
    assert sides

    def fits(quantity: float) -> bool:
        flow[i] = quantity
        point = np.append(flow, sides.sums(flow).min(axis=0))
        return bool((problem.load(flow) <= problem.capacity * (1 + 1e-14)).all()) and not (
            problem.convex and any(value > 1e-14 for _, value in problem.convex.tightest(point))
        )

    if not fits(high):
        rounding = 1e-11 * high
        for _ in range(60 if fits(rounding) else 0):
            low, high = (middle, high) if fits(middle := (low + high) / 2) else (low, middle)
        flow[i] = float(f"{low:.12g}") if fits(float(f"{low:.12g}")) else low
