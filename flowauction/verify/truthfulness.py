"""Misreports, tried on a mechanism that is treated as a black box."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import listing
from flowauction.base.numbers import show
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, Fault, tolerance_for, worst

MOST_REPORTS = 32
"""A request is tried at this many bids, and a shipper at this many joint misreports."""
_NAMES = ("gain from a misreport", "break of monotonicity", "negative utility")


class Subject(NamedTuple):
    setting: Setting
    play: Callable[[Floats, Ints], tuple[Floats, Floats]]
    """From rows of bids and some payers, to rows of flows and of those payers' payments."""
    reports: Callable[[Floats, int], Floats]
    """The bids that are worth trying for a request, at a profile."""
    by_shipper: bool
    """Whether a request's gain is that of its whole shipper."""


class Findings(NamedTuple):
    checks: list[Check]
    gain: float
    """The largest, in money."""
    tried: int
    words: str = ""


def try_misreports(subject: Subject, profiles: Floats, requests: int, seed: int) -> Findings:
    """At each profile, let up to `requests` requests make every report with every true value.

    Gains and utilities are measured against the highest value tried.
    """
    setting, random = subject.setting, np.random.default_rng(seed)
    faults: list[list[Fault]] = [[] for _ in _NAMES]
    largest, tried = 0.0, 0
    for number, profile in enumerate(profiles):
        for i in random.permutation(len(profile))[:requests].tolist():
            bids = subject.reports(profile, i)
            if len(bids) > MOST_REPORTS:
                bids = np.union1d(
                    random.choice(bids, MOST_REPORTS, replace=False), np.fmax(profile[i], bids[0])
                )
            rows = np.tile(profile, (len(bids) + 1, 1))
            rows[:, i] = [np.nan, *bids]
            payers = (
                np.flatnonzero(setting.shipper == setting.shipper[i])
                if subject.by_shipper
                else np.array([i])
            )
            flow, payment = subject.play(rows, payers)
            value, others = np.append(0.0, bids), payers[payers != i]
            worth = np.nan_to_num(profile[others]) * setting.per_unit[others]
            rest = flow[:, others] @ worth - payment[:, payers].sum(axis=1)
            utility = (
                np.outer(value * setting.per_unit[i], flow[:, i]) + rest
            )  # true value by report
            gain = utility - utility.diagonal()[:, None]
            largest, tried = max(largest, float(gain.max())), tried + len(rows)
            top = (value[-1] * setting.per_unit * setting.problem.demand)[
                i
            ] + worth @ setting.problem.demand[others]
            found = _faults(
                setting, i, number, value, flow[:, i], utility.diagonal(), gain, top or 1.0
            )
            for kept, fault in zip(faults, found, strict=True):
                kept.append(fault)
    tolerance = tolerance_for(setting.problem)
    checks = [worst(name, tolerance, found) for name, found in zip(_NAMES, faults, strict=True)]
    return Findings(checks, largest, tried)


def _faults(
    setting: Setting,
    i: int,
    profile: int,
    value: Floats,
    flow: Floats,
    honest: Floats,
    gain: Floats,
    top: float,
) -> Iterator[Fault]:
    demand = setting.problem.demand[i] or 1.0
    who = f'at profile {profile + 1}, request "{setting.names[i]}"'
    bids = ["abstaining", *(f"bidding {show(v)}" for v in value[1:])]
    true, told = divmod(int(gain.argmax()), len(value))
    words = f"{who} with value {show(value[true])} gains {show(gain.max())} by {bids[told]}"
    yield np.array([gain.max() / top]), lambda _: words
    yield -np.diff(flow) / demand, lambda k: f"{who} gets less by {bids[k + 1]} than by {bids[k]}"
    yield -honest / top, lambda k: f"{who} loses {show(-honest[k])} by truthfully {bids[k]}"


def try_together(subject: Subject, profiles: Floats, shippers: int, seed: int) -> Findings:
    """Let up to `shippers` with several requests withdraw or lower some of them together."""
    setting, random = subject.setting, np.random.default_rng(seed)
    several = np.flatnonzero(np.bincount(setting.shipper) > 1)
    faults: list[Fault] = []
    largest, tried, best = 0.0, 0, ""
    for number, profile in enumerate(profiles):
        for shipper in random.permutation(several)[:shippers].tolist():
            own = np.flatnonzero(setting.shipper == shipper)
            worth = np.nan_to_num(profile[own]) * setting.per_unit[own]
            factors = _lowerings(worth, random)
            rows = np.tile(profile, (len(factors), 1))
            rows[:, own] *= factors
            flow, payment = subject.play(rows, own)
            utility = flow[:, own] @ worth - payment[:, own].sum(axis=1)
            k, top = int(utility.argmax()), float(worth @ setting.problem.demand[own]) or 1.0
            gain, tried = float(utility[k] - utility[0]), tried + len(rows)
            moves = [
                f"{verb} {listing([setting.names[i] for i in own[chosen]], 4)}"
                for verb, chosen in (
                    ("withdrawing", np.isnan(factors[k])),
                    ("lowering", factors[k] < 1),
                )
                if chosen.any()
            ]
            name = setting.shipper_names[shipper]
            words = (
                f'at profile {number + 1}, shipper "{name}" gains {show(gain)} by '
                f"{' and '.join(moves)}"
            )
            faults.append((np.array([gain / top]), lambda _, words=words: words))  # type: ignore[misc]
            if gain > max(largest, tolerance_for(setting.problem) * top):
                largest, best = gain, words
    check = worst("gain of a whole shipper", tolerance_for(setting.problem), faults)
    return Findings([check], largest, tried, best)


def _lowerings(worth: Floats, random: np.random.Generator) -> Floats:
    """Rows of factors for a shipper's bids, the first all 1. NaN withdraws."""
    rank = worth.argsort().argsort()
    lowest = [rank < k for k in np.unique(np.linspace(1, len(worth), 4).round())]
    rows = [np.where(chosen, factor, 1.0) for chosen in lowest for factor in (np.nan, 0.5, 0.9)]
    mixed = random.choice([np.nan, 0.5, 0.8, 1.0, 1.0], (MOST_REPORTS - len(rows), len(worth)))
    return np.vstack([np.ones(len(worth)), *rows, mixed])
