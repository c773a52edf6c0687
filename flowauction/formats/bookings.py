"""What was sold before, from tables and saved results; and outages."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from flowauction.base.errors import InputError, at
from flowauction.formats.reading.cells import Source
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.tables import Table, parse_table
from flowauction.formats.requests import ENDS, TERM
from flowauction.formats.results import FILE, read_result, scenario_to_json, to_json
from flowauction.formats.terms import table_terms
from flowauction.gas.units import conversion
from flowauction.network.network import Network
from flowauction.scenario.requests import Booking, Bookings
from flowauction.scenario.scenario import Scenario
from flowauction.scenario.timeline import Outage

BOOKINGS = Columns(
    "bookings",
    ("source", "sink", "quantity"),
    ("start", "end"),
    ("quantity",),
    usual=ENDS
    | TERM
    | {"quantity": "demand qty capacity volume amount allocated booked mdq menge"},
)
OUTAGES = Columns(
    "outages",
    ("id", "capacity"),
    ("start", "end"),
    ("capacity",),
    usual=TERM | {"id": "edge pipe point name", "capacity": "available_capacity"},
)


def table_outages(table: Table) -> tuple[Outage, ...]:
    ids, capacities = table.text("id"), table.numbers("capacity")
    rows = zip(ids, map(float, capacities), *_days(table), strict=True)
    found = tuple(
        Outage._make((*row, f"{table.origin} {line}"))
        for row, line in zip(rows, table.lines, strict=True)
    )
    table.problems.check()
    return found


def _days(table: Table) -> list[list[float]]:
    terms = table_terms(table) or np.tile([[-np.inf], [np.inf]], len(table))
    return [days.tolist() for days in terms]


class Ledger:
    """Gathers bookings. Each has a key that goes with it from result to result, so counts once."""

    def __init__(self, network: Network | None, inputs: Inputs) -> None:
        self.network, self.inputs = network, inputs
        self.rows: dict[str, Booking] = {}
        self.seen, self.digests, self.repeats = Counter[str](), set[str](), 0

    def read(self, source: Source) -> None:
        path = source.file / FILE if source.file.is_dir() else source.file
        if path.suffix.lower() == ".json":
            stored = read_result(path, self.inputs)
            self.add_sale(stored.scenario, stored.bidders, f"{path.parent.name}/{path.name}")
            return
        data = self.inputs.read(path)
        table = parse_table(data, source, BOOKINGS, self.inputs)
        if (
            digest := hashlib.sha256(
                data + repr((source.sheet, source.columns, source.where)).encode()
            ).hexdigest()
        ) in self.digests:
            self.repeats += len(table)
        else:
            self.digests.add(digest)
            self.add_table(table)

    def add_table(self, table: Table) -> None:
        """A row is known by its table's name and its own cells, so the table may grow."""
        columns = table.text("source"), table.text("sink"), map(float, table.numbers("quantity"))
        rows = list(zip(*columns, *_days(table), strict=True))
        table.problems.check()
        for row, line in zip(rows, table.lines, strict=True):
            self.seen[key := _digest([table.name, *row])] += 1
            self._add([Booking._make((f"{key}#{self.seen[key]}", *row, f"{table.origin} {line}"))])

    def add_sale(self, scenario: Scenario, bidders: pd.DataFrame, place: str) -> None:
        """What an auction sold, and what was booked before it."""
        requests, sold = scenario.requests, bidders["allocated"][list(scenario.requests.names)]
        stored = scenario_to_json(replace(scenario, inputs={}, notices=()))
        sale = _digest(
            [stored["name"], stored["requests"], sold.tolist(), [b.key for b in scenario.bookings]]
        )
        ends = zip(requests.sources, requests.sinks, sold.tolist(), *requests.terms, strict=True)
        own = [
            Booking(
                f"{sale}#{i}",
                u,
                v,
                q,
                float(start),
                float(end),
                f'{place}, request "{requests.names[i]}"',
            )
            for i, (u, v, q, start, end) in enumerate(ends)
            if q > 0
        ]
        with at(place):
            factor = self._factor(scenario.network)
        self._add(
            row._replace(quantity=row.quantity * factor) for row in (*scenario.bookings, *own)
        )

    def _factor(self, theirs: Network) -> float:
        ours = self.network
        if not ours or theirs.unit == ours.unit:
            return 1.0
        if not (theirs.unit and ours.unit):
            raise InputError(
                f"its quantities are in {theirs.unit or 'no stated unit'}, and this scenario's in "
                f"{ours.unit or 'none'}. Set unit in both."
            )
        return conversion(theirs.unit, ours.unit, ours.calorific_value or theirs.calorific_value)

    def _add(self, rows: Iterable[Booking]) -> None:
        for row in rows:
            self.repeats += self.rows.setdefault(row.key, row) is not row

    def close(self) -> Bookings:
        if self.repeats:
            self.inputs.notice(
                f"Bookings that came by more than one way count once: {self.repeats:,}."
            )
        return tuple(self.rows.values())


def _digest(value: object) -> str:
    return hashlib.sha256(to_json(value).encode()).hexdigest()[:16]
