"""Reads a network from any source: a GasLib file, a table of edges or a networkx graph."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import networkx as nx

from flowauction.base.arguments import as_path
from flowauction.base.errors import InputError, at, check_choice
from flowauction.base.numbers import amount, finite
from flowauction.formats import gaslib
from flowauction.formats.edges import EDGES, table_network
from flowauction.formats.measures import ScenarioMeasures
from flowauction.formats.reading.files import ZIP, Archive, Inputs, PathLike
from flowauction.formats.reading.kinds import is_other_xml, is_zipped_workbook
from flowauction.formats.reading.sheets import Row, Sheet
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.tables import Table, parse_table
from flowauction.network.elements import Capacity, Node
from flowauction.network.network import Network


def load_network(path: PathLike) -> Network:
    """Read a network from a GasLib file or from a table of edges.

    Args:
        path: A GasLib `.net` file, a `.zip` that holds one, or a table (CSV or a workbook) with
            the columns `from`, `to` and `capacity`. The table may add `reverse_capacity`, `id`
            and `length`. The file's content decides how it is read, not its suffix.

    Returns:
        The network, for `make_scenario` and `check_nominations`. It has `nodes`, `arcs` (the
        pipes and stations as built), `edges` (the open directions, with their capacities in
        `unit`), `graph` (those edges as a frozen networkx DiGraph) and `notices` (what was
        assumed in reading it). A GasLib network has flows in 1000 m³/h and pressures in bar.

    Raises:
        InputError: The file is missing or faulty. The message lists its faults.
    """
    file = as_path(path, "path", "a GasLib .net or .zip file, or of a table of edges")
    inputs = Inputs()
    inputs.measures = ScenarioMeasures({}, inputs.notice)
    with inputs.telling_guesses():
        network = read_network(Source(file), inputs)
    return replace(network, notices=(*inputs.notices, *network.notices))


def read_network(source: Source, inputs: Inputs) -> Network:
    """The network in a file, read as a zip, GasLib's XML or a table according to its content."""
    data = inputs.read(source.file)
    file_name = source.file.name
    if data.startswith(ZIP):
        archive = Archive(file_name, data)
        if not is_zipped_workbook(archive):
            return gaslib.read_zipped(archive, source.member, inputs)
    if is_other_xml(data):
        return gaslib.read_net(data, file_name, inputs)
    return table_network(parse_table(data, source, EDGES, inputs), source.file.stem)


def graph_network(graph: nx.Graph[Any], inputs: Inputs) -> Network:
    """The network that a networkx graph describes.

    Each edge needs a `capacity`. In an undirected graph it holds in both directions.
    """
    edges = _graph_edges(graph)
    _merge_opposite_edges(edges)
    table = Table(_sheet_of(edges), EDGES, inputs, Source(Path()))
    network = table_network(table, str(graph.name or "network"))
    nodes = tuple(_graph_node(str(name), attributes) for name, attributes in graph.nodes(data=True))
    return replace(network, nodes=nodes)


@dataclass
class _GraphEdge:
    """An edge's attributes as the user gave them. The reader of tables checks them."""

    tail: str
    head: str
    capacity: Any
    reverse_capacity: Any
    id: Any
    length: Any
    merged: bool = False
    """Whether it has become the reverse capacity of the opposite edge."""


def _graph_edges(graph: nx.Graph[Any]) -> list[_GraphEdge]:
    edges = []
    for tail, head, attributes in graph.edges(data=True):
        if "capacity" not in attributes:
            raise InputError(
                f'the edge from {tail} to {head} has no "capacity". Give it that attribute.'
            )
        default_reverse = "" if graph.is_directed() else attributes["capacity"]
        edges.append(
            _GraphEdge(
                tail=str(tail),
                head=str(head),
                capacity=attributes["capacity"],
                reverse_capacity=attributes.get("reverse_capacity", default_reverse),
                id=attributes.get("id", ""),
                length=attributes.get("length"),
            )
        )
    return edges


def _merge_opposite_edges(edges: list[_GraphEdge]) -> None:
    """Make one pipe of two opposite edges that share an id, as they do in `Network.graph`."""
    named = {(edge.tail, edge.head, edge.id): edge for edge in edges if edge.id}
    for edge in named.values():
        opposite = named.get((edge.head, edge.tail, edge.id))
        if opposite is not None and edge.tail > edge.head:
            opposite.reverse_capacity = edge.capacity
            edge.merged = True


def _sheet_of(edges: list[_GraphEdge]) -> Sheet:
    """The edges as a table. A merged edge leaves an empty row, so the others keep their numbers."""
    has_lengths = any(edge.length is not None for edge in edges if not edge.merged)
    header = ["from", "to", "capacity", "reverse_capacity", "id"]
    if has_lengths:
        header.append("length")
    rows = [Row(0, header)]
    for line, edge in enumerate(edges, 1):
        cells = [edge.tail, edge.head, edge.capacity, edge.reverse_capacity, edge.id]
        if has_lengths:
            cells.append(edge.length)
        rows.append(Row(line, [] if edge.merged else cells))
    return Sheet("the graph's edges", rows)


def _graph_node(name: str, attributes: dict[str, Any]) -> Node:
    with at(f'node "{name}"'):
        kind = attributes.get("kind", "node")
        check_choice("kind", kind, ("entry", "exit", "inner", "node"))
        position = attributes.get("pos", (attributes.get("x"), attributes.get("y")))
        x, y = (None if value is None else finite(value, "a coordinate") for value in position)
        limit = None
        if attributes.get("limit") is not None:
            limit = Capacity(amount(attributes["limit"], "limit"), "node limit")
    return Node(id=name, kind=kind, x=x, y=y, limit=limit)
