"""The four KKT conditions, which together prove an allocation optimal for its budgets.

Where there are discrete choices, they are taken as the allocation has made them. The conditions
then prove it optimal only among the allocations with the same choices.
"""

from collections.abc import Callable

import numpy as np

from flowauction.base.arrays import relative
from flowauction.base.numbers import show
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.constraints.constraint import Fault, Kind
from flowauction.mechanism.setting import Setting
from flowauction.verify.checks import Check, Claim, tolerance_for, worst

LEAST_BUDGET_SIZE = 1e-5
"""Over plain capacities, a budget is measured against at least this part of the largest."""


def conditions(setting: Setting, claim: Claim) -> list[Check]:
    """The four checks, of which primal feasibility is the first.

    Residuals are relative to a row's own limit, or to a request's own budget.
    """
    kkt = _Conditions(setting, claim)
    faults = {
        "primal feasibility": kkt.primal_feasibility(),
        "dual constraints": kkt.dual_constraints(),
        "dual feasibility": kkt.dual_feasibility(),
        "complementary slackness": kkt.complementary_slackness(),
    }
    tolerance = tolerance_for(kkt.feasible)
    return [worst(name, tolerance, its_faults) for name, its_faults in faults.items()]


class _Conditions:
    """The figures of one claim, all per unit of flow, and each condition's faults."""

    def __init__(self, setting: Setting, claim: Claim) -> None:
        self.setting = setting
        self.solution = claim.solution
        self.flow = claim.solution.flow
        self.feasible = setting.feasible.with_sides_of(self.flow)
        self.load = self.feasible.load(self.flow)
        self.route_price = self.feasible.unit_price(claim.solution)
        self.share = setting.shares(self.flow)
        self.takes_part = np.isfinite(claim.budget) & (self.feasible.demand > 0)
        self.budget = np.where(self.takes_part, claim.budget, 0.0)
        # With the choices fixed, a request that fails its minimum is out, whatever its budget.
        is_out = (self.flow == 0) & (self.feasible.minimum > 0)
        is_in = self.takes_part & ~is_out
        self.surplus = np.where(is_in, claim.surplus, 0.0)

        self.largest_budget = float(np.abs(self.budget).max(initial=0.0)) or 1.0
        least_size = self.largest_budget  # HiGHS settles small budgets only as finely as that
        if self.feasible.kinds <= {Kind.CAPACITIES, Kind.MINIMUMS}:
            least_size *= LEAST_BUDGET_SIZE
        self.size = np.maximum(np.abs(self.budget), np.abs(self.route_price)).clip(min=least_size)
        self.unspent = is_in * (self.budget - self.route_price - self.surplus) / self.size

    def primal_feasibility(self) -> list[Fault]:
        """Every flow is within its bounds, and every constraint holds."""
        # A vast demand would hide any fault in the flow, so that is measured against the ceiling.
        part = relative(self.flow, self.setting.feasible.ceiling)
        without_taking_part = np.where(self.takes_part, 0.0, np.abs(part))
        return [
            Fault(np.maximum(-part, self.share - 1), self._request("has a share outside 0 to 1")),
            Fault(without_taking_part, self._request("is served though it takes no part")),
            *self.feasible.faults(self.flow),
        ]

    def dual_constraints(self) -> list[Fault]:
        """Each budget is used up by the route's price and the request's surplus."""
        return [Fault(self.unspent, self._request("has budget that prices and surplus leave over"))]

    def dual_feasibility(self) -> list[Fault]:
        """No price and no surplus is negative."""
        multipliers = np.array(list(self.solution.multipliers.values()))
        return [
            Fault(-self.solution.price / self.largest_budget, self._row("has a negative price")),
            Fault(-self.surplus / self.size, self._request("has a negative surplus")),
            Fault(np.where(multipliers >= 0, 0.0, 1.0), self._convex("has a negative price")),
        ]

    def complementary_slackness(self) -> list[Fault]:
        """Only what is full has a price, and only who is fully served has a surplus."""
        spare = -self.feasible.excess(self.load)
        # A request at its minimum cannot give way, so its budget may fall short.
        above_minimum = self.flow > self.feasible.minimum * (1 + SOLVER_NOISE)
        convex_spare = [
            -convex.tangent(key, self.flow).value * (multiplier > 0)
            for key, multiplier in self.solution.multipliers.items()
            if (convex := self.feasible.convex)
        ]
        return [
            Fault((self.solution.price > 0) * spare, self._row("has a price but is not full")),
            Fault(
                above_minimum * -self.unspent,
                self._request("is served though its budget falls short"),
            ),
            Fault(
                (1 - self.share) * self.surplus / self.size,
                self._request("has a surplus but is not fully served"),
            ),
            Fault(np.array(convex_spare), self._convex("has a price but does not bind")),
        ]

    def _row(self, wrong: str) -> Callable[[int], str]:
        return lambda row: (
            f"{self.feasible.title(row)} {wrong} (flow {show(self.load[row])}, capacity "
            f"{show(self.feasible.limit[row])}, price {show(self.solution.price[row])})"
        )

    def _request(self, wrong: str) -> Callable[[int], str]:
        return lambda i: (
            f'request "{self.setting.names[i]}" {wrong} (share {show(self.share[i])}; per unit, '
            f"budget {show(self.budget[i])}, route price {show(self.route_price[i])}, surplus "
            f"{show(self.surplus[i])})"
        )

    def _convex(self, wrong: str) -> Callable[[int], str]:
        def words(k: int) -> str:
            assert self.feasible.convex
            return f"{self.feasible.convex.name(list(self.solution.multipliers)[k])} {wrong}"

        return words
