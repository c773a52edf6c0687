"""Whether the pressure allows a set of loads on a tree.

They are safe when, for all points u and v, gas that leaves u at its highest pressure, with every
load on the way flowing towards v, arrives above v's lowest. Only a running compressor cuts a path.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowauction.base.arrays import Ints
from flowauction.base.errors import InputError, listing
from flowauction.gas.circuit import Circuit, Loads
from flowauction.gas.friction import fall_at
from flowauction.gas.stations import TOLERANCE, Plan, contradiction, plan, switched
from flowauction.gas.steps import Modes
from flowauction.network.elements import Pair
from flowauction.network.network import Network

_POOLED = {"pipe", "short pipe", "valve"}


@dataclass(frozen=True)
class PressureCheck:
    """`margin` is how many bar above its minimum `sink` stays with `source` at its maximum.

    `safe` is None where there is no verdict, and `notes` then says why.
    """

    safe: bool | None
    source: str | None = None
    sink: str | None = None
    margin: float | None = None
    notes: tuple[str, ...] = ()
    days: str | None = None
    """The tightest, if the auction has dates."""
    deliverable: float | None = None
    """On a mesh: the largest part of the sale's full use for which a steady state was found."""
    oversold: str | None = None
    """The limits that the bookings alone exceed, whatever the pressure."""

    @property
    def further_notes(self) -> tuple[str, ...]:
        """The notes that the verdict's own words leave out."""
        first_is_told = not self.oversold and (self.safe is None or self.deliverable is not None)
        return self.notes[1:] if first_is_told else self.notes

    def __str__(self) -> str:
        if self.oversold:
            return f"NOT SAFE: the bookings alone exceed {self.oversold}"
        if self.deliverable is not None:
            when = f" ({self.days})" if self.days and self.safe is False else ""
            return f"{'not shown' if self.safe is None else 'NOT SAFE'}{when}: {self.notes[0]}"
        verdict = "safe however the winners use it" if self.safe else "NOT SAFE"
        if self.safe is None:
            verdict = f"not {'checked' if self.margin is None else 'shown'}: {self.notes[0]}"
        if self.margin is None:
            return verdict
        pair = f"{self.source} -> {self.sink}" + (f" ({self.days})" if self.days else "")
        return f"{verdict}; tightest pair {pair}, margin {round(self.margin, 2) + 0.0:.2f} bar"


def why_no_pressure(network: Network) -> str | None:
    if not network.nodes or any(None in (n.pressure_min, n.pressure_max) for n in network.nodes):
        return "the network has no pressure bounds"
    if network.cycle:
        return "the network is meshed"
    for arcs in network.pools:
        if len(arcs) > 1 and not {arc.kind for arc in arcs} <= _POOLED:
            return f"{' and '.join(arc.id for arc in arcs)} lie side by side, and are not pipes"
    return None


def why_unproven(network: Network) -> str | None:
    """What would have to be assumed that need not err on the safe side."""
    if missing := [node.id for node in network.nodes if node.height is None]:
        return f"the ground is taken as level at {listing(missing, 3)}, where no height is given"
    return None


def warnings(network: Network) -> list[str]:
    found = []
    if why := contradiction(network, {}):
        found.append(
            f"The pressure bounds do not overlap, so even an idle network fails: {why}. "
            "Correct one, or add the control valve or compressor between them."
        )
    if len(network.gases) > 1:
        found.append("The entries' gases differ. Pressure is worked out for the least favourable.")
    return found


def check_enforceable(network: Network) -> None:
    if why := why_no_pressure(network):
        raise InputError(f'pressure cannot be enforced: {why}. Set pressure = "check".')
    if not network.assumes_weymouth and contradiction(network, {}):
        raise InputError(f"pressure cannot be enforced. {warnings(network)[0]}")


def alike(network: Network, loads: Loads, cases: Ints) -> Iterator[tuple[set[Pair], Ints]]:
    """The cases in groups that pass the same stations, each with those directions."""
    pairs = [pair for _, pair in switched(network) if pair in loads]
    groups = defaultdict(list)
    for case in cases.tolist():
        groups[tuple(pair for pair in pairs if loads[pair][case] > 0)].append(case)
    for used, members in groups.items():
        yield set(used), np.array(members)


def modes_for(settled: Plan, used: Collection[Pair]) -> Modes:
    """A direction that can pass nothing keeps its mode if it is used, and so fails."""
    return {
        pair: mode for pair, mode in {**settled.modes, **settled.blocked}.items() if pair in used
    }


class Tightest:
    """The path with the least to spare in one case."""

    def __init__(self, circuit: Circuit, loads: Loads, cases: Ints) -> None:
        self.circuit = circuit
        found = circuit.margins({pair: load[cases] for pair, load in loads.items()}, len(cases))
        k = int(found.bar.round(9).argmin())
        self.margin, self.case = float(found.bar[k]), int(cases[k])
        self.source, self.sink = int(found.source[k]), int(found.sink[k])
        self.loads = {pair: load[self.case] for pair, load in loads.items()}

    def profile(self) -> pd.DataFrame:
        """The pressure and its bounds along the path, with rows between the ends of each pipe."""
        fluid, points = self.circuit.fluid, self.circuit.points
        start = points[self.source]
        km, potential = 0.0, fluid.potential(start.highest)
        rows = [(0.0, start.highest, start.lowest, start.highest, start.name, "", "")]
        for hop in self.circuit.path(self.source, self.sink):
            end, arc, length = points[hop.head], hop.arc, hop.arc.length or 0.0
            fall = fall_at(hop.step.flows, np.asarray(self.loads.get(hop.load, 0.0)))
            for part in np.arange(1, 8) / 8 if length else ():
                within = fluid.pressure(fluid.along(potential, part * fall, part * hop.step.lift))
                rows.append((km + part * length, float(within), np.nan, np.nan, "", "", ""))
            km, potential = km + length, hop.step.arrive(fluid, potential, fall)
            bar = float(fluid.pressure(potential))
            rows.append((km, bar, end.lowest, end.highest, end.name, arc.kind, arc.id))
        return pd.DataFrame(
            rows, columns=["km", "pressure", "lowest", "highest", "point", "kind", "by"]
        )


def tightest(
    network: Network, loads: Loads, cases: Ints, settled: Plan | None = None
) -> tuple[Tightest, tuple[str, ...]]:
    """Over some cases of firm loads, with notes. Stations are set for each, unless `settled`."""
    found, notes = [], warnings(network)
    for used, members in alike(network, loads, cases):
        own = settled or plan(network, used)
        found.append(Tightest(Circuit(network, modes_for(own, used)), loads, members))
        notes += own.notes
    return min(found, key=lambda path: path.margin), tuple(dict.fromkeys(notes))


def verdict(network: Network, path: Tightest, notes: tuple[str, ...]) -> PressureCheck:
    safe: bool | None = path.margin >= -TOLERANCE
    if safe and (why := why_unproven(network)):
        safe, notes = None, (why, *notes)
    if path.margin == np.inf:
        return PressureCheck(safe, notes=notes)
    source, sink = (path.circuit.points[k].name for k in (path.source, path.sink))
    return PressureCheck(safe, source, sink, path.margin, notes)
