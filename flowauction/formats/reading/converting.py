"""A table's numbers, turned from the units that it states into those in use."""

from collections.abc import Sequence

from flowauction.base.errors import InputError
from flowauction.base.numbers import Number
from flowauction.formats.reading.cells import Cells
from flowauction.formats.reading.measures import Stated
from flowauction.formats.reading.stated_units import BareNumbers
from flowauction.formats.reading.titles import split_title
from flowauction.formats.reading.values import as_text

DIGITS_KEPT = 14
"""A converted number is rounded to so many digits, so that 420 cents are 4.2 and no less."""


class Converter:
    """Converts the columns of one table, and refuses bare numbers beside converted ones."""

    def __init__(self, table: Cells) -> None:
        self.table = table
        self.measures = table.inputs.measures
        self.converted_kinds: set[str] = set()
        """The kinds of measure of which a number has been converted."""
        self.bare_kinds: set[str] = set()
        """The kinds of measure of which a number above 0 has stated no unit."""

    def convert(
        self, column: str, numbers: list[Number], bare: BareNumbers, gases: Sequence[float] | None
    ) -> list[Number]:
        """A column's numbers in the unit in use. `gases` are the rows' calorific values."""
        statements = self._statements(column, bare, gases)
        factors = self._factors(column, statements)
        scaled = {stated: factor for stated, factor in factors.items() if factor != 1}
        has_bare_numbers = any(
            number > 0 and not (stated.units or stated.currency)
            for number, stated in zip(numbers, statements, strict=True)
        )
        self._check_not_mixed(column, bool(scaled), has_bare_numbers)
        for stated, factor in scaled.items():
            unit = max(stated.units, key=len, default=stated.currency)
            self.table.notice(f"{column} in {unit} is multiplied by {factor:.6g}.")
        if "flow" in self.converted_kinds:
            for notice in self.measures.doubts_beside_converted_flows(column, set(statements)):
                self.table.notice(notice)
        if not scaled:
            return numbers
        return [
            _rounded(float(number) * scaled[stated]) if stated in scaled else number
            for number, stated in zip(numbers, statements, strict=True)
        ]

    def _statements(
        self, column: str, bare: BareNumbers, gases: Sequence[float] | None
    ) -> list[Stated]:
        """All that the table says of the unit of each row's number."""
        table = self.table
        title = split_title(table.title(column)).name
        in_header = table.units.in_header[column]
        currency_column = table.units.currency_columns.get(column)
        by_row = [units for units in self._units_by_row(column, bare) if units]
        if not (by_row or currency_column or gases):
            return [Stated(in_header, title=title)] * len(table)
        currencies = table.column(currency_column or "")
        return [
            Stated(
                units=(*in_header, *(units[row] for units in by_row if row in units)),
                currency=as_text(currencies[row]),
                title=title,
                calorific_value=gases[row] if gases else None,
            )
            for row in range(len(table))
        ]

    def _units_by_row(self, column: str, bare: BareNumbers) -> list[dict[int, str]]:
        """For each way in which single rows can state a unit, those units by row.

        The list is empty if only formats or a column state units, and the scenario adopts them.
        """
        table = self.table
        units_by_row = [bare.typed, bare.formatted, bare.listed]
        units = list(dict.fromkeys([*bare.formatted.values(), *bare.listed.values()]))
        if not units or bare.typed or table.units.in_header[column]:
            return units_by_row
        title = table.title(table.units.unit_columns.get(column, column))
        if notice := self.measures.adopt(column, units, table.columns.role, title):
            table.notice(notice)
            return []
        return units_by_row

    def _factors(self, column: str, statements: list[Stated]) -> dict[Stated, float]:
        """The factor for each statement that names a unit. One that has none is complained of."""
        factors = {}
        for stated in dict.fromkeys(statements):
            if stated.units or stated.currency:
                try:
                    factors[stated] = self.measures.factor(column, stated)
                except InputError as error:
                    self._complain(column, stated, statements.index(stated), str(error))
        return factors

    def _complain(self, column: str, stated: Stated, first_row: int, problem: str) -> None:
        """Report a problem with a unit: at its first row, or for the table if a title states it."""
        table = self.table
        if stated.currency or stated.units != table.units.in_header[column]:
            table.complain(first_row, f"{column}: {problem}")
            return
        if table.source.is_file:
            setting = f'units = {{ {column} = "..." }}'
            problem += f" To state the title's unit otherwise, set {setting} for this file."
        table.problems.add(f"{table.name}: {column}: {problem}")

    def _check_not_mixed(self, column: str, is_converted: bool, has_bare_numbers: bool) -> None:
        """Complain, once for each kind of measure, if it has converted numbers and bare ones."""
        kind = self.measures.kind_of_bare_number(column)
        was_mixed = kind in self.converted_kinds & self.bare_kinds
        if is_converted:
            self.converted_kinds.add(kind)
        if has_bare_numbers:
            self.bare_kinds.add(kind)
        if kind in self.converted_kinds & self.bare_kinds and not was_mixed:
            self.table.problems.add(
                f"{self.table.name}: {column}: some numbers of this kind state a unit that has to "
                "be converted, and others state none. Give each such column its unit."
            )


def _rounded(number: float) -> float:
    return float(f"{number:.{DIGITS_KEPT}g}")
