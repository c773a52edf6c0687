"""Friction, as a table of the flow that causes each of a fixed set of falls in Φ.

The fall is convex in the flow, so the straight lines between entries overstate it, by under 0.05%.
They depend on no bid, and they make every limit on pressure linear, piece by piece.
"""

import math
from collections.abc import Sequence

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.gas.fluid import VISCOSITY, Fluid
from flowauction.network.elements import Arc, Loss

FALLS = np.concatenate([[0.0], 2.0 ** (np.arange(-80, 161) / 8), [2.0**80]])
"""In bar²."""
_TURBULENT = 500.0
"""Re·√λ at a Reynolds number of about 2,300. Below it the fall is in proportion to the flow."""


def fall_at(flows: Floats | None, flow: Floats) -> Floats:
    return 0.0 * flow if flows is None else np.interp(flow, flows, FALLS)


def drag_flows(loss: Loss | None, fluid: Fluid) -> Floats | None:
    if not (loss and loss.drag and loss.diameter):
        return None
    return _frictionless(loss.diameter, fluid) / math.sqrt(loss.drag) / fluid.mass


def pipe_flows(pipe: Arc, fluid: Fluid) -> Floats | None:
    """Colebrook's equation, which is explicit once the fall is given."""
    if not (pipe.length and pipe.diameter and pipe.roughness):
        return None
    diameter = pipe.diameter
    scaled = _frictionless(diameter, fluid) * math.sqrt(diameter / (1000 * pipe.length))  # ṁ·√λ
    reynolds = scaled * 4 / (math.pi * diameter * VISCOSITY)
    turbulent = np.maximum(reynolds, _TURBULENT)
    factor = -2 * np.log10(2.51 / turbulent + pipe.roughness / (3.71 * diameter))
    return np.asarray(scaled * factor * (reynolds / turbulent) / fluid.mass)


def _frictionless(diameter: float, fluid: Fluid) -> Floats:
    """The mass flow for each fall at a drag factor of 1."""
    return np.asarray(math.pi / 4 * diameter**2 * np.sqrt(FALLS * 1e10 * fluid.density))


def pooled_flows(arcs: Sequence[Arc], tail: str, fluid: Fluid) -> Floats | None:
    """Parallel pipes share one fall. One that reaches a limit of its own is throttled to it."""
    pool: list[tuple[Floats, float]] = []
    for arc in arcs:
        limit = arc.forward if arc.tail == tail else arc.backward
        most = 0.0 if not limit else np.inf if limit.origin == "pressure" else limit.amount
        flows = pipe_flows(arc, fluid) if arc.kind == "pipe" else drag_flows(arc.loss, fluid)
        if flows is not None:
            pool.append((flows, most))
        elif most and len(arcs) == 1:
            return None
        elif most:
            pool.append((1e9 * most * FALLS if most < np.inf else 1e30 * FALLS, most))
    if not pool:
        return None
    # The last to fill goes unthrottled, so that the table answers for any flow.
    *throttled, (last, _) = sorted(pool, key=lambda pipe: np.interp(pipe[1], pipe[0], FALLS))
    return sum((np.minimum(flows, most) for flows, most in throttled), last)
