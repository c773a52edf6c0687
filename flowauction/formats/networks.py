"""Networks from any source: GasLib, a table of edges, a networkx graph."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx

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
    """Read a GasLib `.net` or `.zip`, or a table of edges."""
    inputs = Inputs()
    inputs.measures = ScenarioMeasures({}, inputs.notice)
    with inputs.telling_guesses():
        network = read_network(Source(Path(path)), inputs)
    return replace(network, notices=(*inputs.notices, *network.notices))


def read_network(source: Source, inputs: Inputs) -> Network:
    data, name = inputs.read(source.file), source.file.name
    if data.startswith(ZIP) and not is_zipped_workbook(archive := Archive(name, data)):
        return gaslib.read_zipped(archive, source.member, inputs)
    if is_other_xml(data):
        return gaslib.read_net(data, name, inputs)
    return table_network(parse_table(data, source, EDGES, inputs), source.file.stem)


def graph_network(graph: nx.Graph[Any], inputs: Inputs) -> Network:
    """Each edge needs a `capacity`; in an undirected graph it holds in both directions."""
    rows: list[list[Any]] = []
    for u, v, data in graph.edges(data=True):
        if "capacity" not in data:
            raise InputError(f'the edge from {u} to {v} has no "capacity". Give it that attribute.')
        back = data.get("reverse_capacity", "" if graph.is_directed() else data["capacity"])
        rows.append(
            [str(u), str(v), data["capacity"], back, data.get("id", ""), data.get("length")]
        )
    # Both directions of one pipe may share its id, as they do in `Network.graph`.
    by_ends = {(row[0], row[1], row[4]): row for row in rows if row[4]}
    for (u, v, name), row in list(by_ends.items()):
        if u > v and (v, u, name) in by_ends:
            by_ends[v, u, name][3], row[:] = row[2], []
    header = [*EDGES.required, *EDGES.optional]
    width = len(header) - all(row[-1] is None for row in rows if row)
    lines = [Row(line, cells[:width]) for line, cells in enumerate([header, *rows])]
    table = Table(Sheet("the graph's edges", lines), EDGES, inputs, Source(Path()))
    network = table_network(table, str(graph.name or "network"))
    nodes = tuple(_graph_node(str(name), data) for name, data in graph.nodes(data=True))
    return replace(network, nodes=nodes)


def _graph_node(name: str, data: dict[str, Any]) -> Node:
    with at(f'node "{name}"'):
        kind = data.get("kind", "node")
        check_choice("kind", kind, ("entry", "exit", "inner", "node"))
        place = data["pos"] if "pos" in data else (data.get("x"), data.get("y"))
        x, y = (None if value is None else finite(value, "a coordinate") for value in place)
        limit = data.get("limit")
        capacity = None if limit is None else Capacity(amount(limit, "limit"), "node limit")
    return Node(name, kind, x, y, limit=capacity)
