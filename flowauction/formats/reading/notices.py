"""Notices of how a table was read, where its user might expect otherwise."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flowauction.base.errors import listing
from flowauction.formats.reading.headers import Fit
from flowauction.formats.reading.titles import QUOTED_TITLE_LENGTH

if TYPE_CHECKING:
    from flowauction.formats.reading.cells import Cells


def tell_of_columns(table: Cells) -> None:
    """Name the columns that are read under another name than their title, and the unused ones."""
    # Backwards, so that a column which is read under two names is told under the first of them.
    renamed = {}
    for column, place in reversed(table.places.items()):
        title = table.titles[place.index]
        if place.fit in (Fit.USUAL_NAME, Fit.PREFERRED) and title != column:
            renamed[place.index] = f'"{title}" as {column}'
    if renamed:
        table.notice(f"reading {', '.join(reversed(renamed.values()))}.")
    unused = [
        column.title[:QUOTED_TITLE_LENGTH] for column in table.unclaimed() if not column.filtered
    ]
    if unused:
        table.notice(f"these columns are not used: {listing(unused, most=40)}.")


def tell_of_layout(table: Cells) -> None:
    """Name the hidden rows, hidden columns and merged cells that count."""
    sheet = table.sheet
    lines = table.lines
    hidden_lines = [str(line) for line in lines if line in sheet.hidden_lines]
    if hidden_lines:
        table.notice(
            f"these rows are hidden, and count like the others: {listing(hidden_lines, most=20)}. "
            "If they should not, delete them, or pick rows with where."
        )
    hidden_titles = [
        table.title(column)
        for column, place in table.places.items()
        if place.index in sheet.hidden_columns
    ]
    if hidden_titles:
        table.notice(
            f"these columns are hidden, and are read all the same: {listing(hidden_titles)}."
        )
    merge_starts = sorted({sheet.merged[line] for line in lines if line in sheet.merged})
    if merge_starts:
        first_rows = listing([str(line) for line in merge_starts])
        table.notice(f"a merged cell counts in full in each of its rows, from row {first_rows}.")
