"""The ascending clock auction of Regulation (EU) 2017/459, Article 17.

A price is counted here in small steps above the reserve.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flowauction.base import limits
from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.base.numbers import twelve_digits
from flowauction.base.tolerances import ROUNDING, SOLVER_NOISE
from flowauction.engines.base import Engine
from flowauction.engines.results import BELOW_MINIMUM
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.setting import Setting
from flowauction.rules.lots import Lot
from flowauction.rules.points import ByPoint, HeldSale
from flowauction.rules.traits import Pays, Traits
from flowauction.verify.checks import Check, Claim
from flowauction.verify.points import clock_conditions

MOST_STEPS = 1e12
"""With more, one step would be lost in the rounding of the price."""


class Tick(NamedTuple):
    """One round of one sale."""

    lot: Lot
    step: str
    """How its price was reached: "reserve", "large" or "small"."""
    price: float
    demand: float
    offer: float


class EuClock(ByPoint):
    """A rising price in each sale, at which a request stays in while its bid covers it."""

    traits = Traits(
        name="eu_clock",
        allocates="In each sale the price rises from the reserve, in large steps and then in "
        "small ones, until what is still asked for fits the offer.",
        charges="All winners in a sale pay the price at which it closed.",
        pays=Pays.EDGE_PRICES,
    )

    def __init__(self, setting: Setting, make_engine: Callable[[], Engine]) -> None:
        super().__init__(setting, make_engine)
        if not setting.clock:
            raise InputError(
                'the rule "eu_clock" needs its price steps. Add them to the scenario, as in '
                "clock = { large_step = 1, small_step = 0.25 }."
            )
        self._clock = setting.clock
        self._small_in_large = round(setting.clock.large / setting.clock.small)

    def sell(self, lot: Lot, offer: Floats, bids: Floats) -> tuple[Floats, Floats]:
        """Close at the first small step where demand fits, or a large one that fits exactly."""
        asked = self._asked(lot, offer, bids)
        first_fit = self._first_step_that_fits(lot, offer, bids, asked)
        next_large = np.ceil(first_fit / self._small_in_large) * self._small_in_large
        demand_there = self._demand_at(lot, bids, asked, next_large).sum(axis=1)
        steps = np.where(demand_there >= offer[:, 0] * (1 - ROUNDING), next_large, first_fit)
        price = np.where(steps > 0, lot.reserve + steps * self._small_step(lot), 0.0)
        return self._demand_at(lot, bids, asked, steps), price

    def causes_in(self, sale: HeldSale) -> dict[int, str]:
        """A request is short because of the price, its minimum, or its shipper's other requests."""
        feasible = self.setting.feasible
        causes = {}
        for i, bid, flow in zip(
            sale.lot.requests.tolist(), sale.bids[0], sale.flow[0], strict=True
        ):
            if flow >= feasible.demand[i]:
                continue
            if bid < sale.price[0] * (1 - ROUNDING):
                causes[i] = "the clock rose above its bid on {}"
            elif flow == 0 and feasible.minimum[i]:
                causes[i] = BELOW_MINIMUM
            else:
                causes[i] = "its shipper asked for more than the offer on {}"
        return causes

    def thresholds(self, bids: Bids, i: int) -> Floats:
        """Request i's reserve and its rivals' bids, and the next step of each size above those."""
        of_bids = super().thresholds(bids, i)
        thresholds = [of_bids]
        for lot in self.lots:
            if i not in lot.requests:
                continue
            small = self._small_step(lot)
            for step in (small, small * self._small_in_large):
                next_above = np.floor((of_bids - lot.reserve) / step * (1 + ROUNDING)) + 1
                thresholds.append(lot.reserve + step * next_above)
        return np.concatenate(thresholds)

    def trace(self, bids: Bids) -> list[Tick]:
        """The rounds of each sale's clock."""
        return [tick for sale in self.sales(bids) for tick in self._rounds(sale)]

    def checks(self, claim: Claim) -> list[Check]:
        """That the awards and prices are those of Article 17."""
        return clock_conditions(self.setting, claim, self.calendar)

    def _small_step(self, lot: Lot) -> float:
        """Per unit of flow."""
        return self._clock.small * float(self._clock.per_unit[lot.requests[0]])

    def _asked(self, lot: Lot, offer: Floats, bids: Floats) -> Floats:
        """What each request asks for. A shipper asks for at most the offer, best bids first."""
        feasible = self.setting.feasible
        shipper = self.setting.shipper[lot.requests]
        demand = np.minimum(feasible.demand[lot.requests], offer)
        asked = demand.copy()
        for with_several in np.flatnonzero(np.bincount(shipper) > 1):
            its_requests = np.flatnonzero(shipper == with_several)
            best_first = its_requests[np.argsort(-bids[:, its_requests], axis=1, kind="stable")]
            its_demands = np.take_along_axis(demand, best_first, axis=1)
            room = offer - (its_demands.cumsum(axis=1) - its_demands)
            room[room < ROUNDING * offer] = 0.0
            np.put_along_axis(asked, best_first, np.minimum(its_demands, room), axis=1)
        return np.where(asked >= feasible.minimum[lot.requests] * (1 - ROUNDING), asked, 0.0)

    def _demand_at(self, lot: Lot, bids: Floats, asked: Floats, steps: Floats) -> Floats:
        """What each request still asks for in each profile, at that profile's number of steps."""
        price = lot.reserve + steps[:, None] * self._small_step(lot)
        return np.where(bids >= price * (1 - ROUNDING), asked, 0.0)

    def _first_step_that_fits(self, lot: Lot, offer: Floats, bids: Floats, asked: Floats) -> Floats:
        """For each profile. Demand only falls as the price rises, so it is found by halving."""
        to_highest_bid = bids.max(axis=1).clip(min=0) / self._small_step(lot)
        too_low = np.full(len(bids), -1.0)
        fitting = np.floor(to_highest_bid * (1 + SOLVER_NOISE)) + 2  # surely above every bid
        if fitting.max(initial=0.0) > MOST_STEPS:
            raise InputError("the clock would take over 10^12 steps. Give a larger small_step.")
        while (searching := fitting - too_low > 1).any():
            middle = np.floor((too_low + fitting) / 2)
            demand = self._demand_at(lot, bids, asked, middle).sum(axis=1)
            fits = demand <= offer[:, 0] * (1 + ROUNDING)
            too_low = np.where(searching & ~fits, middle, too_low)
            fitting = np.where(searching & fits, middle, fitting)
        return np.asarray(fitting)

    def _rounds(self, sale: HeldSale) -> list[Tick]:
        """The rounds of a sale of one profile."""
        lot, offer = sale.lot, sale.offer.item()
        asked = self._asked(lot, sale.offer, sale.bids)
        closing_step = round(max(sale.price[0] - lot.reserve, 0) / self._small_step(lot))
        large_rounds = math.ceil(closing_step / self._small_in_large)
        small_rounds = self._small_in_large if closing_step else 0
        limits.check_size(large_rounds + small_rounds, limits.ROUNDS, "rounds to trace")

        def demand_at(steps: list[int]) -> Floats:
            return np.asarray(self._demand_at(lot, sale.bids, asked, np.array(steps)).sum(axis=1))

        steps = [k * self._small_in_large for k in range(large_rounds + 1)]
        kinds = ["reserve"] + ["large"] * large_rounds
        undersold = demand_at(steps[-1:])[0] < offer * (1 - ROUNDING)
        if closing_step and undersold:  # back one large step, and up again in small ones
            small_steps = range(steps[-2] + 1, min(closing_step + 1, steps[-1]))
            steps += small_steps
            kinds += ["small"] * len(small_steps)
        steps_to_reserve = lot.reserve / self._small_step(lot)
        return [
            Tick(
                lot=lot,
                step=kind,
                price=twelve_digits((steps_to_reserve + step) * self._clock.small),
                demand=float(demand),
                offer=offer,
            )
            for kind, step, demand in zip(kinds, steps, demand_at(steps), strict=True)
        ]
