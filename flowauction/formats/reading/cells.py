"""Which cells of a sheet are a table: its columns, and the rows that count."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flowauction.base.errors import InputError, Problems, at
from flowauction.formats.reading.dates.days import is_date
from flowauction.formats.reading.dates.orders import order_in_title
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.flaws import Flaws
from flowauction.formats.reading.headers import Columns, Fit, Header, Place
from flowauction.formats.reading.notices import tell_of_columns, tell_of_layout
from flowauction.formats.reading.numerals import readings
from flowauction.formats.reading.sheets import Row, Sheet, find_header
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.stated_units import StatedUnits
from flowauction.formats.reading.text import tidy
from flowauction.formats.reading.titles import split_title
from flowauction.formats.reading.unit_columns import claim_unit_columns
from flowauction.formats.reading.values import as_text, is_blank
from flowauction.formats.reading.where import Filter, filtered_column

SAMPLE_ROWS = 20
"""How many rows are looked at to tell whether a column holds dates."""


@dataclass(frozen=True)
class Unclaimed:
    """A column of the file that is not read as one of the table's `Columns`, so far."""

    index: int
    title: str
    rows: list[Row]
    filtered: bool
    """Whether `where` picks rows by it."""

    @property
    def name(self) -> str:
        """The column's title without its remarks in brackets."""
        return split_title(self.title).name

    @cached_property
    def cells(self) -> list[Any]:
        """The column's cells that are not blank, each once."""
        return distinct_cells([row.cells[self.index] for row in self.rows])


