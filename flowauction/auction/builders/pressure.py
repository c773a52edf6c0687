"""Enforced pressure, as lazy rows: see `auction/path_limits.py`."""

from collections.abc import Hashable, Mapping, Sequence
from typing import cast

import numpy as np
from scipy.sparse import csr_array

from flowauction.auction.builders import network_capacities
from flowauction.auction.inventory import Inventory
from flowauction.auction.path_limits import Key, PathLimits, limits_on_demand
from flowauction.auction.stations import OwnPressureModel
from flowauction.base.arrays import Floats
from flowauction.constraints.convex import Convex, Tangent
from flowauction.constraints.lazy_rows import LazyRows
from flowauction.scenario.usage import Usage


def constraints(inventory: Inventory) -> list[Convex]:
    """The pressure condition, if it is enforced and any sale could break it."""
    network = inventory.scenario.network
    if inventory.scenario.pressure != "enforce":
        return []
    if isinstance(network, OwnPressureModel):
        (capacities,) = network_capacities.constraints(inventory)
        return [network.pressure_limits(capacities)]

    sums = inventory.entry_exit_sums
    at_risk = limits_on_demand(inventory, sums.number if sums else None)
    return [PressureLimits(inventory.scenario.usage, at_risk)] if at_risk else []


class PressureLimits(LazyRows):
    """The constraints of all the paths, in all the spans."""

    def __init__(self, usage: Usage, groups: list[PathLimits]) -> None:
        self._usage = usage
        self._groups = groups
        self._group_of_span = {span: paths for paths in groups for span in paths.spans.tolist()}
        self._no_curvature = csr_array((0, len(usage.first)))

    def tightest(self, point: Floats) -> Sequence[tuple[Hashable, float]]:
        """The most broken constraints under each configuration of the stations."""
        return [constraint for paths in self._groups for constraint in paths.tightest(point)]

    def tangent(self, key: Hashable, point: Floats) -> Tangent:
        """One constraint, which is its own tangent."""
        *_, span = cast(Key, key)
        paths = self._group_of_span[span]
        rates, room = paths.row(cast(Key, key))
        gradient = paths.gradient(rates, span, len(point))
        return Tangent(float(gradient @ point) - room, gradient, self._no_curvature)

    def name(self, key: Hashable) -> str:
        """One constraint, by its path's ends and its days."""
        source, sink, _, span = cast(Key, key)
        timeline = self._usage.timeline
        days = f" ({timeline.words([span])})" if timeline.dated else ""
        return f"the pressure from {source} to {sink}{days}"

    def edge_prices(self, multipliers: Mapping[Hashable, float], sold: Floats) -> Floats:
        """By edge and span, what the binding constraints add to the price. `sold` is alike."""
        price = np.zeros(sold.shape)
        for key, multiplier in multipliers.items():
            *_, span = cast(Key, key)
            paths = self._group_of_span[span]
            np.add.at(price[:, span], paths.edges, multiplier * paths.row(cast(Key, key)).rates)
        return price
