"""A tree with its stations set, and the highest pressure that can reach each of its points."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.gas.fluid import fluid_of
from flowauction.gas.friction import fall_at
from flowauction.gas.steps import Modes, Step, node_point, stages
from flowauction.network.elements import Arc, Pair
from flowauction.network.network import Network

Loads = Mapping[Pair, Floats]
"""By direction, an entry for each of some cases. A direction that is left out carries nothing."""


class Hop(NamedTuple):
    tail: int
    head: int
    step: Step
    load: Pair
    """The direction whose flow it carries."""
    arc: Arc


class Offer(NamedTuple):
    """For each case, the Φ that gas can have, and the point at whose highest it set out."""

    potential: Floats
    source: Ints


class Margins(NamedTuple):
    """For each case, the pair of points with the least to spare, and that in bar."""

    bar: Floats
    source: Ints
    sink: Ints


class Circuit:
    """With `firm` loads, each may be used or not, so that opposite ones never cancel."""

    def __init__(self, network: Network, modes: Modes, firm: bool = True) -> None:
        self.fluid, self.firm = fluid_of(network.gases, network.volume), firm
        self.points = [node_point(network, node) for node in network.nodes]
        self.number = {name: k for k, name in enumerate(network.node)}
        self.tree: nx.Graph[int] = nx.empty_graph(len(self.points))
        hops: dict[tuple[int, int], Hop] = {}
        for arcs in network.pools:
            arc, at = arcs[0], self.number[arcs[0].tail]
            ends = network.node[arc.tail], network.node[arc.head]
            for there, back, end in stages(arcs, *ends, self.fluid, modes, firm):
                to = len(self.points) if end else self.number[arc.head]
                self.points += [end] if end else []
                self.tree.add_edge(at, to)
                hops[to, at] = Hop(to, at, back, (arc.head, arc.tail), arc)
                if there:
                    hops[at, to] = Hop(at, to, there, (arc.tail, arc.head), arc)
                at = to
        down = list(nx.dfs_edges(self.tree))
        order = [*(link[::-1] for link in reversed(down)), *down]
        self.hops = [hops[link] for link in order if link in hops]
        """Each comes after all those that lead to it."""
        self.lowest = np.array([[point.lowest] for point in self.points])
        self.highest = np.array([[point.highest] for point in self.points])

    def falls(self, loads: Loads, cases: int) -> list[Floats]:
        """What friction takes on each hop. A net flow the other way gives as much."""
        none = np.zeros(cases)
        own = {
            (hop.tail, hop.head): fall_at(hop.step.flows, loads.get(hop.load, none))
            for hop in self.hops
        }
        return [f if self.firm else f - own.get(link[::-1], none) for link, f in own.items()]

    def spread(self, falls: Sequence[Floats], highest: Floats) -> tuple[list[Offer], list[Offer]]:
        """What leaves by each hop and what arrives by it, in the order of `hops`."""
        top, cases = self.fluid.potential(highest), highest.shape[1]
        waiting: list[dict[int, Offer]] = [{} for _ in self.points]
        ranked: dict[tuple[int, int], tuple[Ints, Offer, Offer]] = {}
        leaving, arriving = [], []
        for hop, fall in zip(self.hops, falls, strict=True):
            at, come = hop.tail, waiting[hop.tail]
            if (at, len(come)) not in ranked:
                ranked[at, len(come)] = _two_lowest(come, Offer(top[at], np.full(cases, at)))
            via, first, second = ranked[at, len(come)]
            potential, source = (
                np.where(via == hop.head, b, a) for a, b in zip(first, second, strict=True)
            )
            leaving.append(Offer(potential, source))
            arriving.append(Offer(hop.step.arrive(self.fluid, potential, fall), source))
            waiting[hop.head][at] = arriving[-1]
        return leaving, arriving

    def margins(
        self, loads: Loads, cases: int, bounds: tuple[Floats, Floats] | None = None
    ) -> Margins:
        """`bounds` are the lowest and highest pressures by point and case, if not the network's."""
        shape = len(self.points), cases
        lowest, highest = (np.broadcast_to(b, shape) for b in bounds or (self.lowest, self.highest))
        arriving = self.spread(self.falls(loads, cases), highest)[1]
        own = np.arange(len(self.points))
        sinks = np.array([*(hop.head for hop in self.hops), *own])
        sources = np.vstack([*(offer.source for offer in arriving), np.tile(own, (cases, 1)).T])
        # A point's own bounds count only if they contradict each other.
        reached = [self.fluid.pressure(offer.potential) for offer in arriving]
        spare = np.vstack([*reached, np.where(highest < lowest, highest, np.inf)]) - lowest[sinks]
        worst, case = spare.argmin(axis=0), np.arange(cases)
        return Margins(spare[worst, case], sources[worst, case], sinks[worst])

    def path(self, source: int, sink: int) -> list[Hop]:
        by_link = {(hop.tail, hop.head): hop for hop in self.hops}
        return [by_link[k] for k in nx.utils.pairwise(nx.shortest_path(self.tree, source, sink))]


def _two_lowest(come: Mapping[int, Offer], own: Offer) -> tuple[Ints, Offer, Offer]:
    """The lowest offer with the neighbour that it came by, and the next. Ties go to the far one."""
    potentials, sources = map(np.array, zip(*come.values(), own, own, strict=True))
    order, case = potentials.argsort(axis=0, kind="stable"), np.arange(potentials.shape[1])
    first, second = (Offer(potentials[k, case], sources[k, case]) for k in order[:2])
    return np.array([*come, -1, -1])[order[0]], first, second
