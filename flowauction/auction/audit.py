"""An audit that does not trust the theory."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from flowauction.auction.sampling import draw
from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import InputError
from flowauction.base.numbers import show, whole
from flowauction.mechanism.bids import Bids
from flowauction.rules.rule import Rule
from flowauction.verify import design
from flowauction.verify.checks import Check, worst
from flowauction.verify.truthfulness import MOST_REPORTS, try_misreports

OwnRule = Callable[[Floats], tuple[ArrayLike, ArrayLike]]
"""From bids in request order, NaN for none, to shares and payments."""
DESIGN_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Audit:
    """The three objectives are None where the setting is too large for the design LP."""

    checks: tuple[Check, ...]
    largest_gain: float
    """In money, of all the misreports tried."""
    profiles: int
    requests: int
    """How many were tried at each profile."""
    reports: int
    objective: float | None = None
    dominant_optimum: float | None = None
    bayesian_optimum: float | None = None

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)


def audit(
    played: Rule,
    given: Ints | None,
    samples: int,
    seed: int,
    requests: int | None,
    rule: OwnRule | None,
) -> Audit:
    setting, engine, count = played.setting, played.engine, len(played.everyone)

    def play(levels: Ints, payers: Ints) -> tuple[Floats, Floats]:
        bids = Bids.at_levels(setting, levels)
        if rule is None:
            plays = played.play(bids, payers)
            return plays.flow, plays.payment
        results = np.array([rule(row) for row in bids.amounts], dtype=float)
        if results.shape != (len(levels), 2, count):
            raise InputError(f"the rule must return {count} shares and {count} payments.")
        return results[:, 0] * setting.problem.demand, results[:, 1]

    def mechanism(levels: Ints, i: int) -> tuple[Floats, Floats]:
        flow, payment = play(levels, np.array([i]))
        return flow[:, i], payment[:, i]

    profiles = draw(setting, whole(seed, "seed", 0), 0, whole(samples, "samples", 0))
    profiles = profiles if given is None else np.vstack([given, profiles])
    if not len(profiles):
        raise InputError("there are no bids and no samples to audit. Give samples above 0.")
    if requests is None:
        # As many as can be tried in some tens of seconds.
        work = 2e7 if engine.compiled and rule is None else 5e4 if setting.problem.convex else 3e5
        reports = min(max(setting.budgets.shape, default=0), MOST_REPORTS) + 1
        requests = max(1, int(work / (len(profiles) * reports * max(count, 1))))
    requests = min(whole(requests, "requests", 1), count)
    checks, gain, tried = try_misreports(setting, mechanism, profiles, requests, seed)
    if not design.is_small(setting):
        return Audit(tuple(checks), gain, len(profiles), requests, tried)

    levels = setting.budgets.profiles(0, setting.profiles)
    flow, payment = play(levels, np.arange(count))
    alpha, beta = map(float, setting.weights)
    earned = (alpha * payment + beta * setting.budgets.worth(levels) * flow).sum(axis=1)
    objective = float(setting.budgets.probability[levels].prod(axis=1) @ earned)
    optima = [design.design_optimum(setting, bayesian) for bayesian in (False, True)]
    top = (alpha + beta) * float(setting.budgets.worth(levels[-1]) @ setting.problem.demand)
    for name, optimum in zip(("LP1 (dominant strategies)", "BLP1 (Bayesian)"), optima, strict=True):
        checks.append(_agreement(name, objective, optimum, max(abs(optimum), 1e-3 * top) or 1.0))
    if rule is None:
        solutions = [engine.allocate(budget) for budget in setting.budgets.at(levels)]
        checks.append(design.general_kkt(setting, solutions, payment))
    return Audit(tuple(checks), gain, len(profiles), requests, tried, objective, *optima)


def _agreement(name: str, objective: float, optimum: float, size: float) -> Check:
    words = f"the expected objective is {show(objective)}, but the optimum is {show(optimum)}"
    gap = np.array([abs(objective - optimum) / size])
    return worst(name, DESIGN_TOLERANCE, [(gap, lambda _: words)])
