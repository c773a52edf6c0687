"""The one reader of tables: CSV, TSV, workbooks and DataFrames."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from flowauction.base.errors import InputError, at, check_choice
from flowauction.base.numbers import Number
from flowauction.formats.reading.cells import Cells
from flowauction.formats.reading.converting import Converter
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.headers import Columns, Header
from flowauction.formats.reading.kinds import read_sheet
from flowauction.formats.reading.number_cells import NumberReader, decimal_marks
from flowauction.formats.reading.sheets import Row, Sheet
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.text import CONTROL
from flowauction.formats.reading.values import as_text, why_unusable

if TYPE_CHECKING:
    import pandas as pd


def read_table(source: Source, columns: Columns, inputs: Inputs) -> Table:
    """The table in the file that a `source` names."""
    return parse_table(inputs.read(source.file), source, columns, inputs)


def parse_table(data: bytes, source: Source, columns: Columns, inputs: Inputs) -> Table:
    """The table in `data`, which is the content of the file that a `source` names."""
    _check_settings(source, columns)
    sheet = read_sheet(data, source, Header(columns, source, inputs.measures), inputs)
    return Table(sheet, columns, inputs, source)


def _check_settings(source: Source, columns: Columns) -> None:
    """Refuse settings of `columns` and `units` that make no sense for this kind of table."""
    with at(f"{source.file.name}, columns"):
        for column, title in source.columns.items():
            check_choice("column", column, columns.names)
            if title is None and column in columns.required:
                raise InputError(f"{column} is always needed. Give its title, in quotes.")
    with at(f"{source.file.name}, units"):
        for column in source.units:
            check_choice("column of numbers", column, columns.numeric)


def frame_table(frame: pd.DataFrame, columns: Columns, inputs: Inputs, source: Source) -> Table:
    """The table in a DataFrame. A named index counts as a column, and a missing value as blank."""
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    for index, dtype in enumerate(frame.dtypes):
        is_single_precision = str(dtype).lower().startswith(("float32", "float["))
        if is_single_precision:  # take the decimals that it shows, so that 0.1 stays 0.1
            numbers = frame.iloc[:, index].to_numpy("float32", na_value=0)
            for row, number in zip(cells, numbers, strict=True):
                if row[index]:
                    row[index] = float(str(number))
    rows = [Row(line, row) for line, row in enumerate([list(frame.columns), *cells])]
    return Table(Sheet(columns.role, rows), columns, inputs, source)


class Table(Cells):
    """A table whose columns are read as text or as numbers."""

    def text(self, column: str, blank: bool = False) -> list[str]:
        """A column as names, which may be `blank` only if that is allowed."""
        names = []
        for row, cell in enumerate(self.column(column)):
            text = as_text(cell)
            if why := why_unusable(cell):
                self.complain(row, f"{column} is {why}.")
            elif CONTROL.search(text):
                self.complain(row, f"{column} {text!r} holds a control character. Type it again.")
            elif not text and not blank:
                self.complain(row, f"{column} is blank. Fill it in, or remove the row.")
            names.append(text)
        return names

    def numbers(
        self,
        column: str,
        blank: float | None = None,
        ratios: bool = False,
        gases: Sequence[float] | None = None,
        lenient_rows: Collection[int] = (),
    ) -> list[Number]:
        """A column as numbers of at least 0 in the unit in use, with NaN for a faulty cell.

        An empty cell counts as `blank`, and is a fault if that is None. With `ratios` the numbers
        are exact, and may be written 1/6 or 25%. `gases` are the rows' calorific values. In
        `lenient_rows` a faulty cell is no complaint.
        """
        if column not in self and blank is not None:
            return [blank] * len(self)
        bare = self.units.numbers(column)
        reader = NumberReader(self, column, self._decimal_mark(bare.cells), blank, ratios)
        numbers: list[Number] = []
        for row, cell in enumerate(bare.cells):
            try:
                numbers.append(reader.read(cell))
            except InputError as error:
                if row not in lenient_rows:
                    self.complain(row, str(error))
                numbers.append(math.nan)
        return self._converter.convert(column, numbers, bare, gases)

    @cached_property
    def _converter(self) -> Converter:
        return Converter(self)

    def _decimal_mark(self, cells: list[object]) -> str | None:
        """A column's decimal mark: as set, or else as its cells show, or else the whole table's."""
        return self.source.decimal or next(decimal_marks(cells), None) or self._mark_of_table

    @cached_property
    def _mark_of_table(self) -> str | None:
        """The decimal mark that the table's numbers show; None if they show none, or both."""
        columns = (self.units.numbers(column).cells for column in self.units.numeric)
        marks = {mark for cells in columns for mark in decimal_marks(cells)}
        return marks.pop() if len(marks) == 1 else None
