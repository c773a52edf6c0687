"""The search for a steady state that delivers as much as it can of some supplies.

It takes steps of Newton's method, in rounds. At some steps HiGHS also chooses the settings of
stations and valves. What the search misses may still exist, so it proves only what it finds.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowauction.base.reprs import brief
from flowauction.base.watch import Watch
from flowauction.gas.bottleneck import NO_BOTTLENECK, Bottleneck
from flowauction.gas.mesh import Bounds, Mesh
from flowauction.gas.newton import Iterate, Newton, StepLimits
from flowauction.network.network import Network

SECONDS = 60.0
"""After so long, a search gives up."""

_LAW_MET = 1e-4
"""A conductor whose ends are this near to its law, in bar, obeys it."""
_ROUNDS = 4
"""The most rounds of a search. Each goes on from the last, and chooses the settings afresh."""
_STEPS = 25
"""The most steps of a round."""
_CHOOSING_STEPS = (0, 2, 4)
"""The steps of a round at which HiGHS chooses settings. They are few, as that is slow."""
_WORTH_SWITCHING = 2e-3
"""Other settings are taken only if they gain this much more, twice the gap that HiGHS leaves."""
_SETTLED = 1e-4
"""After the last choice, a round ends once a step changes the delivered part by less than this."""
_WORTH_A_ROUND = 1e-3
"""A round that adds less than this to the delivered part is the last."""
_LAST_FULL_STEP = 7
"""Each later step reaches half as far, as the method may cycle around a part between corners."""
_FIRST_LEAST_FLOW = 0.02
"""The `StepLimits.least_flow` of the first step, when no link carries anything yet."""
_LEAST_FLOW_PER_STEP = 0.3
"""Each step multiplies the least flow by this, so that small flows get their true friction."""
_LEAST_FLOW_DIVISOR = 4
"""Each round divides the least flow that it starts with by this, as its flows are better known."""


@dataclass(frozen=True, eq=False)
class SteadyState:
    """Pressures and flows that carry the `part` of what was asked. Both are empty if none do."""

    part: float
    nodes: pd.DataFrame
    """By `id`: the `pressure`, and the `lowest` and `highest` that are allowed, in bar."""
    arcs: pd.DataFrame
    """By `id`: the `flow`, negative against the arc, and a station's or valve's `setting`."""
    node: str | None = None
    """The node at which no more can be delivered."""
    why: str = ""
    """What keeps more from being delivered, in words."""
    gave_up: bool = False
    """Whether the search ran out of time."""
    span: int = 0
    """Which of an auction's spans the state is for."""

    def __repr__(self) -> str:
        fields = f"part={self.part}, nodes={len(self.nodes)}, arcs={len(self.arcs)}"
        if self.why:
            fields += f", why={brief(self.why)}"
        if self.gave_up:
            fields += ", gave_up=True"
        return f"<SteadyState: {fields}>"


def find_steady_state(
    network: Network, supply: Mapping[str, float], bounds: Bounds | None = None
) -> SteadyState:
    """The steady state that delivers the largest part of `supply`, of those that the search finds.

    `supply` is what enters at each node, and is negative where gas leaves. `bounds` narrow the
    nodes' pressure bounds.
    """
    mesh = Mesh(network, bounds or {})
    search = _Search(Newton(mesh, supply, SECONDS))
    contradictory = np.flatnonzero(mesh.lowest > mesh.highest)
    if contradictory.size:
        name = mesh.names[contradictory[0]]
        return search.no_state(Bottleneck(name, f"the bounds of {name} contradict each other"))
    return search.run()


