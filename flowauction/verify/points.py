"""What a result has to meet under the rules that do not optimise, request by request."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.numbers import show
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, tolerance_for, worst
from flowauction.verify.kkt import Claim
from flowauction.verify.payments import pays

CLOSE = 1e-12
Wrong = tuple[float, str]
"""A relative residual, and the words for it."""


def first_come(setting: Setting, claim: Claim) -> Check:
    """Who is short was stopped by the requests before it, and by no later one."""
    problem, flow, found = setting.problem, claim.solution.flow, []
    users = problem.matrix(problem.contested).T.tocsr()
    capacity = problem.capacity[problem.contested]
    left = capacity.copy()
    for i in np.flatnonzero(claim.budget >= 0).tolist():
        own = users.indices[users.indptr[i] : users.indptr[i + 1]]
        room = min(problem.demand[i], left[own].min(initial=np.inf))
        size = max(min(problem.demand[i], capacity[own].min(initial=np.inf)), 1e-4 * room) or 1.0
        more = max(problem.least[i], flow[i] + 1e-7 * size)
        if more <= room:
            tried = np.where(np.arange(len(flow)) < i, flow, 0.0)
            tried[i] = more
            convex, fits = (
                problem.given(tried).convex,
                (problem.load(tried) <= problem.capacity).all(),
            )
            if (fits or not problem.sides) and all(
                g <= 0 for _, g in (convex.tightest(tried) if convex else ())
            ):
                words = f'request "{setting.names[i]}" gets less than was left when its turn came'
                found.append(((room - flow[i]) / size, words))
        left[own] -= flow[i]
    return _check(setting, "first come, first served", found)


def uniform_price_conditions(setting: Setting, claim: Claim) -> list[Check]:
    problem, flow, bid = setting.problem, claim.solution.flow, claim.budget
    found, price = list(_uncontested(setting, claim)), setting.reserve.copy()
    for row, own in _points(setting, claim):
        offer = problem.capacity[row]
        admitted = problem.least <= offer * (1 + CLOSE)
        asked = problem.demand.clip(max=offer) * admitted
        for level in np.unique(bid[own]):
            equal = own[np.abs(bid[own] - level) <= CLOSE * level]
            left = offer - flow[own[bid[own] > level * (1 + CLOSE)]].sum()
            first = min(1.0, left / (asked[equal].sum() or 1.0))
            passing = equal[asked[equal] * first >= problem.least[equal] * (1 - 1e-9)]
            share = min(1.0, left / (asked[passing].sum() or 1.0))
            due = np.isin(equal, passing) * asked[equal] * share
            found += _awards(setting, claim, equal, due, offer)
        if asked[own].sum() > offer * (1 + CLOSE) and flow[own].any():
            price[own] = bid[own][flow[own] > 0].min()
    return [_check(setting, "awards of Article 18", found), *_prices(setting, claim, price)]


def clock_conditions(setting: Setting, claim: Claim) -> list[Check]:
    assert setting.clock
    found, price = list(_uncontested(setting, claim)), setting.reserve.copy()
    for row, own in _points(setting, claim):
        offer, reserve = setting.problem.capacity[row], setting.reserve[own[0]]
        large, small = np.array(setting.clock[:2]) * setting.clock.periods[own[0]]
        closed = price[own] = max(claim.solution.price[row], reserve)
        asked = _asking(setting, claim, own, offer)
        steps, fits = (closed - reserve) / small, offer * (1 + CLOSE)
        above = reserve + large * math.ceil((closed - reserve) / large - 1e-6)
        if asked(above).sum() >= offer * (1 - CLOSE):  # an exact fit closes at the large step
            right = abs(above - closed) < 1e-6 * small and asked(closed - large).sum() > fits
        else:
            right = asked(closed - small).sum() > fits
        if not (abs(steps - round(steps)) < 1e-3 and (right or not round(steps))):
            found.append((1.0, f"{setting.limit_title(row)} would not close at {show(closed)}"))
        found += _awards(setting, claim, own, asked(closed), offer)
    return [_check(setting, "awards of Article 17", found), *_prices(setting, claim, price)]


def _asking(
    setting: Setting, claim: Claim, own: np.ndarray, offer: float
) -> Callable[[float], Floats]:
    def asked(price: float) -> Floats:
        found, left = np.zeros(len(own)), defaultdict[int, float](lambda: offer)
        for k in np.argsort(-claim.budget[own], kind="stable").tolist():
            i = own[k]
            if claim.budget[i] >= price * (1 - CLOSE):
                wanted = min(setting.problem.demand[i], left[setting.shipper[i]])
                left[setting.shipper[i]] -= wanted
                found[k] = wanted * (wanted >= setting.problem.least[i] * (1 - CLOSE))
        return found

    return asked


def _points(setting: Setting, claim: Claim) -> Iterator[tuple[int, np.ndarray]]:
    problem = setting.problem
    rows, users = problem.series.narrowest, problem.matrix(problem.series.narrowest)
    for k, row in enumerate(rows.tolist()):
        own = np.sort(users.indices[users.indptr[k] : users.indptr[k + 1]])
        if (own := own[(claim.budget[own] >= 0) & (problem.demand[own] > 0)]).size:
            yield row, own


def _uncontested(setting: Setting, claim: Claim) -> Iterator[Wrong]:
    problem = setting.problem
    crossing = problem.matrix(problem.contested).sum(axis=0) > 0
    for i in np.flatnonzero(~crossing & (claim.budget >= 0))[:, None]:
        yield from _awards(setting, claim, i, problem.demand[i], problem.demand[i[0]])


def _awards(
    setting: Setting, claim: Claim, own: np.ndarray, due: Floats, size: float
) -> list[Wrong]:
    flow = claim.solution.flow
    return [
        (
            abs(flow[i] - q) / (size or 1.0),
            f'request "{setting.names[i]}" gets {show(flow[i])}, not {show(q)}',
        )
        for i, q in zip(own.tolist(), due.tolist(), strict=True)
        if flow[i] != q
    ]


def _prices(setting: Setting, claim: Claim, price: Floats) -> list[Check]:
    return [pays(setting, claim, price, "one price for each point")]


def _check(setting: Setting, name: str, found: list[Wrong]) -> Check:
    residuals = np.array([residual for residual, _ in found])
    return worst(name, tolerance_for(setting.problem), [(residuals, lambda k: found[k][1])])
