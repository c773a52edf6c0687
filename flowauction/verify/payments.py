"""Payments, worked out again from their definitions."""

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.numbers import show
from flowauction.mechanism.budgets import ABSENT
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, tolerance_for, worst
from flowauction.verify.kkt import Claim
from flowauction.verify.optimum import Optimiser


def pays(setting: Setting, claim: Claim, price: Floats, what: str) -> Check:
    """Whether each request pays `price` for each unit."""
    due = price * claim.solution.flow
    return _compare(setting, claim, f"payments at {what}", due, np.maximum(due, claim.payment))


def pivots(setting: Setting, claim: Claim) -> Check:
    """Each winner pays what the others lose by it, against a bid at its reserve."""
    worth, optimiser = claim.budget.clip(min=0) * claim.solution.flow, Optimiser(setting)
    winners, due = np.flatnonzero(claim.solution.flow > 0), claim.payment.copy()
    tried = _some(setting, winners)
    for i in tried:
        budget = np.where(np.arange(len(due)) == i, setting.reserve, claim.budget)
        due[i] = optimiser.best(budget) - (worth.sum() - worth[i])
    return _compare(setting, claim, _name(tried, winners), due, worth + 1e-4 * worth.sum())


def harms(setting: Setting, claim: Claim) -> Check:
    """Each shipper pays its reserves, and what the others would gain without it."""
    flow, shipper, optimiser = claim.solution.flow, setting.shipper, Optimiser(setting)
    worth, due = claim.budget.clip(min=0) * flow, claim.payment.copy()
    winners = np.unique(shipper[flow > 0])
    tried = _some(setting, winners)
    for own in (shipper == s for s in tried):
        harm = optimiser.best(np.where(own, ABSENT, claim.budget)) - worth[~own].sum()
        due[own] = (setting.reserve * flow + harm * worth / (worth[own].sum() or np.inf))[own]
    size = worth + setting.reserve * flow + 1e-4 * worth.sum()
    return _compare(setting, claim, _name(tried, winners), due, size)


def _some(setting: Setting, winners: Ints) -> Ints:
    """Each takes a solve, so a large auction is tested at winners spread over its rows."""
    most = max(5, min(300, 300_000 // max(len(setting.names), 1)))
    most = 10 if setting.problem.discrete else most
    return winners[:: -(-len(winners) // most) or 1]


def _name(tried: Ints, winners: Ints) -> str:
    return "payments by HiGHS" + f", for {len(tried)} of {len(winners):,}" * (
        len(tried) < len(winners)
    )


def _compare(setting: Setting, claim: Claim, name: str, due: Floats, size: Floats) -> Check:
    def words(i: int) -> str:
        return f'request "{setting.names[i]}" pays {show(claim.payment[i])}, not {show(due[i])}'

    off = np.abs(claim.payment - due) / np.where(size > 0, size, 1.0)
    return worst(name, tolerance_for(setting.problem), [(off, words)])
