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
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.constraint import Solution
from flowauction.engines.base import Engine
from flowauction.engines.results import BELOW_MINIMUM
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.setting import Setting
from flowauction.rules.points import ByPoint, Point
from flowauction.rules.traits import Pays, Traits
from flowauction.verify.checks import Check, Claim
from flowauction.verify.points import clock_conditions

MOST_STEPS = 1e12
"""With more, one step would be lost in the rounding of the price."""


class Tick(NamedTuple):
    """One round at one point."""

    row: int
    step: str
    """How its price was reached: "reserve", "large" or "small"."""
    price: float
    demand: float
    offer: float


class EuClock(ByPoint):
    """A rising price at each point, at which a request stays in while its bid covers it."""

    traits = Traits(
        name="eu_clock",
        allocates="At each point the price rises from the reserve, in large steps and then in "
        "small ones, until what is still asked for fits the offer.",
        charges="All winners at a point pay the price at which it closed.",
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

    def sell(self, point: Point, bids: Floats) -> tuple[Floats, Floats]:
        """Close at the first small step where demand fits, or a large one that fits exactly."""
        asked = self._asked(point, bids)
        first_fit = self._first_step_that_fits(point, bids, asked)
        next_large = np.ceil(first_fit / self._small_in_large) * self._small_in_large
        demand_there = self._demand_at(point, bids, asked, next_large).sum(axis=1)
        steps = np.where(demand_there >= point.offer * (1 - ROUNDING), next_large, first_fit)
        price = np.where(steps > 0, point.reserve + steps * self._small_step(point), 0.0)
        return self._demand_at(point, bids, asked, steps), price

    def causes(self, budget: Floats, solution: Solution) -> dict[int, str]:
        """A request is short because of the price, its minimum, or its shipper's other requests."""
        feasible = self.setting.feasible
        causes = {}
        for point in self.points:
            is_short = solution.flow[point.requests] < feasible.demand[point.requests]
            for i in point.requests[is_short].tolist():
                if budget[i] < solution.price[point.row] * (1 - ROUNDING):
                    causes[i] = "the clock rose above its bid on {}"
                elif solution.flow[i] == 0 and feasible.minimum[i]:
                    causes[i] = BELOW_MINIMUM
                else:
                    causes[i] = "its shipper asked for more than the offer on {}"
        return causes

    def thresholds(self, bids: Bids, i: int) -> Floats:
        """Request i's reserve and its rivals' bids, and the next step of each size above those."""
        of_bids = super().thresholds(bids, i)
        thresholds = [of_bids]
        for point in self.points:
            if i not in point.requests:
                continue
            small = self._small_step(point)
            for step in (small, small * self._small_in_large):
                next_above = np.floor((of_bids - point.reserve) / step * (1 + ROUNDING)) + 1
                thresholds.append(point.reserve + step * next_above)
        return np.concatenate(thresholds)

    def trace(self, bids: Bids) -> list[Tick]:
        """The rounds of each point's clock."""
        budgets = self.budgets(bids)
        return [tick for p in self.points for tick in self._rounds(p, budgets[:, p.requests])]

    def checks(self, claim: Claim) -> list[Check]:
        """That the awards and prices are those of Article 17."""
        return clock_conditions(self.setting, claim)

    def _small_step(self, point: Point) -> float:
        """Per unit of flow."""
        return self._clock.small * float(self._clock.per_unit[point.requests[0]])

    def _asked(self, point: Point, bids: Floats) -> Floats:
        """What each request asks for. A shipper asks for at most the offer, best bids first."""
        feasible = self.setting.feasible
        shipper = self.setting.shipper[point.requests]
        demand = feasible.demand[point.requests].clip(max=point.offer)
        asked = np.tile(demand, (len(bids), 1))
        for with_several in np.flatnonzero(np.bincount(shipper) > 1):
            its_requests = np.flatnonzero(shipper == with_several)
            best_first = its_requests[np.argsort(-bids[:, its_requests], axis=1, kind="stable")]
            asked_before = demand[best_first].cumsum(axis=1) - demand[best_first]
            room = point.offer - asked_before
            room[room < ROUNDING * point.offer] = 0.0
            np.put_along_axis(asked, best_first, np.minimum(demand[best_first], room), axis=1)
        return np.where(asked >= feasible.minimum[point.requests] * (1 - ROUNDING), asked, 0.0)

    def _demand_at(self, point: Point, bids: Floats, asked: Floats, steps: Floats) -> Floats:
        """What each request still asks for in each profile, at that profile's number of steps."""
        price = point.reserve + steps[:, None] * self._small_step(point)
        return np.where(bids >= price * (1 - ROUNDING), asked, 0.0)

    def _first_step_that_fits(self, point: Point, bids: Floats, asked: Floats) -> Floats:
        """For each profile. Demand only falls as the price rises, so it is found by halving."""
        to_highest_bid = bids.max(axis=1).clip(min=0) / self._small_step(point)
        too_low = np.full(len(bids), -1.0)
        fitting = np.floor(to_highest_bid * (1 + 9 * ROUNDING)) + 2  # surely above every bid
        if fitting.max(initial=0.0) > MOST_STEPS:
            raise InputError("the clock would take over 10^12 steps. Give a larger small_step.")
        while (searching := fitting - too_low > 1).any():
            middle = np.floor((too_low + fitting) / 2)
            demand = self._demand_at(point, bids, asked, middle).sum(axis=1)
            fits = demand <= point.offer * (1 + ROUNDING)
            too_low = np.where(searching & ~fits, middle, too_low)
            fitting = np.where(searching & fits, middle, fitting)
        return np.asarray(fitting)

    def _rounds(self, point: Point, bids: Floats) -> list[Tick]:
        """One point's rounds, for one profile."""
        asked = self._asked(point, bids)
        _, price = self.sell(point, bids)
        closing_step = round(max(price[0] - point.reserve, 0) / self._small_step(point))
        large_rounds = math.ceil(closing_step / self._small_in_large)
        small_rounds = self._small_in_large if closing_step else 0
        limits.check_size(large_rounds + small_rounds, limits.ROUNDS, "rounds to trace")

        def demand_at(steps: list[int]) -> Floats:
            return np.asarray(self._demand_at(point, bids, asked, np.array(steps)).sum(axis=1))

        steps = [k * self._small_in_large for k in range(large_rounds + 1)]
        kinds = ["reserve"] + ["large"] * large_rounds
        undersold = demand_at(steps[-1:])[0] < point.offer * (1 - ROUNDING)
        if closing_step and undersold:  # back one large step, and up again in small ones
            small_steps = range(steps[-2] + 1, min(closing_step + 1, steps[-1]))
            steps += small_steps
            kinds += ["small"] * len(small_steps)
        steps_to_reserve = point.reserve / self._small_step(point)
        return [
            Tick(
                row=point.row,
                step=kind,
                price=twelve_digits((steps_to_reserve + step) * self._clock.small),
                demand=float(demand),
                offer=point.offer,
            )
            for kind, step, demand in zip(kinds, steps, demand_at(steps), strict=True)
        ]
