"""What a pipe can carry, by the Weymouth law p_u² − p_v² = β·q²."""

import math
from dataclasses import dataclass, replace

from flowauction.base.errors import InputError
from flowauction.gas.units import conversion
from flowauction.network.network import Capacity, Network

GAS_CONSTANT = 8314.462618
"""J/(kmol·K)."""
REFERENCE_PRESSURE = 50.0
"""The pressure, in bar, at which compressibility is taken."""


@dataclass(frozen=True)
class Gas:
    """In K, kg/m³, kg/kmol, bar and K."""

    temperature: float
    norm_density: float
    molar_mass: float
    critical_pressure: float
    critical_temperature: float

    def compressibility(self, pressure: float = REFERENCE_PRESSURE) -> float:
        """Papay's formula."""
        p, t = pressure / self.critical_pressure, self.temperature / self.critical_temperature
        return 1 - 3.52 * p * math.exp(-2.26 * t) + 0.274 * p * p * math.exp(-1.878 * t)

    def resistance(self, drag: float, diameter: float) -> float:
        """β in bar² per (1000 m³/h)², for a drag factor (λ·L/D in a pipe) and a diameter in m."""
        state = GAS_CONSTANT / self.molar_mass * self.temperature * self.compressibility()
        mass_flow = self.norm_density * 1000 / 3600
        return (4 / math.pi) ** 2 * drag * state / diameter**4 * mass_flow**2 / 1e10


def pipe_drag(length: float, diameter: float, roughness: float) -> float:
    """λ·L/D with Nikuradse's friction factor; all lengths in m."""
    if length == 0:
        return 0.0
    if not 0 < roughness < diameter:
        raise InputError(
            f"its roughness is {roughness:g} m and its diameter {diameter:g} m. "
            "Give a roughness above 0 and below the diameter."
        )
    return (2 * math.log10(diameter / roughness) + 1.138) ** -2 * length / diameter


def pipe_capacity(bound: float, resistance: float, highest: float, lowest: float) -> Capacity:
    """From a node of at most `highest` bar to one of at least `lowest`, within a flow bound."""
    room = max(highest**2 - lowest**2, 0.0)
    if resistance * bound**2 > room:
        return Capacity(math.sqrt(room / resistance), "pressure")
    return Capacity(bound, "flow bound")


def in_unit(network: Network, unit: str) -> Network:
    """The same network with its quantities in another unit."""
    factor = conversion(network.unit, unit, network.calorific_value)

    def scaled(capacity: Capacity | None) -> Capacity | None:
        return capacity and replace(capacity, amount=capacity.amount * factor)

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
    return replace(network, nodes=nodes, arcs=arcs, unit=unit)
