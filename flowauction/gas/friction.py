"""Friction, as a table of the flow that causes each of a fixed set of falls in Φ.

The fall is convex in the flow, so the straight lines between entries overstate it, by under 0.05%.
They depend on no bid, and they make every limit on pressure linear, piece by piece. An element
without friction has None for its table.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.gas.fluid import ENDLESS, VISCOSITY, Fluid
from flowauction.network.elements import Arc, Capacity, Loss

FALLS = np.concatenate([[0.0], 2.0 ** (np.arange(-80, 161) / 8), [2.0**80]])
"""The falls in Φ for which every table gives the flow, in bar²."""
FRICTIONLESS_FLOWS = ENDLESS * FALLS
"""The table of an element without friction, for where one is needed."""

_LEAST_TURBULENT = 500.0
"""Re·√λ at a Reynolds number of about 2,300. Below it the fall is in proportion to the flow."""
_SQUARE_PASCALS = 1e10
"""A bar² in Pa²."""
_FILLS_AT_ONCE = 1e9
"""An arc without friction carries so many times its limit per bar², and fills before any pipe."""


class _Branch(NamedTuple):
    """One of several parallel arcs: its table of flows, and the most that it may carry."""

    flows: Floats
    limit: float

    def fall_when_full(self) -> float:
        """The fall in Φ at which the arc reaches its limit."""
        return float(np.interp(self.limit, self.flows, FALLS))


def fall_at(flows: Floats | None, flow: Floats) -> Floats:
    """The fall in Φ, in bar², that a flow causes in an element with the table `flows`."""
    return 0.0 * flow if flows is None else np.interp(flow, flows, FALLS)


def flow_limit(capacity: Capacity | None) -> float:
    """The most that may flow in a direction. A capacity set by pressure is left to the physics."""
    if not capacity:
        return 0.0
    return math.inf if capacity.origin == "pressure" else capacity.amount


def arc_flows(arc: Arc, fluid: Fluid) -> Floats | None:
    """The table of flows of a pipe, or of another element's drag."""
    return _pipe_flows(arc, fluid) if arc.kind == "pipe" else drag_flows(arc.loss, fluid)


def drag_flows(loss: Loss | None, fluid: Fluid) -> Floats | None:
    """The table of flows of a loss with a drag factor."""
    if not (loss and loss.drag and loss.diameter):
        return None
    return _mass_flows_at_unit_drag(loss.diameter, fluid) / math.sqrt(loss.drag) / fluid.mass


def pooled_flows(arcs: Sequence[Arc], tail: str, fluid: Fluid) -> Floats | None:
    """The table of the total flow that leaves `tail` by some parallel arcs.

    They share one fall. One that reaches a limit of its own is throttled to it.
    """
    branches = []
    for arc in arcs:
        limit = flow_limit(arc.capacity_from(tail))
        flows = arc_flows(arc, fluid)
        if flows is not None:
            branches.append(_Branch(flows, limit))
        elif limit and len(arcs) > 1:
            flows = _FILLS_AT_ONCE * limit * FALLS if limit < math.inf else FRICTIONLESS_FLOWS
            branches.append(_Branch(flows, limit))
    if not branches:
        return None
    # The last to fill goes unthrottled, so that the table answers for any flow.
    *throttled, last = sorted(branches, key=_Branch.fall_when_full)
    return sum((np.minimum(branch.flows, branch.limit) for branch in throttled), last.flows)


def _pipe_flows(pipe: Arc, fluid: Fluid) -> Floats | None:
    """A pipe's table of flows by Colebrook's equation, which is explicit once the fall is given."""
    if not (pipe.length and pipe.diameter and pipe.roughness):
        return None
    diameter = pipe.diameter
    metres = 1000 * pipe.length
    # With λ as the friction factor, a fall gives the mass flow and Reynolds number only times √λ.
    scaled_mass = _mass_flows_at_unit_drag(diameter, fluid) * math.sqrt(diameter / metres)
    scaled_reynolds = scaled_mass * 4 / (math.pi * diameter * VISCOSITY)
    turbulent = np.maximum(scaled_reynolds, _LEAST_TURBULENT)
    inverse_root = -2 * np.log10(2.51 / turbulent + pipe.roughness / (3.71 * diameter))
    return np.asarray(scaled_mass * inverse_root * (scaled_reynolds / turbulent) / fluid.mass)


def _mass_flows_at_unit_drag(diameter: float, fluid: Fluid) -> Floats:
    """The mass flow in kg/s for each fall, at a drag factor of 1."""
    area = math.pi / 4 * diameter**2
    return np.asarray(area * np.sqrt(FALLS * _SQUARE_PASCALS * fluid.density))
