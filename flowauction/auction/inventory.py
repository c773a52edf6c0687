"""What a scenario asks for and has to sell, worked out once for all the builders of constraints."""

from functools import cached_property

import numpy as np

from flowauction.auction.entry_exit_sums import EntryExitSums, find_sums
from flowauction.auction.rows import NetworkRows
from flowauction.auction.stations import (
    OwnPressureModel,
    StationConfiguration,
    configure_stations,
    without_blocked,
)
from flowauction.base.arrays import Flags, Floats
from flowauction.gas.pressure import check_enforceable
from flowauction.scenario.products import lacks_offer
from flowauction.scenario.scenario import Scenario

FULLY_BOOKED = 1e-13
"""What bookings leave of a capacity is rounding if it is no more than this part of them."""


class Inventory:
    """A scenario's demands and capacities. They are in flow, and not in the scenario's unit."""

    def __init__(
        self, scenario: Scenario, demand_scale: float = 1.0, extra_capacity: Floats | None = None
    ) -> None:
        """A study may scale the demands, and add `extra_capacity` (scenario's unit) by edge."""
        self.scenario = scenario
        self.demand_scale = demand_scale
        self.extra_capacity = extra_capacity
        self.flow_per_unit = scenario.volumes.of_request
        """For each request, the flow of one unit of its quantity: 1, unless gases differ."""
        self.demand = self.as_flow(scenario.requests.demands)
        self.capacity = _capacity(scenario, extra_capacity)
        """By edge and span, before anything is booked."""
        self.configurations: list[StationConfiguration] = []
        """The settings of the stations, if pressure is enforced."""
        if scenario.pressure == "enforce":
            check_enforceable(scenario.network)
            if not isinstance(scenario.network, OwnPressureModel):
                self.configurations = configure_stations(
                    scenario.usage, self._winnable, self.capacity
                )
                self.capacity = without_blocked(self.capacity, self.configurations)

    def as_flow(self, quantities: Floats) -> Floats:
        """A demand or a minimum for each request, scaled as the demands are, and as flow."""
        return quantities * self.demand_scale * self.flow_per_unit

    @property
    def _winnable(self) -> Floats:
        """The demands, but 0 for a request that the offers leave without a chance."""
        scenario = self.scenario
        if scenario.offers is None:
            return self.demand
        return np.where(lacks_offer(scenario.requests, scenario.offers), 0.0, self.demand)

    @cached_property
    def free(self) -> Floats:
        """By edge and span, the capacity that the bookings leave."""
        booked = self.scenario.usage.booked
        free = self.capacity - booked
        free[free <= FULLY_BOOKED * booked] = 0.0
        return free

    @cached_property
    def contested(self) -> Flags:
        """By edge and span, whether it can be overbooked. Under free routes, any pipe can."""
        scenario = self.scenario
        contested = scenario.usage.sold(self.demand) > self.free
        if scenario.routes.free:
            contested[: len(scenario.network.edges)] = True
        return contested

    @cached_property
    def rows(self) -> NetworkRows:
        """The edges and spans that get a row. In a sale by span, only the contested ones do."""
        scenario = self.scenario
        edges = scenario.routes.edges
        if not scenario.by_span:
            return NetworkRows.one_for_each(edges, self.capacity)
        edge, span = np.nonzero(self.contested)
        return NetworkRows(
            edges=edges, edge=edge, span=span, capacity=self.capacity, usage=scenario.usage
        )

    @cached_property
    def entry_exit_sums(self) -> EntryExitSums | None:
        """The lesser loads that matter to a capacity or to the pressure; None if there are none."""
        scenario = self.scenario
        if not scenario.routes.side.any():
            return None
        every_load_matters = scenario.pressure == "enforce"
        sums = find_sums(scenario.usage, self.demand, self.contested | every_load_matters)
        return sums if sums.pairs else None


def _capacity(scenario: Scenario, extra_capacity: Floats | None) -> Floats:
    """By edge and span, in flow."""
    if scenario.by_span or scenario.volumes.gases_differ:
        capacity = scenario.usage.capacity
    else:  # the same, without the work on spans
        capacity = np.array([edge.capacity for edge in scenario.routes.edges], dtype=float)[:, None]
    if extra_capacity is None:
        return capacity
    return capacity + (extra_capacity * scenario.volumes.of_edge)[:, None]
