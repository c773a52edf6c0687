"""What the reader of each kind of workbook gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flowauction.formats.reading.values import Unreadable

MOST_COLUMNS = 16_384
"""The width of an Excel sheet. Repeated and spanned cells are cut off there."""
NEVER_WORKED_OUT = Unreadable("a formula that was never worked out. Open and save the workbook")


def error_cell(shown: str) -> Unreadable:
    """The value of a cell that shows an error, such as #N/A."""
    return Unreadable(f"the error {shown}. Mend the formula")


class Merge(NamedTuple):
    """A cell that is merged over several rows. Rows and columns count from 0."""

    column: int
    first_row: int
    last_row: int


@dataclass
class Grid:
    """The cells of one sheet from its first row, with "" for a blank. All indices count from 0."""

    rows: list[list[Any]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)


class Book(NamedTuple):
    """A workbook: the titles of its sheets, and a function that reads any one of them."""

    visible: dict[str, bool]
    """Whether each sheet is visible, by its title."""
    grid: Callable[[str, int], Grid]
    """The sheet with a title, to at least so many rows if it has them."""


def book_of(grids: dict[str, Grid], hidden_sheets: set[str]) -> Book:
    """A book whose sheets have all been read."""
    visible = {title: title not in hidden_sheets for title in grids}
    return Book(visible, grid=lambda title, _most_rows: grids[title])
