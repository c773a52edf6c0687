"""Unilateral misreports, tried on a mechanism that is treated as a black box."""

from collections.abc import Callable, Iterator

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.numbers import show
from flowauction.mechanism.budgets import ABSTAINS
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, Fault, tolerance_for, worst

Mechanism = Callable[[Ints, int], tuple[Floats, Floats]]
"""From rows of levels and a request, to that request's flow and payment in each row."""
MOST_REPORTS = 32
"""A prior with more values is tried at this many, chosen at random."""
_NAMES = ("gain from a misreport", "break of monotonicity", "negative utility")


def try_misreports(
    setting: Setting, mechanism: Mechanism, profiles: Ints, requests: int, seed: int
) -> tuple[list[Check], float, int]:
    """At each profile, let up to `requests` requests make every report with every true value.

    Returns the three checks, the largest gain in money, and the number of reports tried. Gains
    and utilities are measured against the request's highest value.
    """
    budgets, random = setting.budgets, np.random.default_rng(seed)
    faults: list[list[Fault]] = [[] for _ in _NAMES]
    largest, tried = 0.0, 0
    for number, profile in enumerate(profiles):
        for i in random.permutation(len(profile))[:requests].tolist():
            own = np.arange(budgets.first[i], budgets.stop[i])
            if len(own) > MOST_REPORTS:
                own = np.union1d(
                    random.choice(own, MOST_REPORTS, replace=False), max(profile[i], own[0])
                )
            rows = np.tile(profile, (len(own) + 1, 1))
            rows[:, i] = [ABSTAINS, *own]
            flow, payment = mechanism(rows, i)
            value = np.append(0.0, budgets.value[own])
            utility = np.outer(value * budgets.per_unit[i], flow) - payment  # true value by report
            gain = utility - utility.diagonal()[:, None]
            largest, tried = max(largest, float(gain.max())), tried + len(rows)
            found = _faults(setting, i, number, value, flow, utility.diagonal(), gain)
            for kept, fault in zip(faults, found, strict=True):
                kept.append(fault)
    tolerance = tolerance_for(setting.problem)
    return [worst(n, tolerance, f) for n, f in zip(_NAMES, faults, strict=True)], largest, tried


def _faults(
    setting: Setting,
    i: int,
    profile: int,
    value: Floats,
    flow: Floats,
    honest: Floats,
    gain: Floats,
) -> Iterator[Fault]:
    demand = setting.problem.demand[i] or 1.0
    top = value[-1] * setting.budgets.per_unit[i] * demand or 1.0
    who = f'at profile {profile + 1}, request "{setting.names[i]}"'
    bids = ["abstaining", *(f"bidding {show(v)}" for v in value[1:])]
    true, told = divmod(int(gain.argmax()), len(value))
    words = f"{who} with value {show(value[true])} gains {show(gain.max())} by {bids[told]}"
    yield np.array([gain.max() / top]), lambda _: words
    yield -np.diff(flow) / demand, lambda k: f"{who} gets less by {bids[k + 1]} than by {bids[k]}"
    yield -honest / top, lambda k: f"{who} loses {show(-honest[k])} by truthfully {bids[k]}"
