"""A tree with its stations set, and the highest pressure that can reach each of its points."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.gas.fluid import fluid_of
from flowauction.gas.friction import fall_at
from flowauction.gas.steps import Modes, Stage, Step, node_point, stages
from flowauction.network.elements import Arc, Pair
from flowauction.network.network import Network

Loads = Mapping[Pair, Floats]
"""The flow in each direction, in each of some cases. A direction that is left out has none."""
NO_POINT = -1
"""Stands for the point that gas came from, where it sets out."""


class Hop(NamedTuple):
    """A step of an arc from one point of a circuit to the next. Points go by their index."""

    tail: int
    head: int
    step: Step
    load: Pair
    """The direction whose flow it carries."""
    arc: Arc


class Ceiling(NamedTuple):
    """For each case, the most Φ that gas can have, and the point whose upper bound sets that."""

    potential: Floats
    source: Ints


class Ceilings(NamedTuple):
    """The ceiling at the start and at the end of each hop, in the order of a circuit's hops."""

    leaving: list[Ceiling]
    arriving: list[Ceiling]


class Margins(NamedTuple):
    """For each case, the least pressure to spare in bar, and the pair of points that has it."""

    bar: Floats
    source: Ints
    sink: Ints


class Circuit:
    """A tree as points and the hops between them, with its stations in some modes.

    With `firm` loads, each may be used or not, so that opposite ones never cancel.
    """

    def __init__(self, network: Network, modes: Modes, firm: bool = True) -> None:
        self.fluid = fluid_of(network.gases, network.volume)
        self.firm = firm
        self.points = [node_point(network, node) for node in network.nodes]
        """The network's nodes, then the points within its running stations."""
        self.number = {name: k for k, name in enumerate(network.node)}
        """The index in `points` of each node."""
        self._tree: nx.Graph[int] = nx.empty_graph(len(self.points))
        self._hop_between: dict[tuple[int, int], Hop] = {}
        for arcs in network.pools:
            tail, head = network.node[arcs[0].tail], network.node[arcs[0].head]
            self._add_arc(arcs[0], stages(arcs, tail, head, self.fluid, modes, firm=firm))

        downwards = list(nx.dfs_edges(self._tree))
        upwards = [(child, parent) for parent, child in reversed(downwards)]
        self.hops = [
            self._hop_between[link] for link in upwards + downwards if link in self._hop_between
        ]
        """Each hop comes after all those that lead to it."""
        self.lowest = np.array([[point.lowest] for point in self.points])
        self.highest = np.array([[point.highest] for point in self.points])

    def _add_arc(self, arc: Arc, arc_stages: Sequence[Stage]) -> None:
        """Add the hops of an arc's stages, and the points between them."""
        start = self.number[arc.tail]
        for stage in arc_stages:
            if stage.end:
                end = len(self.points)
                self.points.append(stage.end)
            else:
                end = self.number[arc.head]
            self._tree.add_edge(start, end)
            self._hop_between[end, start] = Hop(
                tail=end, head=start, step=stage.back, load=(arc.head, arc.tail), arc=arc
            )
            if stage.there:
                self._hop_between[start, end] = Hop(
                    tail=start, head=end, step=stage.there, load=(arc.tail, arc.head), arc=arc
                )
            start = end

    def falls(self, loads: Loads, cases: int) -> list[Floats]:
        """The Φ that friction takes on each hop. Unless firm, an opposite flow adds as much."""
        zeros = np.zeros(cases)
        falls = {
            (hop.tail, hop.head): fall_at(hop.step.flows, loads.get(hop.load, zeros))
            for hop in self.hops
        }
        if self.firm:
            return list(falls.values())
        return [fall - falls.get((head, tail), zeros) for (tail, head), fall in falls.items()]

    def ceilings(self, falls: Sequence[Floats], highest: Floats) -> Ceilings:
        """The most Φ that gas can have on each hop, for upper bounds in bar by point and case."""
        highest_potential = self.fluid.potential(highest)
        cases = highest.shape[1]
        arrived: list[dict[int, Ceiling]] = [{} for _ in self.points]
        rankings: dict[int, _TwoLowest] = {}
        ceilings = Ceilings(leaving=[], arriving=[])
        for hop, fall in zip(self.hops, falls, strict=True):
            if hop.tail not in rankings:
                upper_bound = Ceiling(highest_potential[hop.tail], np.full(cases, hop.tail))
                rankings[hop.tail] = _two_lowest(arrived[hop.tail], upper_bound)
            leaving = rankings[hop.tail].towards(hop.head)
            arriving = Ceiling(hop.step.arrive(self.fluid, leaving.potential, fall), leaving.source)
            ceilings.leaving.append(leaving)
            ceilings.arriving.append(arriving)
            arrived[hop.head][hop.tail] = arriving
            rankings.pop(hop.head, None)  # it leaves out what has just arrived
        return ceilings

    def margins(
        self, loads: Loads, cases: int, bounds: tuple[Floats, Floats] | None = None
    ) -> Margins:
        """The tightest pair of points in each case of some loads.

        `bounds` are the lowest and highest pressures by point and case, if not the network's.
        """
        lowest, highest = bounds or (self.lowest, self.highest)
        lowest = np.broadcast_to(lowest, (len(self.points), cases))
        highest = np.broadcast_to(highest, (len(self.points), cases))
        arriving = self.ceilings(self.falls(loads, cases), highest).arriving

        # There is a row for the end of each hop, and then one for each point paired with itself.
        points = np.arange(len(self.points))
        sinks = np.array([*(hop.head for hop in self.hops), *points])
        sources = np.vstack([*(end.source for end in arriving), np.tile(points, (cases, 1)).T])
        by_hop = [self.fluid.pressure(end.potential) for end in arriving]
        # A point's own bounds count only if they contradict each other.
        by_point = np.where(highest < lowest, highest, np.inf)
        spare = np.vstack([*by_hop, by_point]) - lowest[sinks]

        worst = spare.argmin(axis=0)
        each_case = np.arange(cases)
        return Margins(spare[worst, each_case], sources[worst, each_case], sinks[worst])

    def path(self, source: int, sink: int) -> list[Hop]:
        """The hops from one point to another."""
        points = nx.shortest_path(self._tree, source, sink)
        return [self._hop_between[link] for link in pairwise(points)]


