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
from flowauction.formats.reading.titles import key_of, word_set
from flowauction.formats.reading.values import is_blank
from flowauction.formats.term_columns import columns_of_terms
from flowauction.network.elements import Arc, Capacity, Node
from flowauction.network.network import Network

_BOTH_WAYS = word_set("bidirectional bothdirection bothdirections bothways twoway reversible")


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
    for column in table.unclaimed():
        if key_of(column.name).removeprefix("is") in _BOTH_WAYS and table.is_sought("both_ways"):
            table.claim("both_ways", column)


EDGES = Columns(
    "network",
    required=("from", "to", "capacity"),
    optional=("reverse_capacity", "id", "length"),
    numeric=("capacity", "reverse_capacity", "length"),
    usual={
        "from": "source from_node start_node tail bus0 von",
        "to": "target sink to_node end_node head bus1 nach",
        "capacity": "technical_capacity max_flow p_nom kapazität",
        "reverse_capacity": "backhaul_capacity backward_capacity",
        "id": "point",
    },
    by_content=("both_ways", status.STATUS),
    steps=(status.claim_service_columns, _claim_both_ways),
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
    """The table's rows. A pipe that is out of service has a capacity of 0."""
    tails, heads, names = table.text("from"), table.text("to"), table.text("id", blank=True)
    forward = table.numbers("capacity", lenient_rows=idle_rows)
    backward = table.numbers("reverse_capacity", blank=math.nan, lenient_rows=idle_rows)
    no_length = None if "length" in table else math.nan
    lengths = table.numbers("length", blank=no_length, lenient_rows=idle_rows)
    pipes = []
    for row, both_ways in enumerate(_both_ways(table)):
        there, back = float(forward[row]), float(backward[row])
        if math.isnan(back):
            back = there if both_ways else 0.0
        runs_back = bool(back)
        if row in idle_rows:
            there = back = 0.0
        pipes.append(
            _Pipe(
                tail=tails[row],
                head=heads[row],
                forward=there,
                backward=back if runs_back else None,
                length=float(lengths[row]),
                name=names[row],
            )
        )
    return pipes


def _both_ways(table: Table) -> list[bool]:
    """For each row, whether a column says that its capacity holds in both directions."""
    cells, title = table.column("both_ways"), table.title("both_ways")
    answers = list(map(status.yes_or_no, cells))
    for row, (cell, answer) in enumerate(zip(cells, answers, strict=True)):
        if answer is None and not is_blank(cell):
            table.complain(row, f'"{title}" is "{cell}". Write yes or no.')
    return list(map(bool, answers))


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
    for column in columns_of_terms(table):
        if len(column.cells) > 1:
            table.notice(
                f'a network has no dates, so each pipe counts whatever its "{column.title}".'
            )
        first_rows: dict[tuple[str, str, str], int] = {}
        for row, pipe in enumerate(pipes):
            first = first_rows.setdefault((pipe.tail, pipe.head, pipe.name), row)
            if table.rows[row].cells[column.index] != table.rows[first].cells[column.index]:
                table.complain(
                    row,
                    f"the pipe from {pipe.tail} to {pipe.head} has a row for another "
                    f'"{column.title}" too, but a network has no dates. Pick one row for each pipe '
                    "with where, and give lower capacities as outages. If they are two pipes, "
                    "give each an id.",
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
