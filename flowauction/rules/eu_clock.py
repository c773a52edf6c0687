"""The ascending clock auction of Regulation (EU) 2017/459, Article 17."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flowauction.base import limits
from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.engines.base import BELOW_MINIMUM, Engine
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.problem import Solution
from flowauction.mechanism.setting import Setting
from flowauction.rules.points import SAME, ByPoint, Point
from flowauction.verify.checks import Check
from flowauction.verify.kkt import Claim
from flowauction.verify.points import clock_conditions


class Tick(NamedTuple):
    """A round at one point. `step` is how its price was reached: reserve, large or small."""

    row: int
    step: str
    price: float
    demand: float
    offer: float


class EuClock(ByPoint):
    name = "eu_clock"
    allocates = (
        "At each point the price rises from the reserve, in large steps and then in small ones, "
        "until what is still asked for fits the offer."
    )
    charges = "All winners at a point pay the price at which it closed."

    def __init__(self, setting: Setting, engine: Callable[[], Engine]) -> None:
        super().__init__(setting, engine)
        if not setting.clock:
            raise InputError(
                'the rule "eu_clock" needs its price steps. Add them to the scenario, as in '
                "clock = { large_step = 1, small_step = 0.25 }."
            )
        large, self.step, self.periods = setting.clock
        self.ratio = round(large / self.step)

    def sell(self, point: Point, bids: Floats) -> tuple[Floats, Floats]:
        asked = self._asked(point, bids)
        # Demand only falls, so the first small step at which it fits is found by halving.
        low = np.full(len(bids), -1.0)
        high = np.floor((bids.max(axis=1).clip(min=0) / self._step(point)) * (1 + 9 * SAME)) + 2
        if high.max(initial=0.0) > 1e12:
            raise InputError("the clock would take over 10^12 steps. Give a larger small_step.")
        while (open_ := high - low > 1).any():
            middle = np.floor((low + high) / 2)
            fits = self._at(point, bids, asked, middle).sum(axis=1) <= point.offer * (1 + SAME)
            low, high = np.where(open_ & ~fits, middle, low), np.where(open_ & fits, middle, high)
        large = np.ceil(high / self.ratio) * self.ratio
        exact = self._at(point, bids, asked, large).sum(axis=1) >= point.offer * (1 - SAME)
        steps = np.where(exact, large, high)
        price = np.where(steps > 0, point.reserve + steps * self._step(point), 0.0)
        return self._at(point, bids, asked, steps), price

    def _step(self, point: Point) -> float:
        return self.step * float(self.periods[point.requests[0]])

    def _asked(self, point: Point, bids: Floats) -> Floats:
        """A shipper asks for no more than the offer, its highest bids first."""
        problem, shipper = self.setting.problem, self.setting.shipper[point.requests]
        demand = problem.demand[point.requests].clip(max=point.offer)
        asked = np.tile(demand, (len(bids), 1))
        for own in (np.flatnonzero(shipper == s) for s in np.flatnonzero(np.bincount(shipper) > 1)):
            order = own[np.argsort(-bids[:, own], axis=1, kind="stable")]
            room = point.offer - (demand[order].cumsum(axis=1) - demand[order])
            room[room < SAME * point.offer] = 0.0
            np.put_along_axis(asked, order, np.minimum(demand[order], room), axis=1)
        return np.where(asked >= problem.least[point.requests] * (1 - SAME), asked, 0.0)

    def _at(self, point: Point, bids: Floats, asked: Floats, steps: Floats) -> Floats:
        price = point.reserve + steps[:, None] * self._step(point)
        return np.where(bids >= price * (1 - SAME), asked, 0.0)

    def causes(self, budget: Floats, solution: Solution) -> dict[int, str]:
        found, problem = {}, self.setting.problem
        for point in self.points:
            own = point.requests
            for i in own[solution.flow[own] < problem.demand[own]].tolist():
                found[i] = "its shipper asked for more than the offer on {}"
                if budget[i] < solution.price[point.row] * (1 - SAME):
                    found[i] = "the clock rose above its bid on {}"
                elif solution.flow[i] == 0 and problem.least[i]:
                    found[i] = BELOW_MINIMUM
        return found

    def thresholds(self, bids: Bids, i: int) -> Floats:
        found = [super().thresholds(bids, i)]
        for point in (point for point in self.points if i in point.requests):
            for size in (self._step(point), self._step(point) * self.ratio):
                above = np.floor((found[0] - point.reserve) / size * (1 + SAME)) + 1
                found.append(point.reserve + size * above)
        return np.concatenate(found)

    def trace(self, bids: Bids) -> list[Tick]:
        budgets, ticks = self.budgets(bids), []
        for point in self.points:
            own = budgets[:, point.requests]
            last = round(max(self.sell(point, own)[1][0] - point.reserve, 0) / self._step(point))
            large = -(-last // self.ratio)
            limits.check_size(large + self.ratio * bool(last), limits.ROUNDS, "rounds to trace")
            steps = np.arange(large + 1) * self.ratio
            demand = self._at(point, own, self._asked(point, own), steps * 1.0).sum(axis=1)
            if last and demand[-1] < point.offer * (1 - SAME):
                steps = np.append(steps, np.arange(steps[-2] + 1, min(last + 1, steps[-1])))
            demand = self._at(point, own, self._asked(point, own), steps * 1.0).sum(axis=1)
            kinds = ["reserve", *["large"] * large, *["small"] * (len(steps) - large - 1)]
            quoted = (point.reserve / self._step(point) + steps) * self.step
            ticks += [
                Tick(point.row, kind, float(f"{price:.12g}"), float(total), point.offer)
                for kind, price, total in zip(kinds, quoted, demand, strict=True)
            ]
        return ticks

    def checks(self, claim: Claim) -> list[Check]:
        return clock_conditions(self.setting, claim)
