"""What a result has to meet under the rules that do not optimise, request by request."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Floats, Ints, changed, columns_of
from flowauction.base.numbers import show
from flowauction.base.tolerances import ROUNDING, SOLVER_NOISE
from flowauction.constraints.constraint import Fault
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.mechanism.calendar import Calendar
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, Claim, fault_of, tolerance_for, worst
from flowauction.verify.payments import pays

A_LITTLE_MORE = 1e-7
"""A request was passed over if this part of its size more would have fitted."""
SAME_STEP = 1e-6
"""Two prices that are within this part of a clock's step are at the same step."""
WHOLE_STEPS = 1e-3
"""A number of steps this close to a whole number is whole. It may run into the billions."""
ONE_PRICE = "one price for each point"


class _ClaimedSale(NamedTuple):
    """One sale under the EU's rules, as a result has it."""

    title: str
    offer: float
    requests: Ints
    """Those that bid in it."""
    stated_price: float | None
    """Per unit of flow; None if nothing was sold that would show it."""


def first_come(setting: Setting, claim: Claim) -> Check:
    """Whether each request that is short was stopped by those before it, and by no later one."""
    feasible = setting.feasible
    flow = claim.solution.flow
    routes = feasible.matrix(feasible.contested).T.tocsr()
    limit = feasible.limit[feasible.contested]
    left = limit.copy()
    faults = []
    for i in np.flatnonzero(claim.budget >= 0).tolist():
        rows = columns_of(routes, i)
        room = min(feasible.demand[i], left[rows].min(initial=np.inf))
        size = min(feasible.demand[i], limit[rows].min(initial=np.inf)) or 1.0
        more = max(feasible.minimum[i], flow[i] + A_LITTLE_MORE * size)
        if more <= room:
            earlier = np.where(np.arange(len(flow)) < i, flow, 0.0)
            if _meets_the_rest(feasible, changed(earlier, i, more)):
                words = f'request "{setting.names[i]}" gets less than was left when its turn came'
                faults.append(fault_of((room - flow[i]) / size, words))
        left[rows] -= flow[i]
    return worst("first come, first served", tolerance_for(feasible), faults)


def _meets_the_rest(feasible: FeasibleSet, flow: Floats) -> bool:
    """Whether an allocation whose plain sums fit also meets the lesser loads and convex rows."""
    if feasible.lesser_loads and not (feasible.load(flow) <= feasible.limit).all():
        return False
    return feasible.convex is None or feasible.convex.holds(feasible.point(flow), tolerance=0.0)


def uniform_price_conditions(
    setting: Setting, claim: Claim, calendar: Calendar | None
) -> list[Check]:
    """Whether the awards and the payments are those of Article 18."""
    feasible = setting.feasible
    flow = claim.solution.flow
    faults = list(_outside_the_sales(setting, claim, calendar))
    price = setting.reserve.copy()
    for _, offer, requests, _ in _sales(setting, claim, calendar):
        admitted = feasible.minimum <= offer * (1 + ROUNDING)
        asked = feasible.demand.clip(max=offer) * admitted
        bids = claim.budget[requests]
        for level in np.unique(bids):
            tied = requests[np.abs(bids - level) <= ROUNDING * level]
            left = offer - flow[requests[bids > level * (1 + ROUNDING)]].sum()
            first_share = min(1.0, left / (asked[tied].sum() or 1.0))
            passes = asked[tied] * first_share >= feasible.minimum[tied] * (1 - SOLVER_NOISE)
            share = min(1.0, left / (asked[tied[passes]].sum() or 1.0))
            faults += _awards(setting, claim, tied, passes * asked[tied] * share, size=offer)
        if asked[requests].sum() > offer * (1 + ROUNDING) and flow[requests].any():
            price[requests] = bids[flow[requests] > 0].min()
    awards = worst("awards of Article 18", tolerance_for(feasible), faults)
    return [awards, pays(setting, claim, price, ONE_PRICE)]


def clock_conditions(setting: Setting, claim: Claim, calendar: Calendar | None) -> list[Check]:
    """Whether the closing prices, the awards and the payments are those of Article 17."""
    faults = list(_outside_the_sales(setting, claim, calendar))
    price = setting.reserve.copy()
    for title, offer, requests, stated_price in _sales(setting, claim, calendar):
        clock = _Clock(setting, claim, offer, requests)
        closed = clock.first_price_without_demand() if stated_price is None else stated_price
        closed = max(closed, clock.reserve)
        price[requests] = closed
        if not clock.closes_at(closed):
            words = f"{title} would not close at {show(closed)}"
            faults.append(fault_of(1.0, words))
        faults += _awards(setting, claim, requests, clock.asked(closed), size=clock.offer)
    awards = worst("awards of Article 17", tolerance_for(setting.feasible), faults)
    return [awards, pays(setting, claim, price, ONE_PRICE)]


