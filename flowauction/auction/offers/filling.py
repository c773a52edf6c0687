"""Progressive filling: the offers that can all be used at once, in proportion to a forecast.

In each span, all products rise from 0 at one *level*, a part of their forecasts. A product stops
when more of it would add to a limit that is full, and the others go on. A limit is a capacity, or a
path's room for pressure.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowauction.auction.inventory import Inventory
from flowauction.auction.path_limits import limits_on_demand
from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.errors import SolverError, listing
from flowauction.base.tolerances import ROUNDING
from flowauction.network.routes import ENTRY, EXIT

FORECAST = "forecast"
"""What limits a product that gets all that is expected of it."""
FITS_WITHIN = 1e-13
"""A load may pass its capacity by this part, so that forecasts which fill it exactly do fit."""
A_LITTLE_HIGHER = 1e-9
"""The level is raised by this part to see who would overfill a limit. Sums this close are equal."""
LOWEST_PROBE = 1e-30
"""It is raised to at least this, as the smallest numbers have too few digits to be compared."""
MOST_NAMED = 3
"""So many limits are named for a product that several stop at once."""


class Filled(NamedTuple):
    """Two tables by product and span."""

    flow: Floats
    limited_by: np.ndarray
    """The name of what stopped each product."""


class _Limit(NamedTuple):
    """A limit in one span, and the edges whose loads count towards it."""

    name: str
    edges: Ints


class _Loads:
    """What a table of flows, by product and span, puts on the network."""

    def __init__(self, inventory: Inventory, route_of_product: Ints) -> None:
        usage = inventory.scenario.usage
        routes = usage.routes
        self._edges = routes.edges
        self._free = inventory.free
        self._booked_lead = usage.booked_lead
        self._paths = limits_on_demand(inventory)
        self.crosses = csr_array(routes.uses[route_of_product].T.astype(float))
        """A matrix of edges by products, with 1 where the product's own route has the edge."""
        reach = routes.reach[route_of_product].T
        side = routes.side[route_of_product]
        self.is_on_side = [csr_array(reach.multiply(side == each)) for each in (ENTRY, EXIT)]
        """Two such matrices: for the entries that reach an edge, and the exits that it reaches."""

    def sums(self, flow: Floats) -> Floats:
        """The entry capacity and the exit capacity that meet on each edge, in each span."""
        sold = np.array([members @ flow for members in self.is_on_side])
        return np.asarray(sold + self._booked_lead)

    def fit(self, flow: Floats) -> Flags:
        """For each span, whether the flows keep to all its limits."""
        sold = self._sold(flow)
        fit = np.asarray(~self._is_over(sold).any(axis=0))
        for paths in self._paths:
            fit[paths.spans] &= paths.excess(sold).max(axis=0) <= 0
        return fit

    def overfilled(self, flow: Floats) -> list[list[_Limit]]:
        """For each span, the limits that the flows do not keep to."""
        sold = self._sold(flow)
        limits: list[list[_Limit]] = [[] for _ in range(sold.shape[1])]
        for edge, span in np.argwhere(self._is_over(sold)).tolist():
            limits[span].append(_Limit(self._edges[edge].id, np.array([edge])))
        for paths in self._paths:
            for path, column in np.argwhere(paths.excess(sold) > 0).tolist():
                source, sink = paths.ends[path]
                name = f"the pressure from {source} to {sink}"
                limits[paths.spans[column]].append(_Limit(name, paths.edges_of(path)))
        return limits

    def _sold(self, flow: Floats) -> Floats:
        return np.asarray(self.crosses @ flow + self.sums(flow).min(axis=0))

    def _is_over(self, sold: Floats) -> Flags:
        return sold > self._free * (1 + FITS_WITHIN)


