"""Which gas passes where, on a network whose entries differ in calorific value."""

from statistics import fmean

import networkx as nx

from flowauction.network.network import Network
from flowauction.network.routes import EXIT, side_of


class Gases:
    """The calorific values, in MJ/m³, of the gas that can be at each node and on each edge.

    Where several gases could be meant, each answer errs on the side of selling less.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        stated = dict(network.calorific_values)
        self.mean = fmean(stated.values())
        self.leanest_of_all = min(stated.values())
        self.richest_of_all = max(stated.values())
        entries = [node.id for node in network.nodes if node.kind == "entry"]
        self.at_entry = {entry: stated.get(entry, self.leanest_of_all) for entry in entries}
        self.arriving: dict[str, list[float]] = {name: [] for name in network.node}
        """For each node, the calorific values of the entries that reach it."""
        for entry, value in self.at_entry.items():
            for name in (entry, *nx.descendants(network.graph, entry)):
                self.arriving[name].append(value)

    def leanest_at(self, node: str) -> float:
        """The calorific value of an entry's own gas, or of the leanest that can reach a node."""
        arriving = self.arriving.get(node, [])
        return self.at_entry.get(node) or min(arriving, default=self.leanest_of_all)

    def of_route(self, source: str, sink: str) -> float:
        """A request's calorific value: that at its source, or for exit capacity at its sink."""
        return self.leanest_at(sink if side_of(self.network, source, sink) == EXIT else source)

    def through(self, name: str) -> list[float]:
        """The calorific values that can pass the edge or the node with an id.

        If none can, or the id is unknown, they are the network's leanest and richest.
        """
        if name in self.at_entry:
            return [self.at_entry[name]]
        inlets = [name] if name in self.network.node else []
        for arc in self.network.arcs:
            if arc.id == name:
                inlets += [inlet for (inlet, _), _ in arc.open_directions]
        values = [value for inlet in inlets for value in self.arriving[inlet]]
        return values or [self.leanest_of_all, self.richest_of_all]


def differing_gases(network: Network) -> Gases | None:
    """The network's gases, or None if all are alike or the scenario sets one calorific value."""
    return Gases(network) if network.calorific_values else None
