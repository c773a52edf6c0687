"""Reads a network from a table that has a row for each pipe."""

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
    """One row of the table, with its capacity in each direction."""

    tail: str
    head: str
    forward: float
    backward: float | None
    """None if it runs one way."""
    length: float
    """NaN if the table has no lengths."""
    name: str
    """Its id, which may be blank or repeated."""

    def sort_key(self) -> tuple[object, ...]:
        """The key to an order of pipes that does not depend on the order of the rows."""
        return self._replace(backward=self.backward or 0.0)


def _claim_both_ways(table: Cells) -> None:
    """Take a column with a title such as "is bidirectional" as the column `both_ways`."""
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
"""The columns of a table of edges, and the other titles that they go by."""


def table_network(table: Table, name: str) -> Network:
    """The network called `name` that a table of edges describes. Its nodes are the pipes' ends."""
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
        return Network(name=name, nodes=tuple(map(Node, nodes)), arcs=tuple(arcs), unit=unit)


def _pipes(table: Table, idle_rows: Collection[int]) -> list[_Pipe]:
    """A pipe for each row of the table. A pipe that is out of service has a capacity of 0."""
    tails = table.text("from")
    heads = table.text("to")
    names = table.text("id", blank=True)
    capacities = table.numbers("capacity", lenient_rows=idle_rows)
    reverse_capacities = table.numbers("reverse_capacity", blank=math.nan, lenient_rows=idle_rows)
    # Where there is a column of lengths, each pipe needs one.
    blank_length = None if "length" in table else math.nan
    lengths = table.numbers("length", blank=blank_length, lenient_rows=idle_rows)
    pipes = []
    for row, both_ways in enumerate(_both_ways(table)):
        forward = float(capacities[row])
        backward = float(reverse_capacities[row])
        if math.isnan(backward):
            backward = forward if both_ways else 0.0
        runs_back = backward != 0
        if row in idle_rows:
            forward = backward = 0.0
        pipes.append(
            _Pipe(
                tail=tails[row],
                head=heads[row],
                forward=forward,
                backward=backward if runs_back else None,
                length=float(lengths[row]),
                name=names[row],
            )
        )
    return pipes


def _both_ways(table: Table) -> list[bool]:
    """For each row, whether a column says that its capacity holds in both directions."""
    title = table.title("both_ways")
    answers = []
    for row, cell in enumerate(table.column("both_ways")):
        answer = status.yes_or_no(cell)
        if answer is None and not is_blank(cell):
            table.complain(row, f'"{title}" is "{cell}". Write yes or no.')
        answers.append(bool(answer))
    return answers


def _check_names(table: Table, pipes: list[_Pipe]) -> list[str]:
    """Return the names that repeat, and give notice of each pipe that joins a node to itself.

    In a column that is called "id", a name that repeats is a fault instead.
    """
    seen: set[str] = set()
    repeated = []
    for row, pipe in enumerate(pipes):
        if pipe.tail and pipe.tail == pipe.head:
            table.inputs.notice(
                f"{table.place(row)}: the edge joins {pipe.tail} to itself, and is left out."
            )
        elif pipe.name in seen and key_of(table.title("id")) != "id":
            repeated.append(pipe.name)
        elif pipe.name in seen:
            table.complain(row, f'duplicate edge id "{pipe.name}". Give each edge its own.')
        if pipe.name:
            seen.add(pipe.name)
    return list(dict.fromkeys(repeated))


def _check_undated(table: Table, pipes: list[_Pipe]) -> None:
    """Refuse rows that give one pipe's capacity for different days, as they would be added up."""
    for column in columns_of_terms(table):
        if len(column.cells) > 1:
            table.notice(
                f'a network has no dates, so each pipe counts whatever its "{column.title}".'
            )
        first_rows: dict[tuple[str, str, str], int] = {}
        for row, pipe in enumerate(pipes):
            first_row = first_rows.setdefault((pipe.tail, pipe.head, pipe.name), row)
            if table.rows[row].cells[column.index] != table.rows[first_row].cells[column.index]:
                table.complain(
                    row,
                    f"the pipe from {pipe.tail} to {pipe.head} has a row for another "
                    f'"{column.title}" too, but a network has no dates. Pick one row for each pipe '
                    "with where, and give lower capacities as outages. If they are two pipes, "
                    "give each an id.",
                )
                return


def _without_idle_loops(pipes: list[_Pipe], idle_rows: Collection[int]) -> list[_Pipe]:
    """The pipes, but for those out of service that would make a mesh of the others."""
    kept = [pipe for row, pipe in enumerate(pipes) if row not in idle_rows]
    if idle_rows:
        joined: nx.Graph[str] = nx.Graph([(pipe.tail, pipe.head) for pipe in kept])
        for pipe in sorted((pipes[row] for row in idle_rows), key=_Pipe.sort_key):
            ends = pipe.tail, pipe.head
            joined.add_nodes_from(ends)
            if joined.has_edge(*ends) or not nx.has_path(joined, *ends):
                joined.add_edge(*ends)
                kept.append(pipe)
    return kept


def _arcs(pipes: list[_Pipe], repeated: Collection[str]) -> Iterator[Arc]:
    """An arc for each pipe that joins two nodes, with an id that no other arc has.

    A pipe without a name is called after its ends. A name that is taken gets a number, as in a-b#2.
    """
    unique_names = {pipe.name for pipe in pipes} - {"", *repeated}
    times_used = Counter(unique_names)
    # Sorted, so that the numbers of parallel edges without ids do not depend on the rows' order.
    for pipe in sorted(pipes, key=_Pipe.sort_key):
        if pipe.tail == pipe.head:
            continue
        name = pipe.name or f"{pipe.tail}-{pipe.head}"
        if pipe.name not in unique_names:
            times_used[name] += 1
            if times_used[name] > 1:
                name = f"{name}#{times_used[name]}"
        yield Arc(
            id=name,
            tail=pipe.tail,
            head=pipe.head,
            forward=Capacity(pipe.forward, "table"),
            backward=None if pipe.backward is None else Capacity(pipe.backward, "table"),
            length=None if math.isnan(pipe.length) else pipe.length,
        )
