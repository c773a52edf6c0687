"""The rows of a table as its file has them, and where their header is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flowauction.formats.reading.headers import Header

HEADER_WITHIN = 50
"""The header is looked for in so many rows from the top."""


class Row(NamedTuple):
    """One row of a table, as its file has it."""

    line: int
    """Its number in the file or the sheet, from 1."""
    cells: list[Any]


@dataclass(frozen=True)
class Sheet:
    """A table's rows, and what is odd about some of them, which matters only if those are used."""

    name: str
    rows: list[Row]
    delimiter: str | None = None
    damage: Mapping[int, str] = field(default_factory=dict)
    """By line: why a row could not be split into cells for sure, and the remedy."""
    hidden_lines: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    merged: Mapping[int, int] = field(default_factory=dict)
    """For each line that takes a value from a merged cell, the line where that cell begins."""

    @property
    def origin(self) -> str:
        """The words with which a message names a row, up to its number: "bids.csv, line"."""
        return f"{self.name}, {'line' if self.delimiter else 'row'}"


class HeaderFound(NamedTuple):
    """The score of the row that is taken for the header, and its index among the rows."""

    score: int
    position: int


def find_header(rows: Sequence[Row], header: Header) -> HeaderFound:
    """The row that fits the header best. Of equals, it is the first that is not empty."""
    merits = [(header.score(row.cells), any(row.cells)) for row in rows[:HEADER_WITHIN]]
    if not merits:
        return HeaderFound(score=0, position=0)
    position = merits.index(max(merits))
    score, _ = merits[position]
    return HeaderFound(score, position)
