"""Each request's reserve price: its own, or the tariff's, or else the scenario's."""

from __future__ import annotations

import math
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import Problems
from flowauction.scenario.products import products_of
from flowauction.scenario.tariff import NoPrice, Reserve

if TYPE_CHECKING:
    from flowauction.scenario.scenario import Scenario

OWN = "the request's own reserve_price"
COMMON = "the scenario's reserve_price"
MOST_NAMED = 20
"""How many requests without a reserve are named. Often all are, for one cause."""


class Reserves(NamedTuple):
    """For each request, its reserve price and how that came about."""

    price: Floats
    """Per unit, and also per day if bids are."""
    origin: list[str]


def reserves_of(scenario: Scenario) -> Reserves:
    """The reserves of a scenario's requests. An `InputError` names those that the tariff lacks."""
    requests = scenario.requests
    own = np.full(len(requests), np.nan) if requests.reserves is None else requests.reserves
    price = np.where(np.isnan(own), float(scenario.reserve_price), own)
    origin = [COMMON if math.isnan(stated) else OWN for stated in own.tolist()]
    tariff = scenario.tariff
    if not tariff:
        return Reserves(price, origin)

    reserve_of = cache(tariff.reserve)
    products = products_of(requests)
    starts, ends = (days.tolist() for days in requests.terms)
    faults = []
    for i in np.flatnonzero(np.isnan(own)).tolist():
        days = ends[i] - starts[i] + 1
        if math.isinf(days):
            remedy = "Give it a start and an end, or a reserve_price of its own."
            faults.append((i, f"its term is open-ended, so no yearly price fits it. {remedy}"))
            continue
        try:
            reserve = reserve_of(products[i], starts[i], ends[i])
        except NoPrice as why:
            if not (tariff.has_fallback or scenario.reserve_price):
                faults.append((i, f"{why}. Add one, or set reserve_price for all such requests."))
            continue
        price[i], origin[i] = _per_day(reserve, days) if scenario.labels.per_day else reserve

    problems = Problems()
    for i, fault in faults[:MOST_NAMED]:
        problems.add(f"{requests.place(i)} has no reserve price: {fault}")
    problems.check()
    return Reserves(price, origin)


def _per_day(reserve: Reserve, days: float) -> Reserve:
    return Reserve(reserve.price / days, f"{reserve.origin} ÷ {days:.0f} days")
