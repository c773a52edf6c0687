"""A network as a table of edges."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

import networkx as nx

from flowauction.base.errors import InputError, at, listing
from flowauction.formats import status
from flowauction.formats.measures import ScenarioMeasures
from flowauction.formats.reading.cells import Cells
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.tables import Table
from flowauction.formats.reading.titles import key_of
from flowauction.formats.term_columns import columns_of_terms
from flowauction.network.elements import Arc, Capacity, Node
from flowauction.network.network import Network

_BOTH_WAYS = (
    "bidirectional",
    "bothdirection",
    "bothdirections",
    "bothways",
    "twoway",
    "reversible",
)


class _Pipe(NamedTuple):
    """One row of the table. `name` is its id, which may be blank or repeated."""

    tail: str
    head: str
    forward: float
    backward: float | None
    """None if it runs one way."""
    length: float
    name: str

    def rank(self) -> tuple[object, ...]:
        """Its place in an order that does not depend on that of the rows."""
        return self._replace(backward=self.backward or 0.0)


def _claim_both_ways(table: Cells) -> None:
    for spare in table.spare_columns():
        is_named_so = key_of(spare.name).removeprefix("is") in _BOTH_WAYS
        is_open = table.is_open("both_ways") and "reverse_capacity" not in table
        if is_named_so and is_open and None not in map(status.yes_or_no, spare.cells):
            table.claim("both_ways", spare)


EDGES = Columns(
    "network",
    required=("from", "to", "capacity"),
    optional=("reverse_capacity", "id", "length"),
    numeric=("capacity", "reverse_capacity", "length"),
    usual={
        "from": "source from_node start_node tail bus0 von",
        "to": "target sink to_node end_node head bus1 nach",
        "capacity": "technical_capacity max_flow p_nom kapazität",
        "id": "point",
    },
    by_content=("both_ways", status.IN_FORCE, status.CALLED_OFF),
    steps=(status.claim_service_column, _claim_both_ways),
)


def table_network(table: Table, name: str) -> Network:
    idle_rows = status.out_of_service(table)
    pipes = _pipes(table, idle_rows)
    repeated = _check_names(table, pipes)
    _check_undated(table, pipes)
    table.problems.check()
    if repeated:
        table.notice(f"names that repeat are numbered, as in name#2: {listing(repeated, 5)}.")
    if all(pipe.tail == pipe.head for pipe in pipes):
        raise InputError(f"{table.name} has no edges. Add a row for each pipe.")
    nodes = {end for pipe in pipes for end in (pipe.tail, pipe.head)}
    arcs = _arcs(_without_idle_loops(pipes, idle_rows), repeated)
    measures = table.inputs.measures
    unit = measures.unit if isinstance(measures, ScenarioMeasures) else ""
    with at(table.name):
        return Network(name, tuple(map(Node, nodes)), tuple(arcs), unit)


def _pipes(table: Table, idle_rows: Collection[int]) -> list[_Pipe]:
    """A pipe that is out of service has a capacity of 0, whatever its cells say."""
    for row in idle_rows:
        table.rows[row].cells[table.places["capacity"].at] = 0
    tails, heads, names = table.text("from"), table.text("to"), table.text("id", blank=True)
    forward, backward = table.numbers("capacity"), table.numbers("reverse_capacity", blank=0.0)
    lengths = table.numbers("length", blank=None if "length" in table else math.nan)
    pipes = []
    for row, both_ways in enumerate(table.column("both_ways")):
        back: float | None = float(backward[row]) or None
        if status.yes_or_no(both_ways) or (back and row in idle_rows):
            back = float(forward[row])
        pipes.append(
            _Pipe(
                tail=tails[row],
                head=heads[row],
                forward=float(forward[row]),
                backward=back,
                length=float(lengths[row]),
                name=names[row],
            )
        )
    return pipes


def _check_names(table: Table, pipes: list[_Pipe]) -> list[str]:
    """The names that repeat. In a column that is called "id", that is a fault."""
    seen, repeated = set[str](), dict[str, None]()
    for row, pipe in enumerate(pipes):
        if pipe.tail and pipe.tail == pipe.head:
            table.inputs.notice(
                f"{table.place(row)}: the edge joins {pipe.tail} to itself, and is left out."
            )
        elif pipe.name in seen and key_of(table.title("id")) != "id":
            repeated[pipe.name] = None
        elif pipe.name in seen:
            table.complain(row, f'duplicate edge id "{pipe.name}". Give each edge its own.')
        if pipe.name:
            seen.add(pipe.name)
    return list(repeated)


def _check_undated(table: Table, pipes: list[_Pipe]) -> None:
    """Refuse rows that give one pipe's capacity for different days, as they would be added up."""
    for spare in columns_of_terms(table):
        first_rows: dict[tuple[str, str, str], int] = {}
        for row, pipe in enumerate(pipes):
            first = first_rows.setdefault((pipe.tail, pipe.head, pipe.name), row)
            if table.rows[row].cells[spare.at] != table.rows[first].cells[spare.at]:
                table.complain(
                    row,
                    f"the pipe from {pipe.tail} to {pipe.head} has a row for another "
                    f'"{spare.title}" '
                    "too, but a network has no dates. Pick one row for each pipe with where, and "
                    "give lower capacities as outages. If they are two pipes, give each an id.",
                )
                return


def _without_idle_loops(pipes: list[_Pipe], idle_rows: Collection[int]) -> list[_Pipe]:
    """A pipe that is out of service is kept, unless it would make a mesh of the others."""
    kept = [pipe for row, pipe in enumerate(pipes) if row not in idle_rows]
    if idle_rows:
        joined: nx.Graph[str] = nx.Graph([(pipe.tail, pipe.head) for pipe in kept])
        for pipe in sorted((pipes[row] for row in idle_rows), key=_Pipe.rank):
            ends = pipe.tail, pipe.head
            joined.add_nodes_from(ends)
            if joined.has_edge(*ends) or not nx.has_path(joined, *ends):
                joined.add_edge(*ends)
                kept.append(pipe)
    return kept


def _arcs(pipes: list[_Pipe], repeated: Collection[str]) -> Iterator[Arc]:
    """A pipe without a name of its own is called after its ends, and numbered if need be."""
    count = Counter({pipe.name for pipe in pipes} - {"", *repeated})
    # Sorted, so that the numbers of parallel edges without ids do not depend on the rows' order.
    for pipe in sorted(pipes, key=_Pipe.rank):
        if pipe.tail == pipe.head:
            continue
        name = pipe.name or f"{pipe.tail}-{pipe.head}"
        if not pipe.name or pipe.name in repeated:
            count[name] += 1
            name += f"#{count[name]}" if count[name] > 1 else ""
        yield Arc(
            id=name,
            tail=pipe.tail,
            head=pipe.head,
            forward=Capacity(pipe.forward, "table"),
            backward=None if pipe.backward is None else Capacity(pipe.backward, "table"),
            length=None if math.isnan(pipe.length) else pipe.length,
        )
