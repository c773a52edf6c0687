"""A table's numbers, turned from the units that it states into those in use."""

from collections.abc import Sequence

from flowauction.base.numbers import Number
from flowauction.formats.reading.cells import Cells
from flowauction.formats.reading.measures import Stated
from flowauction.formats.reading.stated_units import CURRENCY, Numbers
from flowauction.formats.reading.titles import split_title
from flowauction.formats.reading.values import as_text

DIGITS_KEPT = 14
"""A converted number is rounded to so many digits, so that 420 cents are 4.2 and no less."""


class Converter:
    """Converts the columns of one table, and refuses bare numbers beside converted ones."""

    def __init__(self, table: Cells) -> None:
        self.table, self.measures = table, table.inputs.measures
        self.converted_kinds: set[str] = set()
        self.bare_kinds: set[str] = set()
        """The kinds of measure of which a number above 0 has stated no unit."""

    def convert(
        self, column: str, numbers: list[Number], bare: Numbers, gases: Sequence[float] | None
    ) -> list[Number]:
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
            float(f"{float(number) * scaled[stated]:.{DIGITS_KEPT}g}")
            if stated in scaled
            else number
            for number, stated in zip(numbers, statements, strict=True)
        ]

    def _statements(
        self, column: str, bare: Numbers, gases: Sequence[float] | None
    ) -> list[Stated]:
        """All that the table says of the unit of each row's number."""
        table, beside = self.table, self._beside(column, bare)
        in_header, title = table.units.in_header[column], split_title(table.title(column)).name
        has_currencies = CURRENCY in table and self.measures.kind(column) == "money"
        if not (bare.typed or beside or has_currencies or gases):
            return [Stated(in_header, title=title)] * len(table)
        currencies = table.column(CURRENCY) if has_currencies else [""] * len(table)
        return [
            Stated(
                units=(*in_header, *(units[row] for units in (bare.typed, beside) if row in units)),
                currency=as_text(currencies[row]),
                title=title,
                gas=gases[row] if gases else None,
            )
            for row in range(len(table))
        ]

    def _beside(self, column: str, bare: Numbers) -> dict[int, str]:
        """The units in formats or in a column; none, if there is nothing to convert them to."""
        units = list(dict.fromkeys(bare.beside.values()))
        if not units or bare.typed or self.table.units.in_header[column]:
            return bare.beside
        unit_column = self.table.units.unit_columns.get(column)
        title = self.table.title(unit_column or column)
        if notice := self.measures.leaves_unconverted(
            column, units, self.table.columns.role, title
        ):
            self.table.notice(notice)
            return {}
        return bare.beside

    def _factors(self, column: str, statements: list[Stated]) -> dict[Stated, float]:
        """The factor for each statement that names a unit. One that has none is complained of."""
        table, factors = self.table, {}
        first_rows = {stated: row for row, stated in reversed(list(enumerate(statements)))}
        for stated, row in sorted(first_rows.items(), key=lambda item: item[1]):
            if stated.units or stated.currency:
                only_in_header = (
                    stated.units == table.units.in_header[column] and not stated.currency
                )
                place = table.name if only_in_header else table.place(row)
                with table.problems.catch(f"{place}: {column}"):
                    factors[stated] = self.measures.factor(column, stated)
        return factors

    def _check_not_mixed(self, column: str, is_converted: bool, has_bare_numbers: bool) -> None:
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