class _Clock:
    """The clock of one sale, with prices per unit of flow."""

    def __init__(self, setting: Setting, claim: Claim, offer: float, requests: Ints) -> None:
        assert setting.clock
        self.offer = offer
        self.reserve = setting.reserve[requests[0]]
        self._large = setting.clock.large * setting.clock.per_unit[requests[0]]
        self._small = setting.clock.small * setting.clock.per_unit[requests[0]]
        self._setting = setting
        self._requests = requests
        self._bids = claim.budget[requests]

    def asked(self, price: float) -> Floats:
        """What each request asks for at a price, where a shipper asks for at most the offer."""
        feasible = self._setting.feasible
        asked = np.zeros(len(self._requests))
        left_to_shipper: dict[int, float] = defaultdict(lambda: self.offer)
        for k in np.argsort(-self._bids, kind="stable").tolist():
            if self._bids[k] < price * (1 - ROUNDING):
                break
            i = self._requests[k]
            wanted = min(feasible.demand[i], left_to_shipper[self._setting.shipper[i]])
            left_to_shipper[self._setting.shipper[i]] -= wanted
            if wanted >= feasible.minimum[i] * (1 - ROUNDING):
                asked[k] = wanted
        return asked

    def first_price_without_demand(self) -> float:
        """The lowest step at which nobody asks for anything."""
        asking = self._bids[self.asked(self.reserve) > 0]
        if not asking.size:
            return float(self.reserve)
        steps = math.floor((asking.max() * (1 + ROUNDING) - self.reserve) / self._small) + 1
        return float(self.reserve + steps * self._small)

    def closes_at(self, price: float) -> bool:
        """Whether a price is a step at which demand fits, and the clock could not close before."""
        steps = (price - self.reserve) / self._small
        if not abs(steps - round(steps)) < WHOLE_STEPS:
            return False
        if self._oversubscribed(price):
            return False
        if round(steps) == 0:
            return True
        large_steps = math.ceil((price - self.reserve) / self._large - SAME_STEP)
        next_large = self.reserve + self._large * large_steps
        if self.asked(next_large).sum() >= self.offer * (1 - ROUNDING):  # an exact fit closes there
            is_there = abs(next_large - price) < SAME_STEP * self._small
            return bool(is_there and self._oversubscribed(price - self._large))
        return self._oversubscribed(price - self._small)

    def _oversubscribed(self, price: float) -> bool:
        return bool(self.asked(price).sum() > self.offer * (1 + ROUNDING))


def _sales(setting: Setting, claim: Claim, calendar: Calendar | None) -> Iterator[_ClaimedSale]:
    """Each sale in which anybody bids."""
    bids = (claim.budget >= 0) & (setting.feasible.demand > 0)
    if calendar:
        return _sales_of_offers(setting, claim, calendar, bids)
    return _sales_of_points(setting, claim, bids)


def _sales_of_points(setting: Setting, claim: Claim, bids: Flags) -> Iterator[_ClaimedSale]:
    feasible = setting.feasible
    rows = feasible.series.narrowest
    matrix = feasible.matrix(rows)
    for k, row in enumerate(rows.tolist()):
        users = np.sort(columns_of(matrix, k))
        if bids[users].any():
            price = claim.solution.price[row]
            yield _ClaimedSale(feasible.title(row), feasible.limit[row], users[bids[users]], price)


def _sales_of_offers(
    setting: Setting, claim: Claim, calendar: Calendar, bids: Flags
) -> Iterator[_ClaimedSale]:
    """A sale's offer is what the result's own awards in the earlier sales leave."""
    flow = claim.solution.flow
    open_terms = np.tile([-np.inf, np.inf], (len(flow), 1))
    start, end = (open_terms if setting.terms is None else setting.terms).T
    length = end - start
    _, examples = np.unique(
        np.column_stack([calendar.product, start, end]), return_index=True, axis=0
    )
    for i in examples.tolist():
        same = np.flatnonzero(calendar.product == calendar.product[i])
        requests = same[(start[same] == start[i]) & (end[same] == end[i]) & bids[same]]
        if not requests.size:
            continue
        # Only open-ended terms can have the same length and the same start.
        starts_first = (start[same] < start[i]) | ((start[same] == start[i]) & (end[same] > end[i]))
        earlier = same[(length[same] > length[i]) | ((length[same] == length[i]) & starts_first)]
        spans = np.arange(calendar.first[i], calendar.stop[i])[:, None]
        holds = (calendar.first[earlier] <= spans) & (spans < calendar.stop[earlier])
        offers = calendar.long_offer if calendar.is_long[i] else calendar.offer
        whole = offers[calendar.product[i], spans[:, 0]]
        left = whole - holds @ flow[earlier]
        offer = float(np.where(left > ROUNDING * whole, left, 0.0).min())
        sold = flow[requests].sum()
        price = claim.payment[requests].sum() / sold if sold else None
        yield _ClaimedSale(f"the sale of {calendar.titles[i]}", offer, requests, price)


def _outside_the_sales(
    setting: Setting, claim: Claim, calendar: Calendar | None
) -> Iterator[Fault]:
    """One that makes no bid is due nothing, and one that crosses no point its whole demand."""
    feasible = setting.feasible
    takes_part = claim.budget >= 0
    needs_a_sale = np.ones(len(takes_part), dtype=bool)
    if not calendar:
        needs_a_sale = feasible.matrix(feasible.contested).sum(axis=0) > 0
    for i in np.flatnonzero(~(needs_a_sale & takes_part)).tolist():
        demand = feasible.demand[i]
        due = np.array([demand if takes_part[i] else 0.0])
        yield from _awards(setting, claim, np.array([i]), due, size=demand)


def _awards(
    setting: Setting, claim: Claim, requests: Ints, due: Floats, size: float
) -> Iterator[Fault]:
    """How far the flows of some requests are from what is due to them, as a part of a size."""
    flow = claim.solution.flow
    for i, its_due in zip(requests.tolist(), due.tolist(), strict=True):
        if flow[i] != its_due:
            words = f'request "{setting.names[i]}" gets {show(flow[i])}, not {show(its_due)}'
            yield fault_of(abs(flow[i] - its_due) / (size or 1.0), words)
