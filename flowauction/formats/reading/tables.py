"""The one reader of tables: CSV, TSV, xlsx and DataFrames."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from flowauction.base.errors import InputError, Problems, listing
from flowauction.base.numbers import Number, amount, exact
from flowauction.formats.reading.dates import (
    Moment,
    Month,
    is_serial,
    looks_like_a_date,
    order_shown,
    read_date,
)
from flowauction.formats.reading.files import ZIP, Inputs
from flowauction.formats.reading.numerals import readings
from flowauction.formats.reading.sheets import (
    Sheet,
    Unreadable,
    find_header,
    heading,
    text_sheet,
    workbook_sheet,
)
from flowauction.formats.reading.text import CONTROL, decode, tidy

if TYPE_CHECKING:
    import pandas as pd


_A_DATE = "a date. Format the cell as text and type it again"
_TOTAL = re.compile(r"((grand |sub)?total|sum|summe|gesamt|average|mean):?", re.IGNORECASE)


class Columns(NamedTuple):
    role: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    one_of: tuple[str, ...] = ()
    """Optional columns, of which one has to be there."""


@dataclass(frozen=True)
class Source:
    """A file, and the settings that say how to read it."""

    file: Path
    sheet: str | None = None
    member: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None


def read_table(source: Source, columns: Columns, inputs: Inputs) -> Table:
    return parse_table(inputs.read(source.file), source, columns, inputs)


def parse_table(data: bytes, source: Source, columns: Columns, inputs: Inputs) -> Table:
    name = source.file.name
    if data.startswith(ZIP):
        sheet = workbook_sheet(name, data, columns.required, columns.role, source.sheet)
    else:
        text = decode(data, name, "a CSV, TSV or xlsx table", inputs, source.encoding)
        sheet = text_sheet(name, text, columns.required)
    return Table(sheet, columns, inputs, source.decimal, source.date_order)


def frame_table(
    frame: pd.DataFrame, columns: Columns, inputs: Inputs, date_order: str | None = None
) -> Table:
    """A DataFrame, whose named index counts as a column; a missing value is a blank cell."""
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [(0, list(frame.columns)), *enumerate(cells, 1)]
    return Table(Sheet(columns.role, rows, None), columns, inputs, None, date_order)


class Table:
    """Cells by column. What is wrong with them gathers in `problems`."""

    def __init__(
        self,
        sheet: Sheet,
        columns: Columns,
        inputs: Inputs,
        decimal: str | None,
        date_order: str | None = None,
    ) -> None:
        self.date_order = date_order
        self.name, self.inputs, self.problems = sheet.name, inputs, Problems()
        self.delimiter, self.decimal, self.numeric = sheet.delimiter, decimal, columns.numeric
        self.origin = f"{sheet.name}, {'line' if sheet.delimiter else 'row'}"
        if not any(any(cells) for _, cells in sheet.rows):
            raise InputError(f"{self.name} is empty. Start it with {','.join(columns.required)}.")
        top = find_header(sheet.rows, columns.required)[1]
        line, header = sheet.rows[top]
        places = self._places(line, [heading(cell) for cell in header], columns)
        self.lines: list[int] = []
        rows, needed = [], max(places.values()) + 1
        for line, cells in sheet.rows[top + 1 :]:
            if all(isinstance(cell, str) and not cell.strip() for cell in cells):
                continue
            extra = any(str(cell).strip() for cell in cells[len(header) :])
            if self.delimiter and (extra or len(cells) < needed):
                remedy = (
                    f'Put quotes around a cell that holds "{self.delimiter}".'
                    if extra
                    else "Complete or remove the row, or export the file again if it was cut short."
                )
                self.problems.add(
                    f"{self.origin} {line}: the row has {len(cells)} cells, but the header has "
                    f"{len(header)}. {remedy}"
                )
                continue
            self.lines.append(line)
            rows.append(cells if len(cells) >= needed else cells + [""] * needed)
        self._rows = rows
        self.cells = {column: [row[k] for row in rows] for column, k in places.items()}

    def _places(self, line: int, header: list[str], columns: Columns) -> dict[str, int]:
        problems, wanted = Problems(), (*columns.required, *columns.optional)
        others = [cell for cell in header if cell and cell not in wanted]
        needed = [*columns.one_of[: not set(columns.one_of) & set(header)], *columns.required]
        for column in wanted:
            close = difflib.get_close_matches(column, others, n=1, cutoff=0.85) or [
                cell for cell in others if re.match(rf"{re.escape(column)}_?[(\[]", cell)
            ]
            if header.count(column) > 1:
                problems.add(f'the column "{column}" is there twice. Remove or rename one.')
            elif column not in header and close and column not in needed:
                self.inputs.notice(
                    f'{self.name}: the column "{close[0]}" is not used. If it is the {column}, '
                    f'call it "{column}".'
                )
            elif column not in header and close:
                problems.add(
                    f'there is no column "{column}", but there is "{close[0]}". Rename it.'
                )
            elif column not in header and column in needed:
                problems.add(
                    f'there is no column "{column}". The {columns.role} table needs '
                    f"{', '.join(needed)}; this header has {listing(header)[:200]}."
                )
        if problems.found:
            raise InputError(*(f"{self.origin} {line}: {problem}" for problem in problems.found))
        return {column: header.index(column) for column in wanted if column in header}

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __len__(self) -> int:
        return len(self.lines)

    def complain(self, row: int, problem: str) -> None:
        self.problems.add(f"{self.origin} {self.lines[row]}: {problem}")

    def refuse_totals(self) -> None:
        """For a table in which nothing else would give a row of totals away."""
        for row, cells in enumerate(self._rows):
            if labels := [cell for cell in cells if _TOTAL.fullmatch(str(cell).strip())]:
                self.complain(row, f'the row says "{labels[0]}", so it sums up others. Remove it.')

    def text(self, column: str, blank: bool = False) -> list[str]:
        found = []
        for row, cell in enumerate(self.cells.get(column, [""] * len(self))):
            whole = isinstance(cell, float) and cell.is_integer()
            text = tidy(str(int(cell) if whole else cell))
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
        mark = self._decimal_mark(column) if column in self else None
        found: list[Number] = []
        for row, cell in enumerate(self.cells.get(column, [""] * len(self))):
            try:
                found.append(self._number(cell, column, mark, blank, ratios))
            except InputError as error:
                self.complain(row, str(error))
                found.append(math.nan)
        return found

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
        if own := self._marks([column]):
            return own[0]
        shown = self._marks(self.numeric)
        return shown[0] if len(shown) == 1 else None

    def _marks(self, columns: Sequence[str]) -> list[str]:
        cells = (cell for column in columns for cell in self.cells.get(column, ()))
        texts = dict.fromkeys(c for c in cells if isinstance(c, str) and ("." in c or "," in c))
        options = (readings(tidy(text).rstrip("% ")) for text in texts)
        return list(dict.fromkeys(next(iter(o)) for o in options if len(o) == 1))
