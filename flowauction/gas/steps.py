"""What each kind of element does to the pressure, as a chain of steps between points."""

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import NamedTuple

from flowauction.base.arrays import Floats
from flowauction.base.numbers import show
from flowauction.gas.fluid import Fluid
from flowauction.gas.friction import drag_flows, pooled_flows
from flowauction.network.elements import Arc, Node, Pair
from flowauction.network.network import Network

NO_LIMIT = 900.0
"""In bar."""


class Mode(Enum):
    """How gas passes a station. One that nothing passes is shut."""

    ACTIVE = "active"
    BYPASS = "bypass"


Modes = Mapping[Pair, Mode]
"""For each direction in which gas passes a station, or a resistor with a fixed loss."""


class Point(NamedTuple):
    """A node, or a place within a station, with its bounds in bar and who sets them."""

    name: str
    lowest: float
    highest: float
    low_by: str
    high_by: str


class Step(NamedTuple):
    """From one point to the next: a fixed `drop` in bar, then friction on an even slope."""

    flows: Floats | None = None
    lift: float = 0.0
    drop: float = 0.0

    def arrive(self, fluid: Fluid, potential: Floats, fall: Floats | float) -> Floats:
        if self.drop:
            potential = fluid.potential(fluid.pressure(potential) - self.drop)
        return fluid.along(potential, fall, self.lift)

    def needs(self, fluid: Fluid, arriving: Floats) -> Floats:
        """The Φ at the start from which gas at rest arrives with so much."""
        potential = fluid.along(arriving, 0.0, -self.lift)
        return fluid.potential(fluid.pressure(potential) + self.drop) if self.drop else potential


class Stage(NamedTuple):
    """The steps to the next point and back. Nothing limits the pressure after a None."""

    there: Step | None
    back: Step
    end: Point | None = None
    """None for the node at the far end."""


def node_point(network: Network, node: Node) -> Point:
    arcs = [arc for link in network.skeleton[node.id].values() for arc in link["arcs"]]
    own, lowest = f'node "{node.id}"', node.pressure_min or 0.0
    limits = [(min(node.pressure_max or 0.0, NO_LIMIT), f"{own} allows")]
    limits += [(a.rating, f'{a.kind} "{a.id}" is rated') for a in arcs if a.rating is not None]
    highest, words = min(limits, key=lambda limit: limit[0])
    return Point(
        node.id, lowest, highest, f"{own} needs {show(lowest, 4)}", f"{words} {show(highest, 4)}"
    )


def shortfall(source: Point, sink: Point, left: float) -> str:
    """Two bounds that contradict each other, where gas at rest arrives with `left` bar."""
    changed = abs(left - source.highest) > 0.005
    between = f", which leaves {show(left, 4)} at {sink.name}" if changed else ""
    return f"{source.high_by} bar at most{between}, but {sink.low_by}"


def passes_nothing(arc: Arc, pair: Pair, why: str) -> str:
    return (
        f'{arc.kind.capitalize()} "{arc.id}" can pass nothing from {pair[0]} to {pair[1]}: {why}.'
    )


def is_switched(arc: Arc) -> bool:
    """Whether it acts otherwise with the least flow than with none."""
    return bool(arc.station or (arc.loss and arc.loss.fixed))


def stages(
    arcs: Sequence[Arc], tail: Node, head: Node, fluid: Fluid, modes: Modes, firm: bool
) -> list[Stage]:
    """From the first arc's tail to its head. A `firm` flow may fall away, and its gain too."""
    arc, rise = arcs[0], (head.height or 0.0) - (tail.height or 0.0)
    there, back = modes.get((tail.id, head.id)), modes.get((head.id, tail.id))
    up, down = fluid.lift(rise), fluid.lift(-rise)
    if all(own.diameter == 0 for own in arcs) or (arc.station and not (there or back)):
        return []
    if arc.station and there is Mode.ACTIVE and not back:
        return _station(arc, fluid, up, down)
    fixed = arc.loss.fixed if arc.loss else 0.0
    drops = [
        fixed if own else -fixed if other and not firm else 0.0
        for own, other in ((there, back), (back, there))
    ]
    return [
        Stage(
            Step(pooled_flows(arcs, tail.id, fluid), up, drops[0]),
            Step(pooled_flows(arcs, head.id, fluid), down, drops[1]),
        )
    ]


def _station(arc: Arc, fluid: Fluid, up: float, down: float) -> list[Stage]:
    """Its limits hold inside its losses. A compressor only raises, and a valve only lowers."""
    station, own = arc.station, f'{arc.kind} "{arc.id}"'
    assert station
    least, most = station.inlet_min, _at_most(station.outlet_max)
    inlet = Point(f"inlet of {arc.id}", least, NO_LIMIT, f"{own} needs {show(least, 4)}", "")
    outlet = Point(
        f"outlet of {arc.id}", 0.0, most, f"{own} needs 0", f"{own} gives {show(most, 4)}"
    )
    widest = _at_most(station.most_drop)
    core = Stage(Step(drop=station.least_drop), Step(drop=-widest), outlet)
    before, after = station.inlet_loss, station.outlet_loss
    return [
        Stage(Step(drag_flows(before, fluid), 0.0, before.fixed), Step(drop=-before.fixed), inlet),
        Stage(None, Step(), outlet) if arc.kind == "compressor" else core,
        Stage(Step(drag_flows(after, fluid), up, after.fixed), Step(None, down, -after.fixed)),
    ]


def _at_most(limit: float | None) -> float:
    return NO_LIMIT if limit is None else min(limit, NO_LIMIT)
