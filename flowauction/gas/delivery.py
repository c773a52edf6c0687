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
    """Whether a network is a mesh, with all the data that the search for a steady state needs."""
    return bool(network.cycle) and network.has_pressure_bounds and not network.why_incomplete


def deliver(
    network: Network, supply: Mapping[str, float], bounds: Bounds | None = None
) -> SteadyState:
    """A tested steady state for as much of `supply` as one is found for.

    `supply` is what enters at each node, and is negative where gas leaves. `bounds` narrow the
    nodes' pressure bounds.
    """
    return tested(network, supply, find_steady_state(network, supply, bounds))


def tested(network: Network, supply: Mapping[str, float], state: SteadyState) -> SteadyState:
    """The state itself if it obeys the laws of flow, or else an empty one that says why not."""
    broken_laws = faults(network, fluid_of(network.gases, network.volume).gas, supply, state)
    if not broken_laws:
        return state
    why = f"the state that was found fails its test, as {broken_laws[0]}"
    return replace(state, part=0.0, nodes=state.nodes[:0], arcs=state.arcs[:0], node=None, why=why)


def percent_of(state: SteadyState) -> str:
    """The part that a state delivers as a percentage, rounded down so that less is never 100%."""
    return f"{math.floor(1000 * state.part) / 10:g}%"


def shortfall(state: SteadyState) -> str:
    """Words for how much less than everything a state delivers and why, or "" if it is all."""
    if state.part == 1:
        return ""
    if state.nodes.empty:
        words = "no steady state was found"
    else:
        words = f"a steady state was found for only {percent_of(state)} of it"
    if state.gave_up:
        words += f", and the search gave up after {SECONDS:.0f} s"
    return f"{words}: {state.why}" if state.why else words
