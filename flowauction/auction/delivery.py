"""How much of a sale on a meshed network can be delivered, if all of it is used."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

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


def _cases(scenario: Scenario, flow: Floats) -> Iterator[tuple[int, Network, dict[str, float]]]:
    """For each span that differs from those before: the network, and what enters at each node."""
    usage, wanted = scenario.usage, scenario.routes.wanted
    first, stop, quantity = map(np.append, (usage.first, usage.stop, flow), usage.bookings)
    for network, _, spans in usage.networks():
        seen = list[dict[str, float]]()
        for span in spans.tolist():
            supply: dict[str, float] = defaultdict(float)
            for i in np.flatnonzero((first <= span) & (span < stop) & (quantity > 0)).tolist():
                supply[wanted.sources[i]] += quantity[i]
                supply[wanted.sinks[i]] -= quantity[i]
            if supply not in seen and (supply or not (quantity.any() or span)):
                seen.append(supply)
                yield span, network, dict(supply)


def judge_mesh(
    scenario: Scenario, flow: Floats, stored: SteadyState | None = None
) -> tuple[PressureCheck, SteadyState]:
    """The state is the worst span's, and of equals the busiest. A stored one is tested again."""
    found = []
    for span, network, supply in _cases(scenario, flow):
        if not stored or stored.span == span:
            state = tested(network, supply, stored) if stored else deliver(network, supply)
            found.append((state.part, -sum(map(abs, supply.values())), replace(state, span=span)))
            if state.gave_up:
                break
    if not found:  # what was stored is of another sale
        return judge_mesh(scenario, flow)
    state, timeline = min(found, key=lambda case: case[:2])[2], scenario.usage.timeline
    notes = [f"in full use, {shortfall(state)}" if state.part < 1 else FULL_USE]
    notes += [f"{why[0].upper()}{why[1:]}."] if (why := why_unproven(scenario.network)) else []
    days = days_in_words(timeline.start[state.span], timeline.end[state.span])
    safe, when = None if state.part == 1 else False, days if timeline.dated else None
    return PressureCheck(safe, None, state.node, None, tuple(notes), when, state.part), state
