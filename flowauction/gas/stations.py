"""Setting the stations of a tree for the directions that gas is to take."""

from collections.abc import Collection
from typing import NamedTuple

from flowauction.gas.circuit import Circuit
from flowauction.gas.steps import Mode, Modes, is_switched, passes_nothing, shortfall
from flowauction.network.elements import Arc, Pair
from flowauction.network.network import Network

TOLERANCE = 1e-5
"""In bar: a margin this far below zero is rounding."""


class Plan(NamedTuple):
    modes: Modes
    """Of the directions that can pass gas."""
    blocked: Modes
    """Of those that cannot, whatever the flows."""
    notes: tuple[str, ...]


def contradiction(network: Network, modes: Modes) -> str | None:
    """Why even gas at rest breaks a bound, with the two figures."""
    circuit = Circuit(network, modes)
    (bar,), (start,), (end,) = circuit.margins({}, 1)
    if bar >= -TOLERANCE:
        return None
    sink = circuit.points[end]
    return shortfall(circuit.points[start], sink, float(sink.lowest + bar))


def switched(network: Network) -> list[tuple[Arc, Pair]]:
    """The open directions of the elements that act otherwise with the least flow than with none."""
    return [
        (arc, pair)
        for arc in filter(is_switched, network.arcs)
        for pair, capacity in (
            ((arc.tail, arc.head), arc.forward),
            ((arc.head, arc.tail), arc.backward),
        )
        if capacity
    ]


def plan(network: Network, used: Collection[Pair]) -> Plan:
    """In order of id, a station runs if gas at rest then meets all bounds, or is bypassed."""
    wanted = [(arc, pair) for arc, pair in switched(network) if pair in used]
    modes: dict[Pair, Mode] = {pair: _options(arc, pair)[0] for arc, pair in wanted}
    blocked, notes = {}, []
    if wanted and contradiction(network, modes) and not contradiction(network, {}):
        modes = {}
        for arc, pair in wanted:
            whys = {
                mode: contradiction(network, modes | {pair: mode}) for mode in _options(arc, pair)
            }
            if working := [mode for mode, why in whys.items() if not why]:
                modes[pair] = working[0]
                continue
            blocked[pair], why = next(iter(whys.items()))
            notes.append(passes_nothing(arc, pair, str(why)))
    notes += [
        f'{arc.kind.capitalize()} "{arc.id}" is used in both directions, so it counts as bypassed '
        "in both, which errs on the safe side."
        for arc, pair in wanted
        if arc.station and pair[0] == arc.tail and pair in modes and pair[::-1] in modes
    ]
    return Plan(modes, blocked, tuple(notes))


def _options(arc: Arc, pair: Pair) -> list[Mode]:
    if not arc.station:
        return [Mode.ACTIVE]
    return [Mode.ACTIVE] * (pair[0] == arc.tail) + [Mode.BYPASS] * arc.station.bypass