class Cells:
    """A table's cells by column. What is wrong with them gathers in `problems`.

    Rows are picked by `where` before anything else is asked of them.
    """

    def __init__(self, sheet: Sheet, columns: Columns, inputs: Inputs, source: Source) -> None:
        self.sheet = sheet
        self.columns = columns
        self.inputs = inputs
        self.source = source
        self.name = sheet.name
        self.origin = sheet.origin
        self.problems = Problems()
        if not any(any(row.cells) for row in sheet.rows):
            raise InputError(f"{self.name} is empty. Start it with {','.join(columns.required)}.")

        self.header = Header(columns, source, inputs.measures)
        header_position = find_header(sheet.rows, self.header).position
        header_row = sheet.rows[header_position]
        self._check_one_table(header_position)
        self.rows = [row for row in sheet.rows[header_position + 1 :] if not _is_empty(row)]
        self.titles = self._titles_in(header_row)
        with at(f"{self.origin} {header_row.line}"):
            if header_row.line in sheet.damage:
                raise InputError(sheet.damage[header_row.line])
            self.places = self.header.places(self.titles, self._dated_indices())
            self._filtered = {filtered_column(self.titles, name): name for name in source.where}
        self._ignored: set[int] = set()
        self._flaws = Flaws(self)
        self.units = StatedUnits(self)

        self.units.take_row_below_header()
        self._pick_rows()
        short_rows = self._fill_rows()
        for step in columns.steps:
            step(self)
        claim_unit_columns(self)
        self.units.tell_of_unit_above_header(sheet.rows[:header_position])
        self._refuse_if_cut_off(short_rows)
        tell_of_columns(self)
        tell_of_layout(self)

    def __contains__(self, column: str) -> bool:
        return column in self.places

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def lines(self) -> list[int]:
        """Each row's number in the file or the sheet, from 1."""
        return [row.line for row in self.rows]

    def column(self, column: str) -> list[Any]:
        """The cells of a column, which are all blank if the table lacks it."""
        if column not in self:
            return [""] * len(self)
        index = self.places[column].index
        return [row.cells[index] for row in self.rows]

    def title(self, column: str) -> str:
        """The title that a column has in the file; empty if the table lacks it."""
        return self.titles[self.places[column].index] if column in self else ""

    def place(self, row: int) -> str:
        """The file and the line of a row, with which a message about that row begins."""
        return f"{self.origin} {self.rows[row].line}"

    def complain(self, row: int, problem: str) -> None:
        """Add a problem with a row to `problems`."""
        self.problems.add(f"{self.place(row)}: {problem}")

    def notice(self, text: str) -> None:
        """Give the user a notice that begins with the table's name."""
        self.inputs.notice(f"{self.name}: {text}")

    def unclaimed(self) -> list[Unclaimed]:
        """The file's columns that have a title, and are neither read nor ignored."""
        used = {place.index for place in self.places.values()} | self._ignored
        return [
            Unclaimed(index=index, title=title, rows=self.rows, filtered=index in self._filtered)
            for index, title in enumerate(self.titles)
            if title and index not in used
        ]

    def untitled(self) -> list[Unclaimed]:
        """The file's unread columns whose title is blank, as it is under a merged cell."""
        used = {place.index for place in self.places.values()}
        return [
            Unclaimed(index=index, title=f"column {index + 1}", rows=self.rows, filtered=False)
            for index, title in enumerate(self.titles)
            if not title and index not in used
        ]

    def is_sought(self, column: str) -> bool:
        """Whether a column is still to be found: it has no place, and no setting names it."""
        return column not in self and column not in self.source.columns

    def claim(self, column: str, unclaimed: Unclaimed) -> None:
        """Read an unclaimed column of the file under the name `column`."""
        self.places[column] = Place(unclaimed.index, Fit.USUAL_NAME)
        self.titles[unclaimed.index] = unclaimed.title

    def ignore(self, column: str) -> None:
        """Stop reading a column, and leave it out of the notice of unused columns."""
        self._ignored.add(self.places.pop(column).index)

    def drop_rows(self, rows: Collection[int]) -> None:
        """Remove the rows with these indices."""
        if rows:
            self.rows = [row for index, row in enumerate(self.rows) if index not in rows]

    def advice(self, columns: str) -> str:
        """Words that tell the user how to make a setting of `columns`, such as 'end = "..."'."""
        if not self.source.is_file:
            return "rename, add or drop the DataFrame's columns"
        return f"set {self.source.advice(self.columns.role, f'columns = {{ {columns} }}')}"

    def _titles_in(self, header_row: Row) -> list[str]:
        """The title of each column of the file, which may be blank."""
        titles = [tidy(str(cell)) for cell in header_row.cells]
        if not self.sheet.delimiter:  # a sheet's header ends at its last title
            widest = max((len(row.cells) for row in self.rows), default=0)
            titles += [""] * (widest - len(titles))
        return titles

    def _check_one_table(self, header_position: int) -> None:
        """Refuse rows of numbers under another header further up, as they would be passed over."""
        above = self.sheet.rows[:header_position]
        for position, row in enumerate(above):
            rows_between = above[position + 1 :]
            if self.header.has_all_required(row.cells) and any(map(_has_number, rows_between)):
                raise InputError(
                    f"{self.origin} {self.sheet.rows[header_position].line}: this is a second "
                    f"header, after that at {row.line}. Join the two tables under one header."
                )

    def _dated_indices(self) -> set[int]:
        """The indices of the columns in which most of the first rows have a date."""
        sample = self.rows[:SAMPLE_ROWS]
        date_counts = Counter(
            index for row in sample for index, cell in enumerate(row.cells) if is_date(cell)
        )
        return {index for index, count in date_counts.items() if 2 * count > len(sample)}

    def _pick_rows(self) -> None:
        """Keep only the rows that the setting `where` asks for."""
        for index, name in self._filtered.items():
            order = self.source.date_order or order_in_title(self.titles[index])
            wanted = Filter(index, self.source.where[name], self.rows, order)
            with at(self.name):
                picked = [row for row in self.rows if self._is_picked(row, wanted)]
            wanted.check_all_found(self.rows, self.name, self.titles[index])
            self.rows = picked

    def _is_picked(self, row: Row, wanted: Filter) -> bool:
        """Whether `where` keeps a row. In a damaged one, its value may be in any cell."""
        if wanted.matches(wanted.cell_of(row)):
            return True
        if self._flaws.flaw_of(row, width_needed=wanted.index + 1) is None:
            return False
        if any(map(wanted.matches, row.cells)):
            return True
        self.inputs.notice(f"{self.origin} {row.line}: this row is incomplete, and where drops it.")
        return False

    def _fill_rows(self) -> list[Row]:
        """Refuse the flawed rows, and pad the short ones. Returns the short ones, unpadded."""
        width = len(self.titles)
        sound_rows = self._flaws.refuse(self.rows)
        self.rows = [_padded(row, width) for row in sound_rows]
        return [row for row in sound_rows if len(row.cells) < width]

    def _refuse_if_cut_off(self, short_rows: list[Row]) -> None:
        """Refuse the short rows that lack a column which was found only by its content."""
        if short_rows:
            kept_lines = set(self.lines)
            self._flaws.refuse([row for row in short_rows if row.line in kept_lines])


def _is_empty(row: Row) -> bool:
    return all(map(is_blank, row.cells))


def _has_number(row: Row) -> bool:
    return any(readings(as_text(cell)) for cell in row.cells)


def _padded(row: Row, width: int) -> Row:
    """A row with blank cells added, if it has fewer than `width`."""
    missing = width - len(row.cells)
    return Row(row.line, row.cells + [""] * missing) if missing > 0 else row


def distinct_cells(cells: list[Any]) -> list[Any]:
    """The cells that are not blank, each once. A DataFrame's may be lists, which count as text."""
    hashable = (cell if cell.__hash__ else str(cell) for cell in cells)
    return [cell for cell in dict.fromkeys(hashable) if not is_blank(cell)]
