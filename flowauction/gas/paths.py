"""The pressure condition as linear limits on the falls along paths.

Each step is bounded from below by a straight line in Φ, so that falls add up with weights. Nothing
here depends on a bid. Paths that others make redundant, or that no load can break, are left out.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats
from flowauction.gas.circuit import NO_POINT, Circuit, Hop
from flowauction.gas.fluid import Fluid
from flowauction.gas.friction import fall_at
from flowauction.gas.steps import NO_LIMIT, Step
from flowauction.network.elements import Pair

_SAMPLES = 200
"""At so many points a line is compared with the curve that it has to stay below."""
_DROP_ALLOWANCE = 0.01
"""What the line of a fixed drop is lowered by, in bar², to hold between the samples too."""
_CLIMB_ALLOWANCE = 0.001
"""What the line of a climb is lowered by, in bar², to hold between the samples too."""
_SHORTEST_CHORD = 0.1
"""The least distance in bar between the two pressures that give a line its slope."""
_LEAST_TANGENT_PRESSURE = 1.0
"""In placing a tangent, pressures count as at least this many bar, as Φ is flat at 0."""


class Line(NamedTuple):
    """A lower bound on Φ after a step: `keeps`·Φ − `loses` − `weight`·fall."""

    keeps: float
    loses: float
    weight: float


class Paths(NamedTuple):
    """Linear limits on falls: the loads are safe if `weights` @ falls ≤ `room`.

    There is a row for each path, in parts of the Φ at its start.
    """

    hops: list[Hop]
    """The hops with friction and a load, which are the columns of `weights`."""
    ends: list[Pair]
    """The names of each path's first and last point."""
    weights: csr_array
    room: Floats


class _Walk(NamedTuple):
    """Gas that has left a source at its highest pressure, and has come as far as `point`."""

    point: int
    came_from: int
    at_rest: float
    """Its Φ without any load."""
    loaded: float
    """Its Φ under the largest loads."""
    weights: dict[int, float]
    """What each fall on the way counts for, by the index of its hop."""


class _Limit(NamedTuple):
    """The Φ that the weighted falls from one point to another may take."""

    room: float
    source: int
    sink: int


def limiting_paths(circuit: Circuit, most: Mapping[Pair, float]) -> Paths:
    """The paths that can limit loads of up to the `most` in each direction."""
    linearised = _LinearisedCircuit(circuit, most)
    # Of paths whose falls count alike, only the one with the least room is kept.
    limits: dict[tuple[tuple[int, float], ...], _Limit] = {}
    for source in range(len(circuit.points)):
        for walk in linearised.walks_from(source):
            lowest = linearised.lowest[walk.point]
            if walk.weights and walk.loaded < lowest:
                terms = tuple(walk.weights.items())
                limit = _Limit(walk.at_rest - lowest, source, walk.point)
                limits[terms] = min(limits.get(terms, limit), limit)

    hops = sorted({hop for terms in limits for hop, _ in terms})
    column_of = {hop: column for column, hop in enumerate(hops)}
    scales = [linearised.highest[limit.source] or 1.0 for limit in limits.values()]
    weights = [
        weight / scale for terms, scale in zip(limits, scales, strict=True) for _, weight in terms
    ]
    columns = [column_of[hop] for terms in limits for hop, _ in terms]
    row_starts = np.cumsum([0, *map(len, limits)])
    points = circuit.points
    return Paths(
        hops=[circuit.hops[hop] for hop in hops],
        ends=[(points[limit.source].name, points[limit.sink].name) for limit in limits.values()],
        weights=csr_array((weights, columns, row_starts), shape=(len(limits), len(hops))),
        room=np.array([limit.room for limit in limits.values()]) / scales,
    )