class _TwoLowest(NamedTuple):
    """For each case, the two lowest ceilings at a point, and the neighbour that gave the lowest."""

    lowest: Ceiling
    second: Ceiling
    came_from: Ints

    def towards(self, neighbour: int) -> Ceiling:
        """The lowest ceiling for gas that goes on to a neighbour, and so did not come from it."""
        turns_back = self.came_from == neighbour
        return Ceiling(
            np.where(turns_back, self.second.potential, self.lowest.potential),
            np.where(turns_back, self.second.source, self.lowest.source),
        )


def _two_lowest(arrived: Mapping[int, Ceiling], upper_bound: Ceiling) -> _TwoLowest:
    """Rank the ceilings from a point's neighbours with its own bound. Ties go to a neighbour."""
    # The point's own bound is listed twice, so that there always is a second.
    ceilings = [*arrived.values(), upper_bound, upper_bound]
    neighbours = np.array([*arrived, NO_POINT, NO_POINT])
    potentials = np.array([ceiling.potential for ceiling in ceilings])
    sources = np.array([ceiling.source for ceiling in ceilings])
    lowest, second = potentials.argsort(axis=0, kind="stable")[:2]
    each_case = np.arange(potentials.shape[1])
    return _TwoLowest(
        lowest=Ceiling(potentials[lowest, each_case], sources[lowest, each_case]),
        second=Ceiling(potentials[second, each_case], sources[second, each_case]),
        came_from=neighbours[lowest],
    )
