"""An audit that does not trust the theory: it tries misreports, and solves the design problem."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from flowauction.auction.sampling import draw
from flowauction.base import notebook
from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import InputError
from flowauction.base.numbers import show, whole
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.setting import Setting
from flowauction.rules.rule import Rule
from flowauction.rules.traits import Truthful
from flowauction.verify import design
from flowauction.verify.checks import Check, fault_of, worst
from flowauction.verify.general_kkt import general_kkt
from flowauction.verify.truthfulness import MOST_REPORTS, Subject, try_misreports, try_together

OwnRule = Callable[[Floats], tuple[ArrayLike, ArrayLike]]
"""From bids in request order, NaN for none, to shares and payments."""

DESIGN_TOLERANCE = 1e-6
"""HiGHS finds the optimum of the design problem to this part of it."""
LEAST_OPTIMUM = 1e-3
"""An optimum near 0 is measured against this part of the most that could be earned."""
WORK_COMPILED = 2e7
WORK_ON_A_POLYTOPE = 3e5
WORK_OTHERWISE = 5e4
"""How many clearings, times their number of requests, take some tens of seconds."""


@dataclass(frozen=True, repr=False)
class Audit:
    """What `Auction.audit` found. The three objectives are None where the setting is too large."""

    checks: tuple[Check, ...]
    """Each with its `name`, `residual`, `tolerance`, `ok` and `fault`."""
    largest_gain: float
    """In money, of all the misreports tried."""
    profiles: int
    """At how many profiles of bids misreports were tried."""
    requests: int
    """How many requests were tried at each profile."""
    reports: int
    """How many reports were tried in all."""
    objective: float | None = None
    """The auction's own expected α·revenue + β·welfare."""
    dominant_optimum: float | None = None
    """The most that any auction reaches in which honest bids are a dominant strategy."""
    bayesian_optimum: float | None = None
    """The most that any auction reaches in which honest bids are best on average."""
    shipper_gain: float | None = None
    """The most that a shipper gained with several requests together; None if none has several."""
    shipper_move: str = ""
    """How it gained that, in words. Only a rule that is truthful for shippers fails on it."""

    def __repr__(self) -> str:
        verdict = "ok" if self.ok else "not ok"
        gain = show(self.largest_gain)
        return f"<Audit: {verdict}, largest gain {gain} in {self.reports:,} reports>"

    def _repr_html_(self) -> str:
        return notebook.html(repr(self), [check.record() for check in self.checks])

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return all(check.ok for check in self.checks)


def audit(
    rule: Rule,
    bids: Floats | None,
    *,
    samples: int,
    seed: int,
    requests: int | None,
    own_rule: OwnRule | None,
) -> Audit:
    """Audit a rule at some `bids` and at sampled ones; or a user's `own_rule` in its setting."""
    setting = rule.setting
    profiles = _profiles(rule, bids, whole(samples, "samples", 0), whole(seed, "seed", 0))
    if not len(profiles):
        raise InputError("there are no bids and no samples to audit. Give samples above 0.")
    if requests is None:
        requests = _affordable_requests(rule, len(profiles), own_rule)
    requests = min(whole(requests, "requests", 1), len(setting.names))
    subject = Subject(
        setting=setting,
        clear=partial(_by_own_rule, setting, own_rule) if own_rule else partial(_by_rule, rule),
        reports=partial(_reports, rule),
        by_shipper=rule.traits.truthful_for is Truthful.EACH_SHIPPER and not own_rule,
    )

    alone = try_misreports(subject, profiles, requests, seed)
    together = try_together(subject, profiles, requests, seed)
    checks = alone.checks
    if together.tried and subject.by_shipper:
        checks += together.checks
    findings = Audit(
        checks=tuple(checks),
        largest_gain=alone.gain,
        profiles=len(profiles),
        requests=requests,
        reports=alone.tried,
        shipper_gain=together.gain if together.tried else None,
        shipper_move=together.words,
    )
    if rule.traits.needs_priors and design.is_small(setting):
        return _with_design(findings, subject, None if own_rule else rule)
    return findings


def _by_rule(rule: Rule, bids: Floats, payers: Ints) -> tuple[Floats, Floats]:
    batch = rule.clear_batch(Bids.given(rule.setting, bids), payers)
    return batch.flow, batch.payment


