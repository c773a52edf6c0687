"""The pressure condition as linear limits on the falls along paths.

Each step is bounded from below by a straight line in Φ, so that falls add up with weights. Nothing
here depends on a bid. Paths that others make redundant, or that no load can break, are left out.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats
from flowauction.gas.circuit import Circuit, Hop
from flowauction.gas.fluid import Fluid
from flowauction.gas.friction import fall_at
from flowauction.gas.steps import NO_LIMIT, Step
from flowauction.network.elements import Pair


class Line(NamedTuple):
    """Φ arrives with at least `keeps`·Φ − `loses` − `weight`·fall."""

    keeps: float
    loses: float
    weight: float


class Paths(NamedTuple):
    """The loads are safe if `weights` @ falls ≤ `room`, in parts of the Φ at each path's start."""

    hops: list[Hop]
    """Those with friction and a load: the columns of `weights`."""
    ends: list[Pair]
    weights: csr_array
    room: Floats


def limiting_paths(circuit: Circuit, most: Mapping[Pair, float]) -> Paths:
    """For loads up to the `most` in each direction."""
    fluid, hops, points = circuit.fluid, circuit.hops, circuit.points
    idle = circuit.spread([np.zeros(1)] * len(hops), circuit.highest)[0]
    have = [(float(offer.potential[0]), int(offer.source[0])) for offer in idle]
    floor, top = (fluid.potential(b[:, 0]).tolist() for b in (circuit.lowest, circuit.highest))
    onward: dict[int, list[int]] = defaultdict(list)
    for k, hop in enumerate(hops):
        onward[hop.tail].append(k)
    needs: dict[int, float] = {}
    lines: dict[int, Line] = {}
    arrives: dict[int, float] = {}
    for k, hop in reversed(list(enumerate(hops))):
        beyond = [needs[j] for j in onward[hop.head] if hops[j].head != hop.tail]
        arriving = arrives[k] = max([floor[hop.head], *beyond])
        needs[k] = float(hop.step.needs(fluid, np.asarray(arriving)))
        lines[k] = _line(fluid, hop.step, (needs[k], have[k][0]), arriving)
    worst = [float(fall_at(h.step.flows, np.asarray(most.get(h.load, 0.0)))) for h in hops]

    found: dict[tuple[tuple[int, float], ...], tuple[float, int, int]] = {}
    for source in range(len(points)):
        # The point reached and the one before, Φ at rest and under the most load, and the weights.
        stack = [(source, -1, top[source], top[source], dict[int, float]())]
        while stack:
            at, before, resting, loaded, weights = stack.pop()
            if weights and loaded < floor[at]:
                key, limit = tuple(weights.items()), (resting - floor[at], source, at)
                found[key] = min(found.get(key, limit), limit)
            for k in onward[at]:
                if hops[k].head != before and (have[k][1] == source or loaded < have[k][0]):
                    keeps, loses, weight = lines[k]
                    if hops[k].step.drop and not weights:  # Φ is known here, and so is its tangent
                        own = _line(fluid, hops[k].step, (resting, resting), arrives[k])
                        keeps, loses, weight = own
                    more = {j: keeps * w for j, w in weights.items()}
                    more |= {k: weight} if worst[k] else {}
                    ahead = keeps * resting - loses, keeps * loaded - loses - weight * worst[k]
                    stack.append((hops[k].head, at, *ahead, more))

    column = {k: c for c, k in enumerate(sorted({k for key in found for k, _ in key}))}
    scale = [top[source] or 1.0 for _, source, _ in found.values()]
    data = [w / size for key, size in zip(found, scale, strict=True) for _, w in key]
    indices, starts = [column[k] for key in found for k, _ in key], np.cumsum([0, *map(len, found)])
    return Paths(
        [hops[k] for k in column],
        [(points[source].name, points[sink].name) for _, source, sink in found.values()],
        csr_array((data, indices, starts), shape=(len(found), len(column))),
        np.array([room for room, _, _ in found.values()]) / scale,
    )


def _line(fluid: Fluid, step: Step, leaving: tuple[float, float], arriving: float) -> Line:
    """Right wherever Φ sets out within `leaving`, and ends no lower than `arriving`."""
    keeps, loses = 1.0, 0.0
    if step.drop:
        low, high = np.clip(fluid.pressure(sorted(leaving)), 0.0, NO_LIMIT)
        low = max(low, step.drop)
        # Φ after a drop is convex in Φ before it, so a tangent lies below; after a gain, a chord.
        middle = math.sqrt(max(low, 1.0) * max(high, 1.0))
        ends = (middle - 0.05, middle + 0.05) if step.drop > 0 else (low, high + 0.1)
        bars = np.append(ends, np.linspace(low, max(low, high), 200))
        before, after = fluid.potential(bars), fluid.potential(bars - step.drop)
        keeps = (after[1] - after[0]) / (before[1] - before[0])
        loses = float((keeps * before - after).max()) + 0.01
    if not step.lift:
        return Line(keeps, loses, 1.0)
    reach = [*leaving, arriving, keeps * leaving[0] - loses]
    reach.append(float(step.arrive(fluid, np.asarray(leaving[1]), 0.0)))
    potentials = np.linspace(max(min(reach), 0.0), max(*reach, 0.0) + 1, 200)
    cost = step.lift * fluid.head(potentials)
    slope = (cost[-1] - cost[0]) / (potentials[-1] - potentials[0])
    offset = float((cost - slope * potentials).max()) + 0.001
    # dΦ/dt = −(fall + offset) − slope·Φ, from t = 0 to 1.
    kept, weight = math.exp(-slope), -math.expm1(-slope) / slope
    return Line(kept * keeps, kept * loses + weight * offset, weight)
