"""Testing a steady state against the laws of flow, with none of the search's tables or code.

Even the physical constants are written out again, so that a slip in one place shows.
"""

import math
from collections.abc import Mapping
from enum import IntEnum

from flowauction.gas.steady import SteadyState
from flowauction.network.elements import Arc, Gas, Loss, Node, Station
from flowauction.network.network import Network

LAW_TOLERANCE = 0.05
"""By how many bar an element may miss its law, as the search takes friction from tables."""
BOUND_TOLERANCE = 1e-4
"""By how many bar a pressure may pass a bound, as the search's solver is not exact."""
FLOW_TOLERANCE = 1e-6
"""By what part of all that enters and leaves a flow may be off, for the same reason."""

_AT_REST = 1e-6
"""A mass flow below this, in kg/s, is the solver's noise, and has no direction."""
_VISCOSITY = 1.1e-5
"""The dynamic viscosity of natural gas, in Pa·s."""
_GRAVITY = 9.81
"""The acceleration of gravity, in m/s²."""
_NORM_TEMPERATURE = 273.15
"""The temperature at which norm volumes are measured, in K."""
_NORM_PRESSURE = 101_325
"""The pressure at which norm volumes are measured, in Pa."""
_PASCALS = 1e5
"""A bar in Pa."""
_LEAST_TURBULENT = 2300
"""The Reynolds number from which Colebrook's equation holds."""
_COLEBROOK_START = 7.0
"""The first guess at 1/√λ, for a friction factor λ of about 0.02."""
_COLEBROOK_ITERATIONS = 12
"""Each iteration gains about a digit, so these are far more than LAW_TOLERANCE needs."""
_MIDPOINT_STEPS = 40
"""The pressure along an element is integrated in so many steps of the midpoint rule."""


def faults(
    network: Network, gas: Gas, supply: Mapping[str, float], state: SteadyState
) -> list[str]:
    """What is wrong with a state that claims to deliver its part of `supply`, in words."""
    if state.nodes.empty:
        return ["there is no state"] if state.part > 0 else []
    pressure = state.nodes["pressure"].to_dict()
    surplus = {name: state.part * supply.get(name, 0.0) for name in network.node}
    flow_tolerance = FLOW_TOLERANCE * (sum(map(abs, supply.values())) or 1.0)
    messages = []
    for arc in network.arcs:
        flow = float(state.arcs["flow"][arc.id])
        setting = str(state.arcs["setting"][arc.id])
        surplus[arc.tail] -= flow
        surplus[arc.head] += flow
        if _carries_too_much(arc, setting, flow, flow_tolerance):
            messages.append(f"{arc.id} carries more than it may")
        element = _Element(network, arc, gas, flow)
        if not element.fits(setting, pressure[arc.tail], pressure[arc.head]):
            messages.append(f"the pressures at the ends of {arc.id} do not fit it")
    for node in network.nodes:
        if not _within_bounds(node, pressure[node.id], state):
            messages.append(f"{node.id} is outside its pressure bounds")
        if not abs(surplus[node.id]) <= flow_tolerance:  # so that NaN fails too
            messages.append(f"the flows do not balance at {node.id}")
    return messages


def _carries_too_much(arc: Arc, setting: str, flow: float, tolerance: float) -> bool:
    """Whether a flow passes what is shut, or exceeds a limit that the pressure has not set."""
    limit = arc.forward if flow > 0 else arc.backward
    if setting in ("shut", "idle") or not limit:
        return abs(flow) > tolerance
    return limit.origin != "pressure" and abs(flow) > limit.amount + tolerance


def _within_bounds(node: Node, pressure: float, state: SteadyState) -> bool:
    """Whether a pressure keeps both the node's own bounds and those that the state lists for it."""
    lowest = max(float(state.nodes["lowest"][node.id]), node.pressure_min or 0.0)
    highest = min(float(state.nodes["highest"][node.id]), node.pressure_max or math.inf)
    return lowest - BOUND_TOLERANCE <= pressure <= highest + BOUND_TOLERANCE


class _Towards(IntEnum):
    """The end of an element that the pressure is followed to, as the sign of the distance."""

    HEAD = 1
    TAIL = -1


