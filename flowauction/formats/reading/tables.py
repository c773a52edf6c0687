"""The one reader of tables: CSV, TSV, workbooks and DataFrames."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flowauction.base.errors import InputError, at, check_choice
from flowauction.base.numbers import Number, amount, exact
from flowauction.formats.reading.cells import Cells, Source, as_text
from flowauction.formats.reading.dates import (
    Moment,
    Month,
    is_serial,
    looks_like_a_date,
    order_shown,
    read_date,
)
from flowauction.formats.reading.files import ZIP, Inputs
from flowauction.formats.reading.headers import Columns, Header
from flowauction.formats.reading.numerals import readings
from flowauction.formats.reading.sheets import Sheet, Unreadable, text_sheet
from flowauction.formats.reading.text import CONTROL, decode, tidy
from flowauction.formats.reading.workbooks import is_workbook, workbook_sheet

if TYPE_CHECKING:
    import pandas as pd


_A_DATE = "a date. Format the cell as text and type it again"


def read_table(source: Source, columns: Columns, inputs: Inputs) -> Table:
    return parse_table(inputs.read(source.file), source, columns, inputs)


def parse_table(data: bytes, source: Source, columns: Columns, inputs: Inputs) -> Table:
    name, wanted = source.file.name, (*columns.required, *columns.optional)
    for column in source.columns:
        with at(f"{name}, columns"):
            check_choice("column", column, wanted)
    header = Header(columns, source.columns, inputs.measures.is_unit)
    if is_workbook(name, data):
        sheet = workbook_sheet(name, data, header, source.sheet, inputs)
    elif data.startswith(ZIP):
        raise InputError(f"{name} is a zip archive, but no workbook. Give CSV, TSV or xlsx.")
    else:
        text = decode(data, name, "a CSV, TSV or xlsx table", inputs, source.encoding)
        sheet = text_sheet(name, text, header)
    return Table(sheet, columns, inputs, source)


def frame_table(
    frame: pd.DataFrame, columns: Columns, inputs: Inputs, date_order: str | None = None
) -> Table:
    """A DataFrame, whose named index counts as a column; a missing value is a blank cell."""
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    for k, kind in enumerate(frame.dtypes):
        if str(kind).lower().startswith(("float32", "float[")):  # as the decimals that they show
            for row, number in zip(
                cells, frame.iloc[:, k].to_numpy("float32", na_value=0), strict=True
            ):
                row[k] = row[k] and float(str(number))
    rows = [(0, list(frame.columns)), *enumerate(cells, 1)]
    return Table(
        Sheet(columns.role, rows, None), columns, inputs, Source(Path(), date_order=date_order)
    )


class Table(Cells):
    """Its cells as text, dates and numbers."""

    def text(self, column: str, blank: bool = False) -> list[str]:
        found = []
        for row, cell in enumerate(self.cells.get(column, [""] * len(self))):
            text = as_text(cell)
            if isinstance(cell, date | Month):
                self.complain(row, f"{column} is {_A_DATE}.")
            elif isinstance(cell, Unreadable):
                self.complain(row, f"{column} is {cell.why}.")
            elif CONTROL.search(text):
                self.complain(row, f"{column} {text!r} holds a control character. Type it again.")
            elif not text and not blank:
                self.complain(row, f"{column} is blank. Fill it in, or remove the row.")
            found.append(text)
        return found

    def dates(self, columns: Sequence[str], optional: bool) -> list[list[Moment | None]]:
        """None for a blank. An `optional` column without any date is left out, with a notice."""
        cells = {
            c: [tidy(x) if isinstance(x, str) else x for x in self.cells.get(c, [""] * len(self))]
            for c in columns
        }
        for column, own in cells.items():
            given = [cell for cell in own if cell != ""]
            if optional and given and not any(map(looks_like_a_date, given)):
                self.inputs.notice(
                    f'{self.name}: the column "{column}" holds no dates, and is ignored.'
                )
                cells[column] = [""] * len(self)
            elif any(map(is_serial, set(given))):
                self.inputs.notice(
                    f'{self.name}: numbers in "{column}" are read as a spreadsheet\'s dates.'
                )
        shown = [
            order
            for own in cells.values()
            for cell in dict.fromkeys(own)
            if (order := order_shown(cell))
        ]
        order = self.date_order or next(iter(shown), None)
        found: list[list[Moment | None]] = [[None] * len(self) for _ in columns]
        for moments, (column, own) in zip(found, cells.items(), strict=True):
            for row, cell in enumerate(own):
                try:
                    moments[row] = None if cell == "" else read_date(cell, order)
                except InputError as error:
                    words = (
                        f"is {cell.why}."
                        if isinstance(cell, Unreadable)
                        else f'"{str(cell)[:60]}" {error}'
                    )
                    self.complain(row, f"{column} {words}")
        return found

    def numbers(
        self, column: str, blank: float | None = None, ratios: bool = False
    ) -> list[Number]:
        """Numbers of at least 0. With `ratios` they are exact, and may be written 1/6 or 25%."""
        cells = self.cells.get(column, [""] * len(self))
        marked = any(isinstance(cell, str) and ("." in cell or "," in cell) for cell in cells)
        mark = self._decimal_mark(column) if marked else None
        known: dict[str, Number] = {}
        found: list[Number] = []
        for row, cell in enumerate(cells):
            try:
                if not isinstance(cell, str):
                    found.append(self._number(cell, column, mark, blank, ratios))
                    continue
                if cell not in known:
                    known[cell] = self._number(cell, column, mark, blank, ratios)
                found.append(known[cell])
            except InputError as error:
                self.complain(row, str(error))
                found.append(math.nan)
        return self._convert(column, found) if column in self else found

    @cached_property
    def _converted(self) -> dict[str, tuple[bool, bool]]:
        """For each kind of measure: whether some numbers were converted, and some had no unit."""
        return {}

    def _convert(self, column: str, numbers: list[Number]) -> list[Number]:
        measures, above, own = (
            self.inputs.measures,
            self.places[column].unit,
            self.units.get(column, {}),
        )
        factors = {"": 1.0}
        first_rows = {unit: row for row, unit in reversed(own.items())}
        for unit, row in ({above: None} | first_rows).items():
            place = self.name if row is None else f"{self.origin} {self.lines[row]}"
            with self.problems.catch(f"{place}: {column}"):
                factors[unit] = measures.factor(column, unit) if unit else 1.0
                if above and factors[unit] != factors.get(above, factors[unit]):
                    raise InputError(
                        f'"{unit}" conflicts with "{above}" in the header. Remove one.'
                    )
        scaled = [unit for unit, factor in factors.items() if factor != 1]
        bare = not above and any(x > 0 and row not in own for row, x in enumerate(numbers))
        before = self._converted.get(kind := measures.kind(column), (False, False))
        self._converted[kind] = before[0] or bool(scaled), before[1] or bare
        if all(self._converted[kind]) and not all(before):
            self.problems.add(
                f"{self.name}: {column}: some numbers of this kind state a unit that has to be "
                "converted, and others state none. Give each such column its unit."
            )
        for unit in scaled:
            self.inputs.notice(
                f"{self.name}: {column} in {unit} is multiplied by {factors[unit]:.6g}."
            )
        for row, number in enumerate(numbers if scaled else ()):
            if (factor := factors.get(own.get(row, above), 1.0)) != 1:
                # Rounded, so that 420 cents are 4.2 and no less.
                numbers[row] = float(f"{float(number) * factor:.14g}")
        return numbers

    def _number(
        self, cell: Any, column: str, mark: str | None, blank: float | None, ratios: bool
    ) -> Number:
        if isinstance(cell, Unreadable | date | Month):
            raise InputError(f"{column} is {getattr(cell, 'why', _A_DATE)}.")
        if not isinstance(cell, str):
            number = amount(cell, column)
            return exact(cell) if ratios else number
        text = tidy(cell)
        if not text:
            if blank is None:
                raise InputError(f"{column} is blank. Give a number.")
            return blank
        if ratios and (ratio := re.fullmatch(r"(\d{1,30}) */ *(0*[1-9]\d{0,30})", text)):
            return Fraction(int(ratio[1]), int(ratio[2]))
        percent = ratios and text.endswith("%")
        options = readings(text[:-1].rstrip() if percent else text)
        if not options:
            hint = ", or leave the cell blank" if blank is not None else ""
            raise InputError(
                f'{column} is "{text[:60]}", which is not a finite number. '
                f"Write it like 12.5{hint}."
            )
        if mark is None and len(set(options.values())) > 1:
            mark = self._settle(column, text, options)
        if mark is not None and mark not in options:
            raise InputError(
                f'{column} is "{text}", but the decimal mark here is "{mark}". '
                "Write every number the same way, or correct the setting decimal."
            )
        plain = options[mark or next(iter(options))]
        number = amount(float(plain), column)
        return Fraction(plain) / (100 if percent else 1) if ratios and number else number

    def _settle(self, column: str, text: str, options: dict[str, str]) -> str:
        """The mark for a number like 1.234 when nothing else in the table tells."""
        if self.delimiter != "," and (self.delimiter == ";" or "," in text):
            raise InputError(
                f'{column} "{text}" is ambiguous: it could be {options["."]} or {options[","]}. '
                'Set decimal = "." or decimal = "," in the scenario.'
            )
        if self.delimiter != "," or "," in text:
            self.inputs.notice(
                f'{self.name}: numbers in "{column}" were read with a decimal point, and any comma '
                'as a thousands separator. If that is wrong, set decimal = ",".'
            )
        return "."

    def _decimal_mark(self, column: str) -> str | None:
        """The setting, or else the mark that the column's numbers show, or else the table's."""
        if self.decimal:
            return self.decimal
        if own := next(self._marks([column]), None):
            return own
        shown = list(set(self._marks(self.numeric)))
        return shown[0] if len(shown) == 1 else None

    def _marks(self, columns: Sequence[str]) -> Iterator[str]:
        cells = (cell for column in columns for cell in self.cells.get(column, ()))
        texts = dict.fromkeys(c for c in cells if isinstance(c, str) and ("." in c or "," in c))
        options = (readings(tidy(text).rstrip("% ")) for text in texts)
        return (next(iter(o)) for o in options if len(o) == 1)
