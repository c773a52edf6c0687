"""Reading bookings, the capacity that was sold before, from tables and from results."""

import hashlib
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from flowauction.base import limits
from flowauction.base.errors import InputError, at
from flowauction.formats import status, term_columns
from flowauction.formats.gas_days import GasDays
from flowauction.formats.measures import ScenarioMeasures
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.kinds import is_json
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.tables import Table, parse_table
from flowauction.formats.requests import DAILY_QUANTITY, ENDS
from flowauction.formats.results import FILE, read_result
from flowauction.formats.scenario_inputs import ScenarioInputs
from flowauction.formats.stored_files import to_json
from flowauction.formats.stored_scenario import scenario_to_json
from flowauction.formats.terms import sold_terms
from flowauction.gas.units import conversion
from flowauction.network.network import Network
from flowauction.scenario.requests import Booking, Bookings
from flowauction.scenario.scenario import Scenario
from flowauction.scenario.timeline import open_terms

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
    """Gathers a scenario's bookings, in its unit.

    A booking has a key that goes with it from result to result, so it counts once however it comes.
    """

    def __init__(
        self,
        network: Network | None,
        inputs: ScenarioInputs,
        measures: ScenarioMeasures,
        gas_days: GasDays,
    ) -> None:
        self._network = network
        self._inputs = inputs
        self._measures = measures
        self._gas_days = gas_days
        self._booking_by_key: dict[str, Booking] = {}
        self._rows_alike = Counter[str]()
        self._digests_of_tables: set[str] = set()
        self._repeats = 0

    def read(self, source: Source) -> None:
        """Add the bookings of a file, which is a table or a result, or of a result's folder."""
        path = source.file / FILE if source.file.is_dir() else source.file
        data = self._inputs.read(path, limits.RESULT_BYTES)
        if is_json(data):
            stored = read_result(path, self._inputs)
            self.add_sale(stored.scenario, stored.bidders, f"{path.parent.name}/{path.name}")
            return
        with at(path.name):
            limits.check_size(len(data), limits.FILE_BYTES, "bytes")
        table = parse_table(data, source, BOOKINGS, self._inputs)
        selection = repr((source.sheet, source.columns, source.where))
        digest = hashlib.sha256(data + selection.encode()).hexdigest()
        if digest in self._digests_of_tables:
            self._repeats += len(table)
            self._inputs.attribute_notices("bookings")
        else:
            self._digests_of_tables.add(digest)
            self.add_table(table)

    def add_table(self, table: Table) -> None:
        """Add the rows of a table.

        A row's key comes from the table's name and the row's cells, so that a table may grow.
        """
        sources = table.text("source")
        sinks = table.text("sink")
        quantities = table.numbers("quantity", gases=self._measures.gases_of_routes(sources, sinks))
        starts, ends = sold_terms(table, self._gas_days) or open_terms(len(table))
        table.problems.check()
        rows = zip(
            sources, sinks, map(float, quantities), starts.tolist(), ends.tolist(), strict=True
        )
        bookings = []
        for row, (source, sink, quantity, start, end) in enumerate(rows):
            digest = _digest([table.name, source, sink, quantity, start, end])
            self._rows_alike[digest] += 1
            booking = Booking(
                key=f"{digest}#{self._rows_alike[digest]}",
                source=source,
                sink=sink,
                quantity=quantity,
                start=start,
                end=end,
                place=table.place(row),
            )
            bookings.append(booking)
        self._add(bookings)

    def add_sale(self, scenario: Scenario, bidders: pd.DataFrame, place: str) -> None:
        """Add what an auction sold, and what was booked before it."""
        bookings = [*scenario.bookings, *_awards(scenario, bidders, place)]
        with at(place):
            self._add([self._in_our_unit(booking, scenario.network) for booking in bookings])

    def close(self) -> Bookings:
        """All the bookings, in the order in which they came."""
        if self._repeats:
            self._inputs.notice(
                f"Bookings that came by more than one way count once: {self._repeats:,}."
            )
            self._inputs.attribute_notices("bookings", self._booking_by_key)
        return tuple(self._booking_by_key.values())

    def _add(self, bookings: Sequence[Booking]) -> None:
        """Add the bookings of one table or one sale."""
        for booking in bookings:
            if booking.key in self._booking_by_key:
                self._repeats += 1
            else:
                self._booking_by_key[booking.key] = booking
        self._inputs.attribute_notices("bookings", (booking.key for booking in bookings))

    def _in_our_unit(self, booking: Booking, theirs: Network) -> Booking:
        """A booking of the scenario with the network `theirs`, in the unit of this one."""
        ours = self._network
        if not ours or theirs.unit == ours.unit:
            return booking
        if not (theirs.unit and ours.unit):
            raise InputError(
                f"its quantities are in {theirs.unit or 'no stated unit'}, and this scenario's in "
                f"{ours.unit or 'none'}. Set unit in both."
            )
        calorific_value = ours.calorific_value
        if self._measures.gases:
            calorific_value = self._measures.gases.of_route(booking.source, booking.sink)
        factor = conversion(theirs.unit, ours.unit, calorific_value or theirs.calorific_value)
        return booking._replace(quantity=booking.quantity * factor)


def _awards(scenario: Scenario, bidders: pd.DataFrame, place: str) -> list[Booking]:
    """A booking for each request to which an auction allocated anything."""
    requests = scenario.requests
    allocated = bidders["allocated"][list(requests.names)].tolist()
    stored = scenario_to_json(scenario)
    earlier_keys = [booking.key for booking in scenario.bookings]
    sale = _digest([stored["name"], stored["requests"], allocated, earlier_keys])
    starts, ends = requests.terms
    return [
        Booking(
            key=f"{sale}#{i}",
            source=requests.sources[i],
            sink=requests.sinks[i],
            quantity=quantity,
            start=float(starts[i]),
            end=float(ends[i]),
            place=f'{place}, request "{requests.names[i]}"',
        )
        for i, quantity in enumerate(allocated)
        if quantity > 0
    ]


def _digest(value: object) -> str:
    return hashlib.sha256(to_json(value).encode()).hexdigest()[:16]
