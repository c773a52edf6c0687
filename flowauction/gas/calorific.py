"""Which gas passes where, on a network whose entries differ in calorific value (in MJ/m³)."""

from statistics import fmean

import networkx as nx

from flowauction.network.network import Network
from flowauction.network.routes import EXIT, side_of


class Gases:
    """The calorific values of the gas that can be at each node and on each edge of a network.

    Where several gases could be meant, each answer errs on the side of selling less.
    """

    def __init__(self, network: Network) -> None:
        self.network, stated = network, dict(network.calorific_values)
        self.mean = fmean(stated.values())
        self.leanest_of_all, self.richest_of_all = min(stated.values()), max(stated.values())
        entries = [node.id for node in network.nodes if node.kind == "entry"]
        self.at_entry = {entry: stated.get(entry, self.leanest_of_all) for entry in entries}
        self.arriving: dict[str, list[float]] = {name: [] for name in network.node}
        for entry, value in self.at_entry.items():
            for name in (entry, *nx.descendants(network.graph, entry)):
                self.arriving[name].append(value)

    def leanest_at(self, node: str) -> float:
        """An entry's own gas, or else the leanest that can reach a node."""
        arriving = self.arriving.get(node, [])
        return self.at_entry.get(node) or min(arriving, default=self.leanest_of_all)

    def of_route(self, source: str, sink: str) -> float:
        """The gas of a request: that at its source, or for exit capacity that at its sink."""
        return self.leanest_at(sink if side_of(self.network, source, sink) == EXIT else source)

    def through(self, name: str) -> list[float]:
        """The gases that can pass the edge or the node with an id, if there is one."""
        if name in self.at_entry:
            return [self.at_entry[name]]
        nodes = [name] if name in self.network.node else []
        for arc in (arc for arc in self.network.arcs if arc.id == name):
            nodes += [arc.tail] if arc.forward else []
            nodes += [arc.head] if arc.backward else []
        found = [value for node in nodes for value in self.arriving[node]]
        return found or [self.leanest_of_all, self.richest_of_all]


def differing_gases(network: Network) -> Gases | None:
    """None where all the gas is alike, or the scenario has set one calorific value for it."""
    return Gases(network) if network.calorific_values else None