class _Search:
    """One search. It starts with no flow, and every pressure at its highest."""

    def __init__(self, newton: Newton) -> None:
        self.newton = newton
        self.mesh = mesh = newton.mesh
        self.watch = Watch("The search for a steady state")
        self.current = Iterate(
            pressure=np.minimum(mesh.highest, mesh.highest[mesh.node_points].max()),
            flow=np.zeros(len(mesh.links)),
            settings=np.zeros(len(mesh.settings)),
            part=0.0,
        )

    def run(self) -> SteadyState:
        """The best state of all rounds."""
        best: Iterate | None = None
        for round_number in range(_ROUNDS):
            earlier_best = best
            for iterate in self._lawful_iterates(round_number):
                if not best or iterate.part > best.part:
                    best = iterate
            if best and best.part == 1:
                break
            if best and earlier_best and best.part < earlier_best.part + _WORTH_A_ROUND:
                break
        return self._state_at(best) if best else self.no_state(self._worst_miss())

    def no_state(self, bottleneck: Bottleneck) -> SteadyState:
        """The result of a search that has found no state, with empty tables."""
        return SteadyState(
            part=0.0,
            nodes=self._node_table(self.current).iloc[:0],
            arcs=self._arc_table(self.current).iloc[:0],
            node=bottleneck.node,
            why=bottleneck.why,
            gave_up=self.newton.out_of_time,
        )

    def _lawful_iterates(self, round_number: int) -> Iterator[Iterate]:
        """Take the steps of one round, and yield each iterate that obeys the conductors' laws."""
        for step in range(_STEPS):
            self.watch.tick()
            iterate = self._next_iterate(round_number, step)
            if not iterate:
                return
            change = abs(iterate.part - self.current.part)
            self.current = iterate
            if self.newton.misses(iterate).max(initial=0.0) < _LAW_MET:
                yield iterate
                if iterate.part == 1 or (change < _SETTLED and step >= _CHOOSING_STEPS[-1]):
                    return

    def _next_iterate(self, round_number: int, step: int) -> Iterate | None:
        """One step on, with the same settings unless HiGHS chooses clearly better ones."""
        least_flow = _FIRST_LEAST_FLOW * _LEAST_FLOW_PER_STEP**step
        limits = StepLimits(
            reach=0.5 ** max(step - _LAST_FULL_STEP, 0),
            least_flow=least_flow / _LEAST_FLOW_DIVISOR**round_number,
        )
        kept = self.newton.step(self.current, self.current.settings, limits)
        if not self.mesh.settings or step not in _CHOOSING_STEPS:
            return kept
        chosen = self.newton.step_with_choice(self.current, limits)
        if chosen and (not kept or chosen.gain > kept.gain + _WORTH_SWITCHING):
            # A mixed-integer program has no duals, so its step is taken again as a linear one.
            return self.newton.step(self.current, chosen.settings, limits) or kept
        return kept

    def _worst_miss(self) -> Bottleneck:
        """The conductor that is furthest from its law, where the search has ended."""
        if not self.mesh.conductors:
            return NO_BOTTLENECK
        worst = self.mesh.conductors[int(self.newton.misses(self.current).argmax())]
        why = f"no pressures were found that fit {worst.arc}"
        return Bottleneck(self.mesh.names[worst.head], why)

    def _state_at(self, iterate: Iterate) -> SteadyState:
        return SteadyState(
            part=iterate.part,
            nodes=self._node_table(iterate),
            arcs=self._arc_table(iterate),
            node=iterate.bottleneck.node,
            why=iterate.bottleneck.why,
            gave_up=iterate.part < 1 and self.newton.out_of_time,
        )

    def _node_table(self, iterate: Iterate) -> pd.DataFrame:
        nodes = self.mesh.node_points
        columns = {
            "pressure": iterate.pressure[nodes],
            "lowest": self.mesh.lowest[nodes],
            "highest": self.mesh.highest[nodes],
        }
        return pd.DataFrame(columns, index=pd.Index(self.mesh.names[nodes], name="id", dtype=str))

    def _arc_table(self, iterate: Iterate) -> pd.DataFrame:
        mesh = self.mesh
        rows = {arc.id: (0.0, "shut") for arc in mesh.network.arcs}
        flows = iterate.flow * self.newton.total_supply + 0.0  # never -0.0
        in_use = np.append(np.ones(len(mesh.conductors)), iterate.settings)
        for link, flow, is_in_use in zip(mesh.links, flows, in_use, strict=True):
            if is_in_use and not link.inner:
                rows[link.arc] = (flow, link.setting)
        index = pd.Index(list(rows), name="id", dtype=str)
        return pd.DataFrame(list(rows.values()), index=index, columns=["flow", "setting"])
