"""Misreports, tried on a mechanism that is treated as a black box."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import listing
from flowauction.base.numbers import show
from flowauction.constraints.constraint import Fault
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, fault_of, tolerance_for, worst

MOST_REPORTS = 32
"""A request is tried at this many bids, and a shipper at this many joint misreports."""
WITHDRAWN = np.nan
"""As the factor on a bid."""


class Subject(NamedTuple):
    """The mechanism that is put to the test."""

    setting: Setting
    clear: Callable[[Floats, Ints], tuple[Floats, Floats]]
    """From rows of bids and some payers, to rows of flows and of those payers' payments."""
    reports: Callable[[Floats, int], Floats]
    """The bids that are worth trying for a request, at a profile."""
    by_shipper: bool
    """Whether a request's gain is that of its whole shipper."""


class Findings(NamedTuple):
    """What some misreports have shown."""

    checks: list[Check]
    gain: float
    """The largest, in money."""
    tried: int
    """How many reports were tried."""
    words: str = ""
    """How that gain came about, where it is a whole shipper's."""


class _Trial(NamedTuple):
    """One request's misreports at one profile."""

    reports: int
    largest_gain: float
    gain: Fault
    less_for_more: Fault
    loss: Fault


def try_misreports(subject: Subject, profiles: Floats, requests: int, seed: int) -> Findings:
    """At each profile, let up to `requests` requests make every report with every true value."""
    random = np.random.default_rng(seed)
    trials = []
    for number, profile in enumerate(profiles, 1):
        for i in random.permutation(len(profile))[:requests].tolist():
            bids = subject.reports(profile, i)
            if len(bids) > MOST_REPORTS:
                real_bid = np.fmax(profile[i], bids[0])
                bids = np.union1d(random.choice(bids, MOST_REPORTS, replace=False), real_bid)
            trials.append(_try_request(subject, profile, number, i, bids))
    tolerance = tolerance_for(subject.setting.feasible)
    checks = [
        worst("gain from a misreport", tolerance, [trial.gain for trial in trials]),
        worst("break of monotonicity", tolerance, [trial.less_for_more for trial in trials]),
        worst("negative utility", tolerance, [trial.loss for trial in trials]),
    ]
    largest_gain = max([0.0, *(trial.largest_gain for trial in trials)])
    return Findings(checks, largest_gain, tried=sum(trial.reports for trial in trials))


def _try_request(subject: Subject, profile: Floats, number: int, i: int, bids: Floats) -> _Trial:
    """Let request i abstain or make each of some rising bids, with each as its true value.

    Gains and utilities are measured against the worth of its demand at the highest of them.
    """
    setting = subject.setting
    demand = setting.feasible.demand
    rows = np.tile(profile, (len(bids) + 1, 1))
    rows[:, i] = [np.nan, *bids]
    payers = np.array([i])
    if subject.by_shipper:
        payers = np.flatnonzero(setting.shipper == setting.shipper[i])
    flow, payment = subject.clear(rows, payers)

    siblings = payers[payers != i]
    siblings_value = np.nan_to_num(profile[siblings]) * setting.bid_to_flow_price[siblings]
    apart_from_its_flow = flow[:, siblings] @ siblings_value - payment[:, payers].sum(axis=1)
    value = np.append(0.0, bids)
    # A row for each true value, and a column for each report.
    utility = np.outer(value * setting.bid_to_flow_price[i], flow[:, i]) + apart_from_its_flow
    honest = utility.diagonal()
    gain = utility - honest[:, None]
    size = (
        value[-1] * setting.bid_to_flow_price[i] * demand[i] + siblings_value @ demand[siblings]
        or 1.0
    )

    who = f'at profile {number}, request "{setting.names[i]}"'
    moves = ["abstaining", *(f"bidding {show(bid)}" for bid in bids)]
    true, told = divmod(int(gain.argmax()), len(value))
    best_lie = f"{who} with value {show(value[true])} gains {show(gain.max())} by {moves[told]}"
    return _Trial(
        reports=len(rows),
        largest_gain=float(gain.max()),
        gain=fault_of(gain.max() / size, best_lie),
        less_for_more=Fault(
            -np.diff(flow[:, i]) / (demand[i] or 1.0),
            lambda k: f"{who} gets less by {moves[k + 1]} than by {moves[k]}",
        ),
        loss=Fault(
            -honest / size, lambda k: f"{who} loses {show(-honest[k])} by truthfully {moves[k]}"
        ),
    )


def try_together(subject: Subject, profiles: Floats, shippers: int, seed: int) -> Findings:
    """Let up to `shippers` with several requests withdraw or lower some of them together."""
    setting = subject.setting
    random = np.random.default_rng(seed)
    tolerance = tolerance_for(setting.feasible)
    with_several = np.flatnonzero(np.bincount(setting.shipper) > 1)
    faults = []
    findings = Findings(checks=[], gain=0.0, tried=0)
    for number, profile in enumerate(profiles, 1):
        for shipper in random.permutation(with_several)[:shippers].tolist():
            requests = np.flatnonzero(setting.shipper == shipper)
            value = np.nan_to_num(profile[requests]) * setting.bid_to_flow_price[requests]
            factors = _lowerings(value, random)
            rows = np.tile(profile, (len(factors), 1))
            rows[:, requests] *= factors
            flow, payment = subject.clear(rows, requests)
            utility = flow[:, requests] @ value - payment[:, requests].sum(axis=1)
            best = int(utility.argmax())
            gain = float(utility[best] - utility[0])
            size = float(value @ setting.feasible.demand[requests]) or 1.0
            who = f'at profile {number}, shipper "{setting.shipper_names[shipper]}"'
            words = f"{who} gains {show(gain)} by {_move(setting, requests, factors[best])}"
            faults.append(fault_of(gain / size, words))
            findings = findings._replace(tried=findings.tried + len(rows))
            if gain > max(findings.gain, tolerance * size):
                findings = findings._replace(gain=gain, words=words)
    return findings._replace(checks=[worst("gain of a whole shipper", tolerance, faults)])


def _move(setting: Setting, requests: Ints, factors: Floats) -> str:
    """In words, what some factors do to a shipper's bids."""
    parts = []
    for verb, concerned in (("withdrawing", np.isnan(factors)), ("lowering", factors < 1)):
        if concerned.any():
            parts.append(f"{verb} {listing([setting.names[i] for i in requests[concerned]], 4)}")
    return " and ".join(parts)


def _lowerings(value: Floats, random: np.random.Generator) -> Floats:
    """Rows of factors for a shipper's bids: all 1, then on its lowest bids, then at random."""
    rank = value.argsort().argsort()
    counts = np.unique(np.linspace(1, len(value), 4).round())
    on_lowest = [
        np.where(rank < count, factor, 1.0) for count in counts for factor in (WITHDRAWN, 0.5, 0.9)
    ]
    shape = MOST_REPORTS - len(on_lowest), len(value)
    at_random = random.choice([WITHDRAWN, 0.5, 0.8, 1.0, 1.0], shape)
    return np.vstack([np.ones(len(value)), *on_lowest, at_random])
