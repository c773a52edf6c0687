"""Which cells of a sheet are a table: its columns, and the rows that count."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flowauction.base.errors import InputError, Problems, at, listing
from flowauction.formats.reading.dates.days import is_date
from flowauction.formats.reading.dates.orders import order_in_title
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.flaws import Flaws
from flowauction.formats.reading.headers import Columns, Fit, Header, Place
from flowauction.formats.reading.numerals import readings
from flowauction.formats.reading.sheets import Row, Sheet, find_header
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.stated_units import StatedUnits
from flowauction.formats.reading.text import tidy
from flowauction.formats.reading.titles import split_title
from flowauction.formats.reading.values import as_text, is_blank
from flowauction.formats.reading.where import Filter, filtered_column

SAMPLE_ROWS = 20
"""So many rows are looked at to tell a column of dates."""


@dataclass(frozen=True)
class Unclaimed:
    """A column of the file that is none of ours, so far."""

    index: int
    title: str
    rows: list[Row]
    filtered: bool
    """Whether `where` picks rows by it."""

    @property
    def name(self) -> str:
        """Its title without remarks."""
        return split_title(self.title).name

    @cached_property
    def cells(self) -> list[Any]:
        """Those that are not blank, each once."""
        return distinct_cells([row.cells[self.index] for row in self.rows])


class Cells:
    """A table's cells by column. What is wrong with them gathers in `problems`.

    Rows are picked by `where` before anything else is asked of them.
    """

    def __init__(self, sheet: Sheet, columns: Columns, inputs: Inputs, source: Source) -> None:
        self.sheet, self.columns, self.inputs, self.source = sheet, columns, inputs, source
        self.name, self.origin, self.problems = sheet.name, sheet.origin, Problems()
        if not any(any(row.cells) for row in sheet.rows):
            raise InputError(f"{self.name} is empty. Start it with {','.join(columns.required)}.")
        self.header = Header(columns, source, inputs.measures)
        position = find_header(sheet.rows, self.header).position
        header_row = sheet.rows[position]
        self._check_one_table(position)
        self.rows = [row for row in sheet.rows[position + 1 :] if not _is_empty(row)]
        self.titles = [tidy(str(cell)) for cell in header_row.cells]
        if not sheet.delimiter:  # a sheet's header ends at its last title
            widest = max((len(row.cells) for row in self.rows), default=0)
            self.titles += [""] * (widest - len(self.titles))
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
        self.units.claim_columns()
        self.units.tell_of_those_above(sheet.rows[:position])
        self._refuse_if_cut_off(short_rows)
        self._tell_columns()
        self._tell_layout()

    def __contains__(self, column: str) -> bool:
        return column in self.places

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def lines(self) -> list[int]:
        return [row.line for row in self.rows]

    def column(self, column: str) -> list[Any]:
        """The cells of one of our columns. They are blank if the table lacks it."""
        if column not in self:
            return [""] * len(self)
        return self._cells_at(self.places[column].index)

    def title(self, column: str) -> str:
        """What the file calls one of our columns; empty if it lacks it."""
        return self.titles[self.places[column].index] if column in self else ""

    def place(self, row: int) -> str:
        """How a message about a row begins."""
        return f"{self.origin} {self.rows[row].line}"

    def complain(self, row: int, problem: str) -> None:
        self.problems.add(f"{self.place(row)}: {problem}")

    def notice(self, text: str) -> None:
        self.inputs.notice(f"{self.name}: {text}")

    def unclaimed(self) -> list[Unclaimed]:
        used = {place.index for place in self.places.values()} | self._ignored
        return [
            Unclaimed(index, title, self.rows, filtered=index in self._filtered)
            for index, title in enumerate(self.titles)
            if title and index not in used
        ]

    def untitled(self) -> list[Unclaimed]:
        """The columns that have cells below a blank title, as under one that is merged."""
        used = {place.index for place in self.places.values()}
        blank = [k for k, title in enumerate(self.titles) if not title and k not in used]
        return [Unclaimed(k, f"column {k + 1}", self.rows, filtered=False) for k in blank]

    def is_sought(self, column: str) -> bool:
        """Whether one of our columns is still to be found, and no setting says there is none."""
        return column not in self and column not in self.source.columns

    def claim(self, column: str, found: Unclaimed) -> None:
        """Read a column of the file as one of ours."""
        self.places[column] = Place(found.index, Fit.USUAL_NAME)
        self.titles[found.index] = found.title

    def ignore(self, column: str) -> None:
        """Stop reading one of our columns, and leave it out of the notice of unused ones."""
        self._ignored.add(self.places.pop(column).index)

    def drop_rows(self, rows: Collection[int]) -> None:
        if rows:
            self.rows = [row for k, row in enumerate(self.rows) if k not in rows]

    def advice(self, columns: str) -> str:
        """How to set the `columns` of this table, such as 'end = "..."'."""
        if not self.source.is_file:
            return "rename, add or drop the DataFrame's columns"
        return f"set {self.source.advice(self.columns.role, f'columns = {{ {columns} }}')}"

    def _cells_at(self, index: int) -> list[Any]:
        return [row.cells[index] for row in self.rows]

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
        sample = self.rows[:SAMPLE_ROWS]
        dated = Counter(k for row in sample for k, cell in enumerate(row.cells) if is_date(cell))
        return {index for index, count in dated.items() if 2 * count > len(sample)}

    def _pick_rows(self) -> None:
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
        if self._flaws.of(row, width_needed=wanted.index + 1) is None:
            return False
        if any(map(wanted.matches, row.cells)):
            return True
        self.inputs.notice(f"{self.origin} {row.line}: this row is incomplete, and where drops it.")
        return False

    def _fill_rows(self) -> list[Row]:
        """Refuse the flawed rows, and fill up the short ones. Returns those as they were."""
        width, sound = len(self.titles), self._flaws.refuse(self.rows)
        self.rows = [_filled(row, width) for row in sound]
        return [row for row in sound if len(row.cells) < width]

    def _refuse_if_cut_off(self, short_rows: list[Row]) -> None:
        """Refuse the short rows that lack a column which was found only by its content."""
        if short_rows:
            kept_lines = set(self.lines)
            self._flaws.refuse([row for row in short_rows if row.line in kept_lines])

    def _tell_columns(self) -> None:
        # Backwards, so that a column which serves as two of ours is told as the first of them.
        renamed = {
            place.index: f'"{self.titles[place.index]}" as {column}'
            for column, place in reversed(self.places.items())
            if place.fit in (Fit.USUAL_NAME, Fit.PREFERRED) and self.titles[place.index] != column
        }
        if renamed:
            self.notice(f"reading {', '.join(reversed(renamed.values()))}.")
        unused = [column.title[:40] for column in self.unclaimed() if not column.filtered]
        if unused:
            self.notice(f"these columns are not used: {listing(unused, 40)}.")

    def _tell_layout(self) -> None:
        """Name what counts although the sheet does not show it so."""
        sheet, lines = self.sheet, self.lines
        if hidden := [str(line) for line in lines if line in sheet.hidden_lines]:
            self.notice(
                f"these rows are hidden, and count like the others: {listing(hidden, 20)}. If "
                "they should not, delete them, or pick rows with where."
            )
        titles = [
            self.title(column)
            for column, place in self.places.items()
            if place.index in sheet.hidden_columns
        ]
        if titles:
            self.notice(f"these columns are hidden, and are read all the same: {listing(titles)}.")
        if starts := sorted({sheet.merged[line] for line in lines if line in sheet.merged}):
            where = listing(list(map(str, starts)))
            self.notice(f"a merged cell counts in full in each of its rows, from row {where}.")


def _is_empty(row: Row) -> bool:
    return all(map(is_blank, row.cells))


def _has_number(row: Row) -> bool:
    return any(readings(as_text(cell)) for cell in row.cells)


def _filled(row: Row, width: int) -> Row:
    """A row with blank cells added, if it has fewer than `width`."""
    missing = width - len(row.cells)
    return Row(row.line, [*row.cells, *[""] * missing]) if missing > 0 else row


def distinct_cells(cells: list[Any]) -> list[Any]:
    """The cells that are not blank, each once. A DataFrame's may be lists, which count as text."""
    hashable = (cell if cell.__hash__ else str(cell) for cell in cells)
    return [cell for cell in dict.fromkeys(hashable) if not is_blank(cell)]