def _by_own_rule(
    setting: Setting, own_rule: OwnRule, bids: Floats, payers: Ints
) -> tuple[Floats, Floats]:
    count = len(setting.names)
    refusal = InputError(f"the rule must return {count} shares and {count} payments.")
    stated = bids - setting.least_bid if setting.premium else bids
    answers = [own_rule(profile) for profile in stated]
    try:
        results = np.array(answers, dtype=float)
    except (TypeError, ValueError):
        raise refusal from None
    if results.shape != (len(bids), 2, count):
        raise refusal
    return results[:, 0] * setting.feasible.demand, results[:, 1]


def _affordable_requests(rule: Rule, profiles: int, own_rule: OwnRule | None) -> int:
    """How many requests can be tried at each profile in some tens of seconds."""
    setting = rule.setting
    if rule.quick and not own_rule:
        work = WORK_COMPILED
    elif setting.feasible.polytope:
        work = WORK_ON_A_POLYTOPE
    else:
        work = WORK_OTHERWISE
    reports = MOST_REPORTS
    if rule.traits.needs_priors:
        reports = min(max(setting.budgets.shape, default=0), MOST_REPORTS)
    work_per_request = profiles * (reports + 1) * max(len(setting.names), 1)
    return max(1, int(work / work_per_request))


def _with_design(findings: Audit, subject: Subject, rule: Rule | None) -> Audit:
    """The findings, with the expected objective held against the best of any truthful auction.

    The General KKT system needs prices, so it is tested only for one of the package's rules.
    """
    setting = subject.setting
    table = setting.budgets
    levels = table.profiles(0, setting.profiles)
    flow, payment = subject.clear(table.value[levels], np.arange(len(setting.names)))
    alpha, beta = map(float, setting.weights)
    earned = (alpha * payment + beta * table.worth(levels) * flow).sum(axis=1)
    objective = float(table.probability[levels].prod(axis=1) @ earned)
    most = (alpha + beta) * float(table.worth(levels[-1]) @ setting.feasible.demand)
    dominant = design.design_optimum(setting, bayesian=False)
    bayesian = design.design_optimum(setting, bayesian=True)
    checks = [
        _agreement("LP1 (dominant strategies)", objective, dominant, most),
        _agreement("BLP1 (Bayesian)", objective, bayesian, most),
    ]
    if rule:
        solutions = [rule.engine.allocate(budget) for budget in table.at(levels)]
        checks.append(general_kkt(setting, solutions, payment))
    return replace(
        findings,
        checks=(*findings.checks, *checks),
        objective=objective,
        dominant_optimum=dominant,
        bayesian_optimum=bayesian,
    )


def _agreement(name: str, objective: float, optimum: float, most: float) -> Check:
    size = max(abs(optimum), LEAST_OPTIMUM * most) or 1.0
    words = f"the expected objective is {show(objective)}, but the optimum is {show(optimum)}"
    return worst(name, DESIGN_TOLERANCE, [fault_of(abs(objective - optimum) / size, words)])


def _profiles(rule: Rule, bids: Floats | None, samples: int, seed: int) -> Floats:
    """The given bids as they count, and draws from the priors or else from around those bids."""
    setting = rule.setting
    given = np.zeros((0, len(setting.names))) if bids is None else bids[None]
    if rule.traits.needs_priors:
        given = Bids.at_levels(setting, setting.budgets.levels(given)).amounts
    if setting.priors:
        return np.vstack([given, setting.budgets.value[draw(setting, seed, 0, samples)]])
    shape = samples * len(given), len(setting.names)
    factors = np.random.default_rng(seed).lognormal(0.0, 0.2, shape).round(2)
    return np.vstack([given, *(given * row for row in factors)])


def _reports(rule: Rule, profile: Floats, i: int) -> Floats:
    """The bids to try for request i.

    They are its prior's values. Without priors they lie around its own bid, around its reserve, and
    around the bids nearest to its own.
    """
    setting = rule.setting
    if rule.traits.needs_priors:
        return setting.budgets.value[setting.budgets.levels_of(i)]
    all_bids = (
        np.unique(np.nan_to_num(profile * setting.bid_to_flow_price)) / setting.bid_to_flow_price[i]
    )
    its_bid = profile[i] if profile[i] > 0 else all_bids[-1] or 1.0
    nearest = all_bids[np.abs(all_bids - its_bid).argsort()[:7]]
    around_others = np.outer(np.append(nearest, setting.least_bid[i]), [0.999, 1.0, 1.001])
    around_its_own = its_bid * np.array([0.25, 0.5, 0.75, 0.9, 1.0, 1.1, 1.5, 2.0])
    return np.unique(np.append(around_its_own, around_others))