def fill(inventory: Inventory, route_of_product: Ints, forecast: Floats) -> Filled:
    """The offers for a `forecast` of flows by product and span, on an inventory's network."""
    loads = _Loads(inventory, route_of_product)
    flow = np.zeros(forecast.shape)
    limited_by = np.full(forecast.shape, FORECAST, dtype=object)
    is_rising = forecast > 0
    level = np.zeros(forecast.shape[1])
    while is_rising.any():
        rising_before = is_rising.sum()
        rate = forecast * is_rising
        stopped = flow * ~is_rising
        level = _highest_level(loads, stopped, rate, level)
        flow = stopped + rate * level
        is_rising &= level < 1

        probe = stopped + rate * np.maximum(level * (1 + A_LITTLE_HIGHER), LOWEST_PROBE)
        sums, probed_sums = loads.sums(flow), loads.sums(probe)
        for span, limits in enumerate(loads.overfilled(probe)):
            blame = _Blame(loads, is_rising[:, span], sums[..., span], probed_sums[..., span])
            for product, names in blame.stopped_by(limits).items():
                is_rising[product, span] = False
                limited_by[product, span] = listing(names, MOST_NAMED)
        if is_rising.sum() == rising_before:
            raise SolverError("the offers could not be worked out within floating-point precision.")
    return Filled(flow, limited_by)


def _highest_level(loads: _Loads, stopped: Floats, rate: Floats, fitting: Floats) -> Floats:
    """For each span, the highest level up to 1 that fits, given one that is `fitting`.

    It halves the range of the numbers' bits, which rise as they do. So a forecast that is vastly
    too high costs no digits.
    """
    too_high = np.ones(len(fitting))
    low = np.where(loads.fit(stopped + rate), too_high, fitting).view(np.int64)
    high = too_high.view(np.int64)
    while (high - low > 1).any():
        middle = low + (high - low) // 2
        fits = loads.fit(stopped + rate * middle.view(np.float64))
        low = np.where(fits, middle, low)
        high = np.where(fits, high, middle)
    return low.view(np.float64)


class _Blame:
    """Finds the rising products that add to a span's full limits."""

    def __init__(self, loads: _Loads, is_rising: Flags, sums: Floats, probed_sums: Floats) -> None:
        """The entry and exit `sums` on each edge become the `probed_sums` at a higher level."""
        self._loads = loads
        self._is_rising = is_rising
        self._is_lesser = probed_sums <= probed_sums.min(axis=0) * (1 + ROUNDING)
        self._sides_differ = sums.max(axis=0) > sums.min(axis=0) * (1 + A_LITTLE_HIGHER)

    def stopped_by(self, limits: Sequence[_Limit]) -> dict[int, dict[str, None]]:
        """The products that stop now, each with the names of the limits that stop it."""
        if not self._is_rising.any():
            return {}
        # First those who plainly add to a limit.
        if names := self._blamed(limits, self._is_lesser & self._sides_differ):
            return names
        # Where both sides are equal it matters who else still rises, so one limit goes at a time.
        for limit in limits:
            if names := self._blamed([limit], self._is_lesser):
                return names
        # The side that was the lesser has just passed the other one, which stands still.
        return self._blamed(limits[:1], np.ones(self._is_lesser.shape, dtype=bool))

    def _blamed(self, limits: Sequence[_Limit], sides: Flags) -> dict[int, dict[str, None]]:
        names: dict[int, dict[str, None]] = {}
        for limit in limits:
            for product in self._adding_to(limit, sides):
                names.setdefault(product, {})[limit.name] = None
        return names

    def _adding_to(self, limit: _Limit, sides: Flags) -> Iterator[int]:
        """The rising products with a route across a limit, or on one of some `sides` of it."""
        is_in_limit = np.zeros(sides.shape[1])
        is_in_limit[limit.edges] = 1.0
        adds = is_in_limit @ self._loads.crosses
        for counts, members in zip(sides, self._loads.is_on_side, strict=True):
            adds += (is_in_limit * counts) @ members
        yield from np.flatnonzero((adds > 0) & self._is_rising).tolist()
