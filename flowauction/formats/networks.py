"""Networks from any source: GasLib, a table of edges, a networkx graph."""

from __future__ import annotations

import codecs
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx

from flowauction.base.errors import InputError, at, check_choice, listing
from flowauction.base.numbers import amount, finite
from flowauction.formats import gaslib
from flowauction.formats.measures import ScenarioMeasures
from flowauction.formats.reading.cells import Source
from flowauction.formats.reading.files import ZIP, Archive, Inputs, PathLike
from flowauction.formats.reading.headers import Columns, heading
from flowauction.formats.reading.sheets import Sheet
from flowauction.formats.reading.tables import Table, parse_table
from flowauction.formats.reading.workbooks import is_workbook
from flowauction.network.elements import Arc, Capacity, Node
from flowauction.network.network import Network

EDGES = Columns(
    "network",
    ("from", "to", "capacity"),
    ("reverse_capacity", "id", "length"),
    ("capacity", "reverse_capacity", "length"),
    usual={
        "from": "source from_node start_node tail bus0 von",
        "to": "target sink to_node end_node head bus1 nach",
        "capacity": "technical_capacity max_flow p_nom kapazität",
        "id": "point",
    },
)


def load_network(path: PathLike) -> Network:
    """Read a GasLib `.net` or `.zip`, or a table of edges."""
    inputs = Inputs()
    inputs.measures = ScenarioMeasures({})
    network = read_network(Source(Path(path)), inputs)
    return replace(network, notices=(*inputs.notices, *network.notices))


def read_network(source: Source, inputs: Inputs) -> Network:
    data, name = inputs.read(source.file), source.file.name
    if data.startswith(ZIP):
        if not is_workbook(name, data):
            return gaslib.read_zipped(Archive(name, data), source.member, inputs)
    elif name.lower().endswith(".net") or data.lstrip(codecs.BOM_UTF8).startswith(b"<?xml"):
        return gaslib.read_net(data, name, inputs)
    return table_network(parse_table(data, source, EDGES, inputs), source.file.stem)


def table_network(table: Table, name: str) -> Network:
    tails, heads, ids = table.text("from"), table.text("to"), table.text("id", blank=True)
    forward, backward = table.numbers("capacity"), table.numbers("reverse_capacity", blank=0.0)
    lengths = table.numbers("length", blank=None if "length" in table else math.nan)
    seen, repeated = set[str](), dict[str, None]()
    for row, (tail, head, given) in enumerate(zip(tails, heads, ids, strict=True)):
        if tail and tail == head:
            table.inputs.notice(
                f"{table.origin} {table.lines[row]}: the edge joins {tail} to itself, and is left "
                "out."
            )
        elif given in seen and heading(table.header[table.places["id"].at]) != "id":
            repeated[given] = None
        elif given in seen:
            table.complain(row, f'duplicate edge id "{given}". Give each edge its own.')
        seen.update([given] if given else [])
    table.problems.check()
    if repeated:
        table.inputs.notice(
            f"{table.name}: names that repeat are numbered, as in name#2: {listing(repeated, 5)}."
        )
    if tails == heads:
        raise InputError(f"{table.name} has no edges. Add a row for each pipe.")

    arcs: list[Arc] = []
    count = Counter(seen - set(repeated))
    # Sorted, so that the numbers of parallel edges without ids do not depend on the rows' order.
    for tail, head, there, back, km, given in sorted(
        zip(tails, heads, forward, backward, lengths, ids, strict=True)
    ):
        if tail == head:
            continue
        made, given = (given, "") if given in repeated else (f"{tail}-{head}", given)
        count[made] += not given
        arcs.append(
            Arc(
                given or (made if count[made] == 1 else f"{made}#{count[made]}"),
                tail,
                head,
                Capacity(float(there), "table"),
                Capacity(float(back), "table") if back else None,
                length=None if math.isnan(km) else float(km),
            )
        )
    measures = table.inputs.measures
    unit = measures.unit if isinstance(measures, ScenarioMeasures) else ""
    with at(table.name):
        return Network(name, tuple(map(Node, {*tails, *heads})), tuple(arcs), unit)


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
    cells = enumerate(row[:width] for row in (header, *rows))
    table = Table(Sheet("the graph's edges", list(cells), None), EDGES, inputs, Source(Path()))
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
