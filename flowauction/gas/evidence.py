"""Testing a steady state against the laws of flow, with none of the search's tables or code."""

import math
from collections.abc import Iterator, Mapping

from flowauction.gas.steady import SteadyState
from flowauction.network.elements import Arc, Gas, Loss
from flowauction.network.network import Network

LAW, BOUND = 0.05, 1e-4
"""In bar: by how much an element may miss its law, and a node its bounds."""


def faults(
    network: Network, gas: Gas, supply: Mapping[str, float], state: SteadyState
) -> list[str]:
    """What is wrong with a state that claims to deliver its part of `supply`."""
    if state.nodes.empty:
        return ["there is no state"] * (state.part > 0)
    pressure, found = state.nodes["pressure"].to_dict(), []
    left = {name: state.part * supply.get(name, 0.0) for name in network.node}
    doubt = 1e-6 * (sum(map(abs, supply.values())) or 1.0)
    for arc in network.arcs:
        flow, setting = float(state.arcs["flow"][arc.id]), str(state.arcs["setting"][arc.id])
        left[arc.tail], left[arc.head] = left[arc.tail] - flow, left[arc.head] + flow
        limit = arc.forward if flow > 0 else arc.backward
        if abs(flow) > doubt and (
            setting in ("shut", "idle")
            or not limit
            or (limit.origin != "pressure" and abs(flow) > limit.amount + doubt)
        ):
            found.append(f"{arc.id} carries more than it may")
        ends = pressure[arc.tail], pressure[arc.head]
        rise = (network.node[arc.head].height or 0.0) - (network.node[arc.tail].height or 0.0)
        misses = _Element(gas, flow * network.volume * gas.norm_density).misses(
            arc, setting, *ends, rise
        )
        if not all(miss <= LAW for miss in misses) or max(ends) > (arc.rating or math.inf) + BOUND:
            found.append(f"the pressures at the ends of {arc.id} do not fit it")
    for node in network.nodes:
        least, most = (float(state.nodes[side][node.id]) for side in ("lowest", "highest"))
        least, most = max(least, node.pressure_min or 0.0), min(most, node.pressure_max or math.inf)
        if not least - BOUND <= pressure[node.id] <= most + BOUND:
            found.append(f"{node.id} is outside its pressure bounds")
        if not abs(left[node.id]) <= doubt:
            found.append(f"the flows do not balance at {node.id}")
    return found


class _Element:
    """One that carries a `mass` flow, in kg/s."""

    def __init__(self, gas: Gas, mass: float) -> None:
        self.gas, self.mass = gas, mass

    def misses(
        self, arc: Arc, setting: str, start: float, end: float, rise: float
    ) -> Iterator[float]:
        """In bar; each is at most 0 if the element behaves as it should."""
        station, loss = arc.station, arc.loss or Loss()
        if setting == "shut":
            can_shut = station or arc.kind == "valve" or arc.diameter == 0
            is_shut = not any(c.amount for c in (arc.forward, arc.backward) if c)
            yield 0.0 if can_shut or is_shut else math.inf
        elif station and setting == "running":
            inlet = self._across(start, station.inlet_loss, 0.0, 1) - station.inlet_loss.fixed
            outlet = self._across(end, station.outlet_loss, rise, -1) + station.outlet_loss.fixed
            yield from (station.inlet_min - inlet, outlet - (station.outlet_max or math.inf))
            yield math.inf if self.mass < -1e-6 else 0.0
            if arc.kind == "compressor":
                yield inlet - outlet
            else:
                yield station.least_drop - (inlet - outlet)
                yield (
                    inlet - outlet - (math.inf if station.most_drop is None else station.most_drop)
                )
        elif station and not station.bypass:
            yield math.inf
        elif loss.fixed:
            drop = start - self._across(end, loss, rise, -1)
            yield (
                abs(drop) - loss.fixed
                if abs(self.mass) < 1e-6
                else abs(drop - math.copysign(loss.fixed, self.mass))
            )
        else:
            loss = self._friction(arc) if arc.kind == "pipe" else loss
            # Against the flow, where errors shrink.
            here, there, way = (end, start, -1) if self.mass >= 0 else (start, end, 1)
            yield abs(self._across(here, loss, rise, way) - there)

    def _friction(self, pipe: Arc) -> Loss:
        """Colebrook's equation, by iteration."""
        if not (pipe.length and pipe.diameter and pipe.roughness):
            return Loss()
        reynolds, root = max(4 * abs(self.mass) / (math.pi * pipe.diameter * 1.1e-5), 2300), 7.0
        for _ in range(12):
            root = -2 * math.log10(2.51 * root / reynolds + pipe.roughness / (3.71 * pipe.diameter))
        return Loss(0.0, 1000 * pipe.length / pipe.diameter / root**2, pipe.diameter)

    def _across(self, bar: float, loss: Loss, rise: float, way: int) -> float:
        """The pressure at the head from that at the tail, or the other `way`, by midpoint steps."""
        gas, square, steps = self.gas, (bar * 1e5) ** 2, 40
        area = math.pi / 4 * loss.diameter**2
        push = loss.drag * self.mass * abs(self.mass) / area**2 if area else 0.0
        warmth = gas.temperature / gas.critical_temperature

        def slope(square: float) -> float:
            reduced = math.sqrt(max(square, 0.0)) / 1e5 / gas.critical_pressure
            z = (
                1
                - 3.52 * reduced / math.exp(2.26 * warmth)
                + 0.274 * reduced**2 / math.exp(1.878 * warmth)
            )
            per_pascal = gas.norm_density * 273.15 / (101_325 * gas.temperature * z)
            return -way * (push / per_pascal + 2 * 9.81 * rise * per_pascal * square) / steps

        for _ in range(steps if push or rise else 0):
            square += slope(square + slope(square) / 2)
        return math.sqrt(max(square, 0.0)) / 1e5