class _Element:
    """An arc that carries some flow. Its pressures, and what they miss a law by, are in bar."""

    def __init__(self, network: Network, arc: Arc, gas: Gas, flow: float) -> None:
        self.arc = arc
        self.gas = gas
        self.mass = flow * network.volume * gas.norm_density
        """The mass flow from tail to head, in kg/s."""
        self.rise = (network.node[arc.head].height or 0.0) - (network.node[arc.tail].height or 0.0)

    def fits(self, setting: str, at_tail: float, at_head: float) -> bool:
        """Whether the pressures at the two ends obey the element's laws and its rating."""
        misses = self._misses(setting, at_tail, at_head)
        above_rating = max(at_tail, at_head) > (self.arc.rating or math.inf) + BOUND_TOLERANCE
        return all(miss <= LAW_TOLERANCE for miss in misses) and not above_rating

    def _misses(self, setting: str, at_tail: float, at_head: float) -> list[float]:
        """What each law is missed by: at most 0 if it holds, and infinite for a wrong setting."""
        arc = self.arc
        if setting == "shut":
            return [] if self._may_be_shut() else [math.inf]
        if arc.station and setting == "running":
            return self._station_misses(arc.station, at_tail, at_head)
        if arc.station and not arc.station.bypass:
            return [math.inf]
        if arc.loss and arc.loss.fixed:
            return [self._fixed_loss_miss(arc.loss, at_tail, at_head)]
        return [self._friction_miss(at_tail, at_head)]

    def _may_be_shut(self) -> bool:
        arc = self.arc
        can_shut = bool(arc.station) or arc.kind == "valve" or arc.diameter == 0
        return can_shut or not any(capacity.amount for _, capacity in arc.open_directions)

    def _station_misses(self, station: Station, at_tail: float, at_head: float) -> list[float]:
        """What a running station misses its limits by. They hold inside its losses."""
        if self.mass < -_AT_REST:
            return [math.inf]
        inlet = self._follow(at_tail, station.inlet_loss, 0.0, _Towards.HEAD)
        inlet -= station.inlet_loss.fixed
        outlet = self._follow(at_head, station.outlet_loss, self.rise, _Towards.TAIL)
        outlet += station.outlet_loss.fixed
        misses = [station.inlet_min - inlet, outlet - (station.outlet_max or math.inf)]
        drop = inlet - outlet
        if self.arc.kind == "compressor":
            return [*misses, drop]
        most_drop = math.inf if station.most_drop is None else station.most_drop
        return [*misses, station.least_drop - drop, drop - most_drop]

    def _fixed_loss_miss(self, loss: Loss, at_tail: float, at_head: float) -> float:
        """What a resistor misses its fixed loss by. At rest, it holds any difference up to that."""
        drop = at_tail - self._follow(at_head, loss, self.rise, _Towards.TAIL)
        if abs(self.mass) < _AT_REST:
            return abs(drop) - loss.fixed
        return abs(drop - math.copysign(loss.fixed, self.mass))

    def _friction_miss(self, at_tail: float, at_head: float) -> float:
        """What the law of friction is missed by, followed upstream since errors shrink there."""
        loss = self._pipe_as_drag() if self.arc.kind == "pipe" else self.arc.loss or Loss()
        if self.mass >= 0:
            return abs(self._follow(at_head, loss, self.rise, _Towards.TAIL) - at_tail)
        return abs(self._follow(at_tail, loss, self.rise, _Towards.HEAD) - at_head)

    def _pipe_as_drag(self) -> Loss:
        """The drag that equals a pipe's friction at this flow, by Colebrook's equation."""
        pipe = self.arc
        if not (pipe.length and pipe.diameter and pipe.roughness):
            return Loss()
        reynolds = 4 * abs(self.mass) / (math.pi * pipe.diameter * _VISCOSITY)
        reynolds = max(reynolds, _LEAST_TURBULENT)
        roughness_term = pipe.roughness / (3.71 * pipe.diameter)
        inverse_root = _COLEBROOK_START
        for _ in range(_COLEBROOK_ITERATIONS):
            inverse_root = -2 * math.log10(2.51 * inverse_root / reynolds + roughness_term)
        metres = 1000 * pipe.length
        return Loss(drag=metres / pipe.diameter / inverse_root**2, diameter=pipe.diameter)

    def _follow(self, pressure: float, loss: Loss, rise: float, towards: _Towards) -> float:
        """The pressure at one end of a drag on a slope, given that at the other."""
        area = math.pi / 4 * loss.diameter**2
        friction = loss.drag * self.mass * abs(self.mass) / area**2 if area else 0.0

        def change(square: float) -> float:
            """What p², in Pa², changes by in one step."""
            density = self._density_per_pascal(math.sqrt(max(square, 0.0)) / _PASCALS)
            weight = 2 * _GRAVITY * rise * density * square
            return -towards * (friction / density + weight) / _MIDPOINT_STEPS

        square = (pressure * _PASCALS) ** 2
        if friction or rise:
            for _ in range(_MIDPOINT_STEPS):
                square += change(square + change(square) / 2)
        return math.sqrt(max(square, 0.0)) / _PASCALS

    def _density_per_pascal(self, pressure: float) -> float:
        """The gas's density in kg/m³ for each Pa, with Papay's z at a pressure in bar."""
        gas = self.gas
        p = pressure / gas.critical_pressure
        t = gas.temperature / gas.critical_temperature
        z = 1 - 3.52 * p / math.exp(2.26 * t) + 0.274 * p**2 / math.exp(1.878 * t)
        return gas.norm_density * _NORM_TEMPERATURE / (_NORM_PRESSURE * gas.temperature * z)
