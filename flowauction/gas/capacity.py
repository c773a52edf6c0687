"""What each element can carry between the pressure bounds of its two ends."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from flowauction.gas.fluid import Fluid, fluid_of
from flowauction.gas.friction import FALLS, fall_at
from flowauction.gas.steps import Mode, Point, Step, node_point, passes_nothing, shortfall, stages
from flowauction.gas.units import conversion
from flowauction.network.elements import Arc, Capacity, Pair
from flowauction.network.network import Network

Chain = list[tuple[Step | None, Point]]


def within_pressure(network: Network) -> Network:
    """The same network, with each flow bound lowered to what the pressure allows."""
    fluid, arcs = fluid_of(network.gases, network.volume), []
    points = {node.id: node_point(network, node) for node in network.nodes}
    for arc in network.arcs:
        limits = []
        for bound, (u, v) in ((arc.forward, arc.ends), (arc.backward, arc.ends[::-1])):
            if bound and arc.diameter == 0:
                bound = Capacity(0.0, "diameter")
            elif bound:
                chains = _chains(network, arc, u, points[v], fluid)
                most = max(_most(fluid, points[u], chain, bound.amount) for chain in chains)
                bound = Capacity(most, "pressure") if most < bound.amount else bound
            limits.append(bound)
        arcs.append(replace(arc, forward=limits[0], backward=limits[1]))
    return replace(network, arcs=tuple(arcs))


def shut_by_pressure(network: Network, pairs: Collection[Pair]) -> list[str]:
    """A notice for those of some directions that the bounds of their own two ends close."""
    fluid, found = fluid_of(network.gases, network.volume), []
    for arc in () if network.assumes_weymouth else network.arcs:
        for limit, pair in ((arc.forward, arc.ends), (arc.backward, arc.ends[::-1])):
            if limit == Capacity(0.0, "pressure") and pair in pairs:
                start, end = (node_point(network, network.node[name]) for name in pair)
                chain = _chains(network, arc, start.name, end, fluid)[0]
                spare, source, sink = _tightest(fluid, start, chain, 0.0)
                left = float(fluid.pressure(fluid.potential(sink.lowest) + spare))
                found.append(passes_nothing(arc, pair, shortfall(source, sink, left)))
    more = f"The pressure bounds close {len(found) - 5:,} more directions."
    return found[:5] + [more] * (len(found) > 5)


def _chains(network: Network, arc: Arc, start: str, end: Point, fluid: Fluid) -> list[Chain]:
    """The steps from one of an arc's ends to the other, for each way in which gas can pass."""
    nodes, forward = [network.node[name] for name in arc.ends], start == arc.tail
    modes = [Mode.ACTIVE] if forward or not arc.station else []
    modes += [Mode.BYPASS] if arc.station and arc.station.bypass else []
    return [
        [
            (stage.there if forward else stage.back, stage.end or end)
            for stage in stages([arc], nodes[0], nodes[1], fluid, {(start, end.name): mode}, True)
        ]
        for mode in modes
    ]


def _tightest(fluid: Fluid, start: Point, chain: Chain, flow: float) -> tuple[float, Point, Point]:
    """The least Φ to spare along a chain, with the points that set the two bounds."""
    potential, found = fluid.potential(start.highest), []
    for step, end in chain:
        top = fluid.potential(end.highest)
        if step:
            potential = step.arrive(fluid, potential, fall_at(step.flows, np.asarray(flow)))
            found.append((float(potential - fluid.potential(end.lowest)), start, end))
        if not step or potential > top:
            potential, start = top, end
    return min(found)


def _most(fluid: Fluid, start: Point, chain: Chain, bound: float) -> float:
    def spare(flow: float) -> float:
        return _tightest(fluid, start, chain, flow)[0]

    if (at_rest := spare(0.0)) < -1e-9:
        return 0.0
    if spare(bound) >= -1e-9:
        return bound
    step = chain[0][0]
    if len(chain) == 1 and step and step.flows is not None:
        # What is left is nearly linear in the fall, so a few secants find where it ends.
        fall = max(at_rest, 0.0)
        for _ in range(6 if step.lift and fall else 0):
            fall *= at_rest / (at_rest - spare(float(np.interp(fall, FALLS, step.flows))))
        return float(np.interp(fall, FALLS, step.flows))
    from scipy.optimize import brentq

    return float(brentq(spare, 0.0, bound, rtol=1e-12)) if at_rest > 0 else 0.0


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
    return replace(network, nodes=nodes, arcs=arcs, unit=unit, volume=network.volume / factor)
