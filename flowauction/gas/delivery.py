"""How much of some supplies a meshed network is shown to deliver, and that in words."""

import math
from collections.abc import Mapping
from dataclasses import replace

from flowauction.gas.evidence import faults
from flowauction.gas.fluid import fluid_of
from flowauction.gas.mesh import Bounds
from flowauction.gas.steady import SECONDS, SteadyState, find_steady_state
from flowauction.network.network import Network


def has_steady_states(network: Network) -> bool:
    """Whether it is a mesh, with all that the search needs."""
    bounded = all(None not in (node.pressure_min, node.pressure_max) for node in network.nodes)
    return bool(network.cycle and bounded and not network.assumes_weymouth)


def deliver(
    network: Network, supply: Mapping[str, float], bounds: Bounds | None = None
) -> SteadyState:
    return tested(network, supply, find_steady_state(network, supply, bounds))


def tested(network: Network, supply: Mapping[str, float], state: SteadyState) -> SteadyState:
    """A state that fails the test shows nothing."""
    if wrong := faults(network, fluid_of(network.gases, network.volume).gas, supply, state):
        why = f"the state that was found fails its test, as {wrong[0]}"
        return replace(
            state, part=0.0, nodes=state.nodes[:0], arcs=state.arcs[:0], node=None, why=why
        )
    return state


def percent_of(state: SteadyState) -> str:
    """Rounded down, so that it is never 100% for less."""
    return f"{math.floor(1000 * state.part) / 10:g}%"


def shortfall(state: SteadyState) -> str:
    """Empty if everything is delivered."""
    if state.part == 1:
        return ""
    found = f"a steady state was found for only {percent_of(state)} of it"
    words = "no steady state was found" if state.nodes.empty else found
    words += f", and the search gave up after {SECONDS:.0f} s" * state.gave_up
    return f"{words}: {state.why}" if state.why else words
