"""What each element can carry between the pressure bounds of its two ends."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowauction.base.tolerances import ROUNDING
from flowauction.gas.fluid import Fluid, fluid_of
from flowauction.gas.friction import FALLS, fall_at
from flowauction.gas.steps import (
    Point,
    Step,
    clash_of_bounds,
    node_point,
    passes_nothing,
    possible_modes,
    stages,
)
from flowauction.gas.units import conversion
from flowauction.network.elements import Arc, Capacity, Pair
from flowauction.network.network import Network

_POTENTIAL_ROUNDING = 1e-9
"""A shortage of Φ up to this, in bar², comes from rounding in the tables."""
_SECANTS = 6
"""The Φ to spare on a slope is nearly linear in the fall, so this many secants find its zero."""
_MOST_NOTICES = 5
"""How many closed directions are named. The others are only counted."""


class _Spare(NamedTuple):
    """The Φ that gas has above the lowest of `sink`, if it leaves `source` at its highest."""

    potential: float
    source: Point
    sink: Point


class _Passage(NamedTuple):
    """One way for gas to pass an arc: where it starts, then each step with the point it reaches."""

    fluid: Fluid
    start: Point
    steps: list[tuple[Step | None, Point]]

    def least_spare(self, flow: float) -> _Spare:
        """The least Φ to spare along the passage at some flow."""
        fluid = self.fluid
        source = self.start
        potential = fluid.potential(source.highest)
        spares = []
        for step, end in self.steps:
            if step:
                potential = step.arrive(fluid, potential, fall_at(step.flows, np.asarray(flow)))
                spares.append(_Spare(float(potential - fluid.potential(end.lowest)), source, end))
            highest = fluid.potential(end.highest)
            if not step or potential > highest:
                source = end
                potential = highest
        return min(spares)

    def largest_flow(self, bound: float) -> float:
        """The largest flow, up to `bound`, that keeps the pressure bounds."""

        def spare(flow: float) -> float:
            return self.least_spare(flow).potential

        spare_at_rest = spare(0.0)
        if spare_at_rest < -_POTENTIAL_ROUNDING:
            return 0.0
        if spare(bound) >= -_POTENTIAL_ROUNDING:
            return bound
        step, _ = self.steps[0]
        if len(self.steps) == 1 and step and step.flows is not None:
            # On level ground, friction may take just what is to spare at rest.
            fall = max(spare_at_rest, 0.0)
            if step.lift and fall:
                for _secant in range(_SECANTS):
                    flow = float(np.interp(fall, FALLS, step.flows))
                    fall *= spare_at_rest / (spare_at_rest - spare(flow))
            return float(np.interp(fall, FALLS, step.flows))
        if spare_at_rest <= 0:
            return 0.0
        from scipy.optimize import brentq

        return float(brentq(spare, 0.0, bound, rtol=ROUNDING))


def within_pressure(network: Network) -> Network:
    """A copy of a network, with each flow bound lowered to what the pressure allows."""
    fluid = fluid_of(network.gases, network.volume)
    points = {node.id: node_point(network, node) for node in network.nodes}

    def lowered(bound: Capacity | None, arc: Arc, direction: Pair) -> Capacity | None:
        if not bound:
            return None
        if arc.diameter == 0:
            return Capacity(0.0, "diameter")
        passages = _passages(network, arc, direction, points, fluid)
        largest = max(passage.largest_flow(bound.amount) for passage in passages)
        return Capacity(largest, "pressure") if largest < bound.amount else bound

    arcs = tuple(
        replace(
            arc,
            forward=lowered(arc.forward, arc, (arc.tail, arc.head)),
            backward=lowered(arc.backward, arc, (arc.head, arc.tail)),
        )
        for arc in network.arcs
    )
    return replace(network, arcs=arcs)


def shut_by_pressure(network: Network, pairs: Collection[Pair]) -> list[str]:
    """A notice for each of some directions that the bounds of its own two ends close."""
    if network.why_incomplete:
        return []
    notices = [
        passes_nothing(arc, direction, _why_shut(network, arc, direction))
        for arc in network.arcs
        for direction, capacity in arc.open_directions
        if capacity == Capacity(0.0, "pressure") and direction in pairs
    ]
    unnamed = len(notices) - _MOST_NOTICES
    if unnamed > 0:
        notices[_MOST_NOTICES:] = [f"The pressure bounds close {unnamed:,} more directions."]
    return notices


def in_unit(network: Network, unit: str) -> Network:
    """A copy of a network, with its quantities in another unit."""
    factor = conversion(network.unit, unit, network.calorific_value)

    def scaled(capacity: Capacity | None) -> Capacity | None:
        return replace(capacity, amount=capacity.amount * factor) if capacity else None

    arcs = tuple(
        replace(
            arc,
            forward=scaled(arc.forward),
            backward=scaled(arc.backward),
            resistance=arc.resistance and arc.resistance / factor**2,
        )
        for arc in network.arcs
    )
    nodes = tuple(replace(node, limit=scaled(node.limit)) for node in network.nodes)
    return replace(network, nodes=nodes, arcs=arcs, unit=unit, volume=network.volume / factor)


def _why_shut(network: Network, arc: Arc, direction: Pair) -> str:
    """Words for the two bounds that even gas at rest breaks in a direction."""
    fluid = fluid_of(network.gases, network.volume)
    points = {name: node_point(network, network.node[name]) for name in direction}
    passage = _passages(network, arc, direction, points, fluid)[0]
    spare = passage.least_spare(0.0)
    arriving = fluid.pressure(fluid.potential(spare.sink.lowest) + spare.potential)
    return clash_of_bounds(spare.source, spare.sink, float(arriving))


def _passages(
    network: Network, arc: Arc, direction: Pair, points: Mapping[str, Point], fluid: Fluid
) -> list[_Passage]:
    """The passage through an arc in a direction, for each mode in which gas can take it."""
    tail, head = network.node[arc.tail], network.node[arc.head]
    start, end = points[direction[0]], points[direction[1]]
    is_forward = direction == arc.ends
    passages = []
    for mode in possible_modes(arc, direction):
        steps = [
            (stage.there if is_forward else stage.back, stage.end or end)
            for stage in stages([arc], tail, head, fluid, {direction: mode}, firm=True)
        ]
        passages.append(_Passage(fluid, start, steps))
    return passages
