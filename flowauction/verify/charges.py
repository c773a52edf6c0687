"""What a certificate's prices charge each request, worked out from the scenario's own rows."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.constraints.certificate import Prices
from flowauction.constraints.constraint import OPEN, Solution
from flowauction.constraints.convex import Tangent
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.verify.branches import Flawed


class Charges(NamedTuple):
    """One inequality that holds within a region: `route_price` @ flow + `booked` ≤ `capacity`."""

    route_price: Floats
    booked: float
    """What earlier bookings cost at the prices, as far as the limits do not allow for them."""
    capacity: float
    """What the limits are worth at the prices."""


class Rows:
    """Adds up a feasible set's rows, each times its price."""

    def __init__(self, feasible: FeasibleSet) -> None:
        self._feasible = feasible
        self._nothing = np.zeros(len(feasible.demand))
        self._lazy_rows: dict[Hashable, Tangent] = {}
        loads = feasible.lesser_loads
        self._loads = loads.count if loads else 0
        self._sums_of_request = loads.members.T if loads else np.zeros((len(self._nothing), 0))

    def charges(self, prices: Prices, stand_in: Ints) -> Charges:
        """The sum of the rows at some prices, with each lesser load counted as its stand-in."""
        feasible = self._feasible
        self._check(prices)
        price = np.bincount(prices.rows, prices.price, len(feasible.limit)).astype(float)
        capacity = float(prices.price @ feasible.limit[prices.rows])
        booked = 0.0

        # The two parts are views, so what is added to the whole point shows in them.
        on_point = np.zeros(len(self._nothing) + self._loads)
        on_flows, on_loads = on_point[: len(self._nothing)], on_point[len(self._nothing) :]
        for key, multiplier in prices.multipliers.items():
            row = self._lazy_row(key)
            on_point += multiplier * row.gradient
            capacity -= multiplier * row.value
        feasible.capacities.add_price(on_flows, Solution(self._nothing, price))

        if routes := feasible.free_routes:
            cheapest = routes.cheapest(price)
            on_flows += cheapest @ routes.members
            booked += float(cheapest @ routes.booked)
        if loads := feasible.lesser_loads:
            load_of_row = loads.load_of(prices.rows)
            np.add.at(on_loads, load_of_row[load_of_row >= 0], prices.price[load_of_row >= 0])
            counted = stand_in != OPEN
            on_sums = np.bincount(stand_in[counted], on_loads[counted], 2 * loads.count)
            on_flows += self._sums_of_request @ on_sums
            booked += float(on_sums @ loads.booked_lead)
        return Charges(route_price=on_flows, booked=booked, capacity=capacity)

    def _check(self, prices: Prices) -> None:
        figures = np.array([*prices.price, *prices.multipliers.values()])
        if not (np.isfinite(figures) & (figures >= 0)).all():
            raise Flawed("it has a price that is negative, or no number")
        if ((prices.rows < 0) | (prices.rows >= len(self._feasible.limit))).any():
            raise Flawed("it has a price for a capacity that this sale does not have")

    def _lazy_row(self, key: Hashable) -> Tangent:
        """A lazy row, as its tangent where nothing flows."""
        if key not in self._lazy_rows:
            no_such_row = Flawed("it has a price for a limit that this sale does not have")
            if not self._feasible.convex:
                raise no_such_row
            zero = np.zeros(len(self._nothing) + self._loads)
            try:
                self._lazy_rows[key] = self._feasible.convex.tangent(key, zero)
            except (LookupError, TypeError, ValueError):
                raise no_such_row from None
        return self._lazy_rows[key]