class _LinearisedCircuit:
    """A circuit with a Line for each hop. Hops and points go by index, and bounds are in Φ."""

    def __init__(self, circuit: Circuit, most: Mapping[Pair, float]) -> None:
        self.fluid = circuit.fluid
        self.hops = circuit.hops
        self.lowest: list[float] = self.fluid.potential(circuit.lowest[:, 0]).tolist()
        self.highest: list[float] = self.fluid.potential(circuit.highest[:, 0]).tolist()
        self.largest_fall = [
            float(fall_at(hop.step.flows, np.asarray(most.get(hop.load, 0.0)))) for hop in self.hops
        ]
        idle = circuit.ceilings([np.zeros(1)] * len(self.hops), circuit.highest).leaving
        self.idle_ceiling = [float(ceiling.potential[0]) for ceiling in idle]
        """The most Φ that gas at rest can have at the start of each hop."""
        self.idle_source = [int(ceiling.source[0]) for ceiling in idle]
        """The point whose upper bound sets each `idle_ceiling`."""

        self.hops_from: dict[int, list[int]] = defaultdict(list)
        for k, hop in enumerate(self.hops):
            self.hops_from[hop.tail].append(k)
        self.needed_at_end: dict[int, float] = {}
        """The least Φ at the end of each hop with which gas at rest meets all bounds beyond."""
        self.lines: dict[int, Line] = {}
        self._fit_lines()

    def _fit_lines(self) -> None:
        """Fill in `needed_at_end` and `lines`, from the last hop back to the first."""
        needed_at_start: dict[int, float] = {}
        for k, hop in reversed(list(enumerate(self.hops))):
            beyond = [
                needed_at_start[j]
                for j in self.hops_from[hop.head]
                if self.hops[j].head != hop.tail
            ]
            needed = max([self.lowest[hop.head], *beyond])
            self.needed_at_end[k] = needed
            needed_at_start[k] = float(hop.step.needs(self.fluid, np.asarray(needed)))
            leaving = (needed_at_start[k], self.idle_ceiling[k])
            self.lines[k] = _line(self.fluid, hop.step, leaving, needed)

    def walks_from(self, source: int) -> Iterator[_Walk]:
        """The walks from a source. Each ends where another point's bound is sure to be tighter."""
        highest = self.highest[source]
        stack = [
            _Walk(point=source, came_from=NO_POINT, at_rest=highest, loaded=highest, weights={})
        ]
        while stack:
            walk = stack.pop()
            yield walk
            for k in self.hops_from[walk.point]:
                if self.hops[k].head == walk.came_from:
                    continue
                if self.idle_source[k] == source or walk.loaded < self.idle_ceiling[k]:
                    stack.append(self._extended(walk, k))

    def _extended(self, walk: _Walk, k: int) -> _Walk:
        """A walk after it has taken hop k too."""
        hop = self.hops[k]
        line = self.lines[k]
        if hop.step.drop and not walk.weights:
            # No load has touched Φ yet, so the line can be the tangent at its very value.
            line = _line(self.fluid, hop.step, (walk.at_rest, walk.at_rest), self.needed_at_end[k])
        keeps = line.keeps
        weights = {j: keeps * weight for j, weight in walk.weights.items()}
        if self.largest_fall[k]:
            weights[k] = line.weight
        return _Walk(
            point=hop.head,
            came_from=walk.point,
            at_rest=keeps * walk.at_rest - line.loses,
            loaded=keeps * walk.loaded - line.loses - line.weight * self.largest_fall[k],
            weights=weights,
        )


def _line(fluid: Fluid, step: Step, leaving: tuple[float, float], arriving: float) -> Line:
    """A step's line, for Φ that starts within `leaving` and ends no lower than `arriving`."""
    after_drop = _drop_line(fluid, step.drop, leaving)
    if not step.lift:
        return after_drop
    extremes = [
        *leaving,
        arriving,
        after_drop.keeps * leaving[0] - after_drop.loses,
        float(step.arrive(fluid, np.asarray(leaving[1]), 0.0)),
    ]
    # Between the extremes, what the climb costs is at most offset + slope·Φ.
    potentials = np.linspace(max(min(extremes), 0.0), max(*extremes, 0.0) + 1, _SAMPLES)
    cost = step.lift * fluid.head(potentials)
    slope = (cost[-1] - cost[0]) / (potentials[-1] - potentials[0])
    offset = float((cost - slope * potentials).max()) + _CLIMB_ALLOWANCE
    # This solves dΦ/dt = −(fall + offset) − slope·Φ, from t = 0 to 1.
    kept = math.exp(-slope)
    weight = -math.expm1(-slope) / slope
    return Line(
        keeps=kept * after_drop.keeps,
        loses=kept * after_drop.loses + weight * offset,
        weight=weight,
    )


def _drop_line(fluid: Fluid, drop: float, leaving: tuple[float, float]) -> Line:
    """The line of a fixed drop in bar on level ground, for Φ that starts within `leaving`."""
    if not drop:
        return Line(keeps=1.0, loses=0.0, weight=1.0)
    low, high = np.clip(fluid.pressure(sorted(leaving)), 0.0, NO_LIMIT)
    low = max(low, drop)
    # Φ after a drop is convex in Φ before it, so a tangent lies below; after a gain, a chord.
    if drop > 0:
        middle = math.sqrt(max(low, _LEAST_TANGENT_PRESSURE) * max(high, _LEAST_TANGENT_PRESSURE))
        chord = (middle - _SHORTEST_CHORD / 2, middle + _SHORTEST_CHORD / 2)
    else:
        chord = (low, high + _SHORTEST_CHORD)
    bars = np.append(chord, np.linspace(low, max(low, high), _SAMPLES))
    before = fluid.potential(bars)
    after = fluid.potential(bars - drop)
    keeps = (after[1] - after[0]) / (before[1] - before[0])
    loses = float((keeps * before - after).max()) + _DROP_ALLOWANCE
    return Line(keeps=keeps, loses=loses, weight=1.0)
