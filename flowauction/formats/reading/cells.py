"""Which cells of a sheet are a table: its columns, and the rows that count."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

from flowauction.base.errors import InputError, Problems, at, listing
from flowauction.formats.reading.dates.days import is_date
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.headers import Columns, Fit, Header, Place
from flowauction.formats.reading.sheets import Row, Sheet, find_header
from flowauction.formats.reading.source import Source
from flowauction.formats.reading.stated_units import StatedUnits
from flowauction.formats.reading.text import tidy
from flowauction.formats.reading.titles import split_title
from flowauction.formats.reading.values import is_blank
from flowauction.formats.reading.where import Filter, filtered_column

SAMPLE_ROWS = 20
"""So many rows are looked at to tell a column of dates."""


class Spare(NamedTuple):
    """A column of the file that is none of ours, so far."""

    at: int
    title: str
    cells: list[Any]
    """Those that are not blank, each once."""
    filtered: bool
    """Whether `where` picks rows by it."""

    @property
    def name(self) -> str:
        return split_title(self.title).name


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
        self.rows = [row for row in sheet.rows[position + 1 :] if not all(map(is_blank, row.cells))]
        self.titles = [tidy(str(cell)) for cell in header_row.cells]
        with at(f"{self.origin} {header_row.line}"):
            if header_row.line in sheet.damage:
                raise InputError(sheet.damage[header_row.line])
            self.places = self.header.places(self.titles, self._dated_places())
            self._filtered = {filtered_column(self.titles, name): name for name in source.where}
        self._ignored: set[int] = set()
        self.units = StatedUnits(self)
        self.units.take_row_below_header()
        self._pick_rows()
        self._check_widths()
        for step in columns.steps:
            step(self)
        self.units.claim_columns()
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
        return self._cells_at(self.places[column].at)

    def title(self, column: str) -> str:
        """What the file calls one of our columns; empty if it lacks it."""
        return self.titles[self.places[column].at] if column in self else ""

    def place(self, row: int) -> str:
        """How a message about a row begins."""
        return f"{self.origin} {self.rows[row].line}"

    def complain(self, row: int, problem: str) -> None:
        self.problems.add(f"{self.place(row)}: {problem}")

    def notice(self, text: str) -> None:
        self.inputs.notice(f"{self.name}: {text}")

    def spare_columns(self) -> list[Spare]:
        used = {place.at for place in self.places.values()} | self._ignored
        return [
            Spare(k, title, distinct_cells(self._cells_at(k)), k in self._filtered)
            for k, title in enumerate(self.titles)
            if title and k not in used
        ]

    def is_open(self, column: str) -> bool:
        """Whether one of our columns is still to be found, and no setting says there is none."""
        return column not in self and column not in self.source.columns

    def claim(self, column: str, spare: Spare) -> None:
        """Read a spare column as one of ours."""
        self.places[column] = Place(spare.at, Fit.USUAL_NAME)

    def ignore(self, column: str) -> None:
        """Take one of our columns to be something else, of which a notice has told."""
        self._ignored.add(self.places.pop(column).at)

    def drop_rows(self, rows: Collection[int]) -> None:
        self.rows = [row for k, row in enumerate(self.rows) if k not in rows]

    def advice(self, columns: str) -> str:
        """How to set the `columns` of this table, such as 'end = "..."'."""
        if not self.source.is_file:
            return "rename, add or drop the DataFrame's columns"
        return f"set {self.source.advice(self.columns.role, f'columns = {{ {columns} }}')}"

    def _cells_at(self, place: int) -> list[Any]:
        return [row.cells[place] for row in self.rows]

    def _dated_places(self) -> set[int]:
        sample = self.rows[:SAMPLE_ROWS]
        places = [k for row in sample for k, cell in enumerate(row.cells) if is_date(cell)]
        return {k for k in places if 2 * places.count(k) > len(sample)}

    def _pick_rows(self) -> None:
        for place, name in self._filtered.items():
            wanted = Filter(place, self.source.where[name], self.rows, self.source.date_order)
            with at(self.name):
                picked = [row for row in self.rows if self._is_picked(row, wanted)]
            if not self.problems.found:
                wanted.check_all_found(self.rows, self.name, self.titles[place])
            self.rows = picked

    def _is_picked(self, row: Row, wanted: Filter) -> bool:
        """In a row with cells too many or too few, the wanted value may have shifted."""
        if wanted.matches(wanted.cell_of(row)):
            return True
        if self._flaw(row, width_needed=wanted.at + 1) is None:
            return False
        if any(map(wanted.matches, row.cells)):
            return True
        self.inputs.notice(f"{self.origin} {row.line}: this row is incomplete, and where drops it.")
        return False

    def _check_widths(self) -> None:
        """Refuse the rows that are damaged, and fill the others up to the header's width."""
        width_needed = max(place.at for place in self.places.values()) + 1
        sound = []
        for row in self.rows:
            if flaw := self._flaw(row, width_needed):
                self.problems.add(f"{self.origin} {row.line}: {flaw}")
            else:
                row.cells.extend([""] * (len(self.titles) - len(row.cells)))
                sound.append(row)
        self.rows = sound

    def _flaw(self, row: Row, width_needed: int) -> str | None:
        """Why a line of text cannot be trusted to have each cell in its column, and the remedy."""
        delimiter, width = self.sheet.delimiter, len(self.titles)
        if row.line in self.sheet.damage:
            return self.sheet.damage[row.line]
        if not delimiter or len(row.cells) == width:
            return None
        counts = f"the row has {len(row.cells)} cells, but the header has {width}"
        if not all(map(is_blank, row.cells[width:])):
            return f'{counts}. Put quotes around a cell that holds "{delimiter}".'
        if len(row.cells) < width_needed:
            remedy = "Complete or remove the row, or export the file again if it was cut short."
            return f"{counts}. {remedy}"
        return None

    def _tell_columns(self) -> None:
        renamed = {
            place.at: f'"{self.titles[place.at]}" as {column}'
            for column, place in reversed(self.places.items())
            if place.fit is Fit.USUAL_NAME and self.titles[place.at] != column
        }
        if renamed:
            self.notice(f"reading {', '.join(reversed(renamed.values()))}.")
        unused = [spare.title[:40] for spare in self.spare_columns() if not spare.filtered]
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
        if titles := [
            self.title(c) for c, p in self.places.items() if p.at in sheet.hidden_columns
        ]:
            self.notice(f"these columns are hidden, and are read all the same: {listing(titles)}.")
        if starts := sorted({sheet.merged[line] for line in lines if line in sheet.merged}):
            where = listing(list(map(str, starts)))
            self.notice(f"a merged cell counts in full in each of its rows, from row {where}.")


def distinct_cells(cells: list[Any]) -> list[Any]:
    """The cells that are not blank, each once. A DataFrame's may be lists, which count as text."""
    hashable = (cell if cell.__hash__ else str(cell) for cell in cells)
    return [cell for cell in dict.fromkeys(hashable) if not is_blank(cell)]
