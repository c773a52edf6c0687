"""An audit that does not trust the theory."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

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
from flowauction.verify.truthfulness import MOST_REPORTS, Subject, try_misreports, try_together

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
    shipper_gain: float | None = None
    """The most that a shipper gained with several requests together; None if none has several."""
    shipper_move: str = ""
    """How, in words. Only a rule that is truthful for shippers fails on it."""

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)


def audit(
    played: Rule,
    given: Floats | None,
    samples: int,
    seed: int,
    requests: int | None,
    rule: OwnRule | None,
) -> Audit:
    setting, count = played.setting, len(played.everyone)

    def play(rows: Floats, payers: Ints) -> tuple[Floats, Floats]:
        bids = Bids.given(setting, rows)
        if rule is None:
            plays = played.play(bids, payers)
            return plays.flow, plays.payment
        results = np.array([rule(row) for row in bids.amounts], dtype=float)
        if results.shape != (len(rows), 2, count):
            raise InputError(f"the rule must return {count} shares and {count} payments.")
        return results[:, 0] * setting.problem.demand, results[:, 1]

    profiles = _profiles(played, given, whole(samples, "samples", 0), whole(seed, "seed", 0))
    if not len(profiles):
        raise InputError("there are no bids and no samples to audit. Give samples above 0.")
    if requests is None:
        # As many as can be tried in some tens of seconds.
        hard = setting.problem.convex or setting.problem.discrete or setting.problem.routing
        work = 2e7 if played.quick and rule is None else 5e4 if hard else 3e5
        reports = max(setting.budgets.shape, default=0) if played.needs_priors else MOST_REPORTS
        cost = len(profiles) * (min(reports, MOST_REPORTS) + 1) * max(count, 1)
        requests = max(1, int(work / cost))
    requests = min(whole(requests, "requests", 1), count)
    subject = Subject(setting, play, partial(_reports, played), played.by_shipper and rule is None)
    checks, gain, tried, _ = try_misreports(subject, profiles, requests, seed)
    together = try_together(subject, profiles, requests, seed)
    found = Audit(tuple(checks), gain, len(profiles), requests, tried)
    if together.tried:
        checks += together.checks * subject.by_shipper
        found = replace(
            found, checks=tuple(checks), shipper_gain=together.gain, shipper_move=together.words
        )
    if not (played.needs_priors and design.is_small(setting)):
        return found

    levels = setting.budgets.profiles(0, setting.profiles)
    flow, payment = play(setting.budgets.value[levels], played.everyone)
    alpha, beta = map(float, setting.weights)
    earned = (alpha * payment + beta * setting.budgets.worth(levels) * flow).sum(axis=1)
    objective = float(setting.budgets.probability[levels].prod(axis=1) @ earned)
    optima = [design.design_optimum(setting, bayesian) for bayesian in (False, True)]
    top = (alpha + beta) * float(setting.budgets.worth(levels[-1]) @ setting.problem.demand)
    for name, optimum in zip(("LP1 (dominant strategies)", "BLP1 (Bayesian)"), optima, strict=True):
        checks.append(_agreement(name, objective, optimum, max(abs(optimum), 1e-3 * top) or 1.0))
    if rule is None:
        solutions = [played.engine.allocate(budget) for budget in setting.budgets.at(levels)]
        checks.append(design.general_kkt(setting, solutions, payment))
    return replace(
        found,
        checks=tuple(checks),
        objective=objective,
        dominant_optimum=optima[0],
        bayesian_optimum=optima[1],
    )


def _profiles(rule: Rule, given: Floats | None, samples: int, seed: int) -> Floats:
    """The given bids as they count, and draws from the priors or else from around those bids."""
    setting = rule.setting
    own = np.zeros((0, len(setting.names))) if given is None else given[None]
    if rule.needs_priors:
        own = Bids.at_levels(setting, setting.budgets.levels(own)).amounts
    if setting.priors:
        return np.vstack([own, setting.budgets.value[draw(setting, seed, 0, samples)]])
    noise = np.random.default_rng(seed).lognormal(0.0, 0.2, (samples * len(own), own.shape[1]))
    return np.vstack([own, *(own * row for row in noise.round(2))])


def _reports(rule: Rule, profile: Floats, i: int) -> Floats:
    """A prior's values. Without one, bids around its own, the reserve and its nearest rivals'."""
    setting = rule.setting
    if rule.needs_priors:
        return setting.budgets.value[setting.budgets.first[i] : setting.budgets.stop[i]]
    others = np.unique(np.nan_to_num(profile * setting.per_unit)) / setting.per_unit[i]
    own = profile[i] if profile[i] > 0 else others[-1] or 1.0
    near = np.append(others[np.abs(others - own).argsort()[:7]], setting.least_bid[i])
    around = np.array([0.25, 0.5, 0.75, 0.9, 1.1, 1.5, 2.0, 1.0]) * own
    return np.unique([*around, *np.outer(near, [0.999, 1.0, 1.001]).ravel()])


def _agreement(name: str, objective: float, optimum: float, size: float) -> Check:
    words = f"the expected objective is {show(objective)}, but the optimum is {show(optimum)}"
    gap = np.array([abs(objective - optimum) / size])
    return worst(name, DESIGN_TOLERANCE, [(gap, lambda _: words)])
