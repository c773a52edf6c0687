"""How much of a sale on a meshed network can be delivered, if all of it is used."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.gas.delivery import deliver, shortfall, tested
from flowauction.gas.pressure import PressureCheck, why_unproven
from flowauction.gas.steady import SteadyState
from flowauction.network.network import Network
from flowauction.scenario.scenario import Scenario
from flowauction.scenario.timeline import days_in_words

FULL_USE = (
    "the sale's full use has a steady state, but on a mesh that proves nothing of partial use"
)


class _Case(NamedTuple):
    """The full use of a sale and the bookings in one span."""

    span: int
    network: Network
    supply: dict[str, float]
    """What enters at each node. What leaves is negative."""


def judge_mesh(
    scenario: Scenario, flow: Floats, stored: SteadyState | None = None
) -> tuple[PressureCheck, SteadyState]:
    """The verdict on a sale, with the steady state of its worst span, and of equals the busiest.

    A `stored` state is tested again, and no other is sought.
    """
    ranked = []
    for span, network, supply in _cases(scenario, flow):
        if stored and stored.span != span:
            continue
        state = tested(network, supply, stored) if stored else deliver(network, supply)
        throughput = sum(map(abs, supply.values()))
        ranked.append(((state.part, -throughput), replace(state, span=span)))
        if state.gave_up:
            break
    if not ranked:  # what was stored is of another sale
        return judge_mesh(scenario, flow)
    _, worst = min(ranked, key=lambda pair: pair[0])
    return _verdict(scenario, worst), worst


def _cases(scenario: Scenario, flow: Floats) -> Iterator[_Case]:
    """The spans in which anything flows, without repeats; the first span if nothing ever does."""
    usage = scenario.usage
    wanted = scenario.routes.wanted  # the requests, and then the bookings
    first, stop, held = map(np.append, (usage.first, usage.stop, flow), usage.bookings)
    for network, _, spans in usage.derated_networks():
        seen: list[dict[str, float]] = []
        for span in spans.tolist():
            supply: dict[str, float] = defaultdict(float)
            for i in np.flatnonzero((first <= span) & (span < stop) & (held > 0)).tolist():
                supply[wanted.sources[i]] += held[i]
                supply[wanted.sinks[i]] -= held[i]
            stands_for_idle_network = span == 0 and not held.any()
            if supply not in seen and (supply or stands_for_idle_network):
                seen.append(supply)
                yield _Case(span, network, dict(supply))


def _verdict(scenario: Scenario, state: SteadyState) -> PressureCheck:
    notes = [f"in full use, {shortfall(state)}" if state.part < 1 else FULL_USE]
    why = why_unproven(scenario.network)
    if why:
        notes.append(f"{why[0].upper()}{why[1:]}.")
    timeline = scenario.usage.timeline
    days = days_in_words(timeline.start[state.span], timeline.end[state.span])
    return PressureCheck(
        safe=None if state.part == 1 else False,
        sink=state.node,
        notes=tuple(notes),
        days=days if timeline.dated else None,
        deliverable=state.part,
    )
