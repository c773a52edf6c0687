"""What was sold before, from tables and saved results."""

import hashlib
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from flowauction.base import limits
from flowauction.base.errors import InputError, at
from flowauction.formats import status, term_columns
from flowauction.formats.gas_days import GasDays
from flowauction.formats.measures import ScenarioMeasures
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.kinds import is_json
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.tables import Table, parse_table
from flowauction.formats.requests import DAILY_QUANTITY, ENDS
from flowauction.formats.results import FILE, read_result, scenario_to_json, to_json
from flowauction.formats.terms import sold_terms
from flowauction.gas.units import conversion
from flowauction.network.network import Network
from flowauction.scenario.requests import Booking, Bookings
from flowauction.scenario.scenario import Scenario

BOOKINGS = Columns(
    "bookings",
    required=("source", "sink", "quantity"),
    optional=("start", "end"),
    numeric=("quantity",),
    usual={
        **ENDS,
        **term_columns.USUAL_NAMES,
        "quantity": f"demand qty capacity volume amount allocated booked menge {DAILY_QUANTITY}",
    },
    by_content=(*term_columns.FOUND_BY_CONTENT, status.STATUS),
    steps=(status.drop_called_off, term_columns.claim_terms),
)


class Ledger:
    """Gathers bookings. Each has a key that goes with it from result to result, so counts once."""

    def __init__(
        self, network: Network | None, inputs: Inputs, measures: ScenarioMeasures, gas_days: GasDays
    ) -> None:
        self.network, self.inputs = network, inputs
        self.measures, self.gas_days = measures, gas_days
        self.rows: dict[str, Booking] = {}
        self.rows_alike = Counter[str]()
        self.tables_read: set[str] = set()
        self.repeats = 0

    def read(self, source: Source) -> None:
        path = source.file / FILE if source.file.is_dir() else source.file
        data = self.inputs.read(path, limits.RESULT_BYTES)
        if is_json(data):
            stored = read_result(path, self.inputs)
            self.add_sale(stored.scenario, stored.bidders, f"{path.parent.name}/{path.name}")
            return
        with at(path.name):
            limits.check_size(len(data), limits.FILE_BYTES, "bytes")
        table = parse_table(data, source, BOOKINGS, self.inputs)
        selection = repr((source.sheet, source.columns, source.where))
        digest = hashlib.sha256(data + selection.encode()).hexdigest()
        if digest in self.tables_read:
            self.repeats += len(table)
        else:
            self.tables_read.add(digest)
            self.add_table(table)

    def add_table(self, table: Table) -> None:
        """Add rows. Each is known by the table's name and its cells, so tables may grow."""
        sources, sinks = table.text("source"), table.text("sink")
        quantities = table.numbers("quantity", gases=self.measures.gases_of_routes(sources, sinks))
        always = np.full(len(table), np.inf)
        starts, ends = sold_terms(table, self.gas_days) or (-always, always)
        table.problems.check()
        rows = zip(
            sources, sinks, map(float, quantities), starts.tolist(), ends.tolist(), strict=True
        )
        for row, cells in enumerate(rows):
            key = _digest([table.name, *cells])
            self.rows_alike[key] += 1
            self._add(Booking(f"{key}#{self.rows_alike[key]}", *cells, place=table.place(row)))

    def add_sale(self, scenario: Scenario, bidders: pd.DataFrame, place: str) -> None:
        """What an auction sold, and what was booked before it."""
        requests, sold = scenario.requests, bidders["allocated"][list(scenario.requests.names)]
        stored = scenario_to_json(replace(scenario, inputs={}, notices=()))
        sale = _digest(
            [stored["name"], stored["requests"], sold.tolist(), [b.key for b in scenario.bookings]]
        )
        starts, ends = requests.terms
        awards = [
            Booking(
                key=f"{sale}#{i}",
                source=requests.sources[i],
                sink=requests.sinks[i],
                quantity=quantity,
                start=float(starts[i]),
                end=float(ends[i]),
                place=f'{place}, request "{requests.names[i]}"',
            )
            for i, quantity in enumerate(sold.tolist())
            if quantity > 0
        ]
        with at(place):
            for booking in (*scenario.bookings, *awards):
                self._add(self._in_our_unit(booking, scenario.network))

    def _in_our_unit(self, booking: Booking, theirs: Network) -> Booking:
        ours, gases = self.network, self.measures.gases
        if not ours or theirs.unit == ours.unit:
            return booking
        if not (theirs.unit and ours.unit):
            raise InputError(
                f"its quantities are in {theirs.unit or 'no stated unit'}, and this scenario's in "
                f"{ours.unit or 'none'}. Set unit in both."
            )
        own_gas = gases.of_route(booking.source, booking.sink) if gases else ours.calorific_value
        factor = conversion(theirs.unit, ours.unit, own_gas or theirs.calorific_value)
        return booking._replace(quantity=booking.quantity * factor)

    def _add(self, booking: Booking) -> None:
        if booking.key in self.rows:
            self.repeats += 1
        else:
            self.rows[booking.key] = booking

    def close(self) -> Bookings:
        if self.repeats:
            self.inputs.notice(
                f"Bookings that came by more than one way count once: {self.repeats:,}."
            )
        return tuple(self.rows.values())


def _digest(value: object) -> str:
    return hashlib.sha256(to_json(value).encode()).hexdigest()[:16]
