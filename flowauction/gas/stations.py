"""Setting the stations of a tree for the directions that gas is to take."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from flowauction.gas.circuit import Circuit
from flowauction.gas.steps import (
    Mode,
    Modes,
    clash_of_bounds,
    is_switched,
    passes_nothing,
    possible_modes,
)
from flowauction.network.elements import Arc, Pair
from flowauction.network.network import Network

MARGIN_TOLERANCE = 1e-5
"""A margin that is this far below zero, in bar, comes from rounding."""


class StationPlan(NamedTuple):
    """How the stations of a tree are set, with notes for the user."""

    modes: Modes
    """The modes of the directions that can pass gas."""
    blocked: Modes
    """The preferred modes of the directions that can pass none, whatever the flows."""
    notes: tuple[str, ...]


def contradiction(network: Network, modes: Modes) -> str | None:
    """Why even gas at rest breaks a bound, with the two figures; or None if it breaks none."""
    circuit = Circuit(network, modes)
    at_rest = circuit.margins({}, cases=1)
    margin = at_rest.bar[0]
    if margin >= -MARGIN_TOLERANCE:
        return None
    source = circuit.points[at_rest.source[0]]
    sink = circuit.points[at_rest.sink[0]]
    return clash_of_bounds(source, sink, float(sink.lowest + margin))


def switched(network: Network) -> list[tuple[Arc, Pair]]:
    """The open directions of the elements that act otherwise with the least flow than with none."""
    return [
        (arc, direction)
        for arc in filter(is_switched, network.arcs)
        for direction, _ in arc.open_directions
    ]


def plan_stations(network: Network, used: Collection[Pair]) -> StationPlan:
    """The modes of the stations, for gas that is to take the `used` directions.

    In order of id, a station runs if gas at rest then meets all bounds, or else is bypassed.
    """
    passed = [(arc, direction) for arc, direction in switched(network) if direction in used]
    preferred = {direction: possible_modes(arc, direction)[0] for arc, direction in passed}
    # Where even an idle network fails, no station is to blame.
    if passed and contradiction(network, preferred) and not contradiction(network, {}):
        chosen = _plan_one_by_one(network, passed)
    else:
        chosen = StationPlan(modes=preferred, blocked={}, notes=())
    two_way_notes = tuple(
        f'{arc.kind.capitalize()} "{arc.id}" is used in both directions, so it counts as bypassed '
        "in both, which errs on the safe side."
        for arc, direction in passed
        if arc.station
        and direction == arc.ends
        and direction in chosen.modes
        and direction[::-1] in chosen.modes
    )
    return chosen._replace(notes=chosen.notes + two_way_notes)


def _plan_one_by_one(network: Network, passed: Sequence[tuple[Arc, Pair]]) -> StationPlan:
    """Give each direction the first mode that works with those before it, or else block it."""
    modes: dict[Pair, Mode] = {}
    blocked = {}
    notes = []
    for arc, direction in passed:
        options = possible_modes(arc, direction)
        objections = {mode: contradiction(network, modes | {direction: mode}) for mode in options}
        working = [mode for mode in options if not objections[mode]]
        if working:
            modes[direction] = working[0]
        else:
            blocked[direction] = options[0]
            notes.append(passes_nothing(arc, direction, str(objections[options[0]])))
    return StationPlan(modes, blocked, tuple(notes))
