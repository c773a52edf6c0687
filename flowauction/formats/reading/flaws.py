"""Rows of a text file whose cells may have slipped out of their columns."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from flowauction.formats.reading.sheets import Row
from flowauction.formats.reading.values import is_blank

if TYPE_CHECKING:
    from flowauction.formats.reading.cells import Cells


class Flaws:
    """Finds a table's rows that are too long, too short or badly quoted, and refuses them."""

    def __init__(self, table: Cells) -> None:
        self.table = table
        self.width = len(table.titles)

    def flaw_of(self, row: Row, width_needed: int) -> str | None:
        """Why a row cannot be trusted to have each cell in its column, and the remedy; or None."""
        sheet = self.table.sheet
        if row.line in sheet.damage:
            return sheet.damage[row.line]
        if not sheet.delimiter or len(row.cells) == self.width:
            return None
        counts = f"the row has {len(row.cells)} cells, but the header has {self.width}"
        if not all(map(is_blank, row.cells[self.width :])) or self._has_split_number(row):
            return f'{counts}. Put quotes around a cell that holds "{sheet.delimiter}".'
        if len(row.cells) < width_needed:
            remedy = "Complete or remove the row, or export the file again if it was cut short."
            return f"{counts}. {remedy}"
        return None

    def refuse(self, rows: list[Row]) -> list[Row]:
        """Complain of the rows that are flawed for the columns found so far. Returns the others."""
        table = self.table
        sound = []
        width_needed = max(place.index for place in table.places.values()) + 1
        for row in rows:
            if flaw := self.flaw_of(row, width_needed):
                table.problems.add(f"{table.origin} {row.line}: {flaw}")
            else:
                sound.append(row)
        return sound

    def _has_split_number(self, row: Row) -> bool:
        """Whether a row is longer than others because a comma in a number was taken to part it."""
        if self.table.sheet.delimiter != "," or len(row.cells) <= self._usual_width:
            return False
        neighbours = pairwise(row.cells)
        return any(left.isdecimal() and right[:1].isdecimal() for left, right in neighbours)

    @cached_property
    def _usual_width(self) -> int:
        """The number of cells in the header, or more where all rows end in delimiters."""
        widths = (len(row.cells) for row in self.table.rows)
        return min((width for width in widths if width >= self.width), default=self.width)
