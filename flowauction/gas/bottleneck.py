"""Naming the limit that keeps a mesh from delivering more."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from flowauction.base.arrays import Floats
from flowauction.base.numbers import show
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.gas.mesh import VACUUM, Mesh

_AT_BOUND = 1e-6
"""A pressure this near to a bound, in bar, is at it but for the solver's noise."""
_LEAST_FLOW_SIZE = 1e-3
"""This is added to the size of a flow limit, so that one of 0 can be the bottleneck too."""


class Bottleneck(NamedTuple):
    """The node at which no more can be delivered, if one is known, and why in words."""

    node: str | None
    why: str


NO_BOTTLENECK = Bottleneck(node=None, why="")


class Sensitivity(NamedTuple):
    """A state of a mesh, with what easing each limit by a unit would add to its delivery."""

    pressure: Floats
    """The pressure at each point, in bar."""
    pressure_gain: Floats
    flow: Floats
    """The flow on each link, as a part of the total supply."""
    flow_room: Floats
    """How far each flow is from the nearer of its bounds."""
    flow_gain: Floats
    need_gain: Floats
    """The gain for each need of each setting, in the mesh's order and with either sign."""


class _Candidate(NamedTuple):
    """A limit that may be the bottleneck. Candidates compare by their fields, in order."""

    gain: float
    """What easing the limit would add, in proportion to the limit's own size."""
    nearness: float
    """Breaks ties: for a node the pressure that it has to spare, negated; for others, −∞."""
    node: str
    why: str
    """Empty for a node that is not at its lowest pressure."""


def find_bottleneck(mesh: Mesh, state: Sensitivity, total_supply: float) -> Bottleneck:
    """Of the lowest pressures and the flow limits, the one whose easing would add the most."""
    candidates = [
        *_lowest_pressures(mesh, state),
        *_full_arcs(mesh, state, total_supply),
        *_station_inlets(mesh, state),
    ]
    best = max(candidates)
    return Bottleneck(best.node, best.why or f"{best.node} has the least pressure to spare")


def _lowest_pressures(mesh: Mesh, state: Sensitivity) -> Iterator[_Candidate]:
    """Every node. Only one that is at its lowest pressure gains anything."""
    for name, point in mesh.number.items():
        spare = state.pressure[point] - mesh.lowest[point]
        if spare < _AT_BOUND:
            yield _Candidate(
                gain=state.pressure_gain[point] * state.pressure[point],
                nearness=-spare,
                node=name,
                why=f"{name} is at its lowest pressure, {show(mesh.lowest[point], 4)} bar",
            )
        else:
            yield _Candidate(gain=0.0, nearness=-spare, node=name, why="")


def _full_arcs(mesh: Mesh, state: Sensitivity, total_supply: float) -> Iterator[_Candidate]:
    """The arcs whose flow is at one of its bounds."""
    for k, link in enumerate(mesh.links):
        if not link.inner and state.flow_room[k] < SOLVER_NOISE:
            size = abs(state.flow[k])
            yield _Candidate(
                gain=state.flow_gain[k] * (size + _LEAST_FLOW_SIZE),
                nearness=-math.inf,
                node=mesh.names[link.head],
                why=f"{link.arc} can pass no more than {show(size * total_supply, 4)}",
            )


def _station_inlets(mesh: Mesh, state: Sensitivity) -> Iterator[_Candidate]:
    """The stations whose inlet is at the lowest pressure that they need."""
    needs = [(link.arc, need) for link in mesh.settings for need in link.needs]
    for (arc, need), gain in zip(needs, state.need_gain, strict=True):
        needed = -need.at_most
        if need.high == VACUUM and abs(state.pressure[need.low] - needed) < _AT_BOUND:
            node = mesh.names[need.low]
            yield _Candidate(
                gain=abs(gain * needed),
                nearness=-math.inf,
                node=node,
                why=f"{arc} needs {show(needed, 4)} bar at {node}",
            )
