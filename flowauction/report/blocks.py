"""The parts that a report is made of."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from flowauction.formats.reading.files import short_names
from flowauction.report import words
from flowauction.scenario.labels import Labels

_MOST_INPUTS = 12
"""A table of more inputs than this would crowd the first page, and is cut short."""
_INPUTS_IF_CUT = 10
"""A table of inputs that is cut short names so many."""


class Heading(NamedTuple):
    """The title of a section."""

    text: str
    new_page: bool = False


class Facts(NamedTuple):
    """A list in which each row has a name in bold, and a text beside it."""

    rows: list[tuple[str, str]]


class Table(NamedTuple):
    """A table, and the sentence that stands in its place if it has no rows."""

    grid: words.Grid
    if_empty: str = ""


class Picture(NamedTuple):
    """A figure that is not drawn yet, and the name of its file without the ending."""

    name: str
    draw: Callable[[], Axes]


Block = Heading | Facts | Table | Picture | str
"""Any part of a report. A string is a paragraph."""


@dataclass(frozen=True)
class Document:
    """A report's content, before it is written as a PDF or as a folder of figures."""

    title: str
    blocks: list[Block]
    inputs: Mapping[str, str]
    """The hash of each input by its path. These files are never written over."""
    notices: list[str]
    """What the user should be told about the result."""
    failures: tuple[str, ...] = ()
    """The result's checks that did not pass."""


def notes(notices: Iterable[str]) -> list[str]:
    """A paragraph for each notice."""
    return [f"Note: {notice}" for notice in notices]


def requests_tables(grid: words.Grid, if_empty: str = "") -> list[Block]:
    """A table of requests as one block, or as two if the requests have terms.

    Reasons that name days are too long to stand beside the rest, so they follow it.
    """
    header, rows = grid
    if "term" not in header or not rows:
        return [Table(grid, if_empty)]
    without_reasons = header[:-1], [row[:-1] for row in rows]
    reasons = [header[0], header[-1]], [[row[0], row[-1]] for row in rows if row[-1]]
    return [Table(without_reasons), Table(reasons)]


def reserves_section(bidders: pd.DataFrame, labels: Labels) -> list[Block]:
    """The section on the reserves and premiums of some requests, if their table has those."""
    if "reserve_part" not in bidders:
        return []
    return [Heading("Reserve prices and premiums"), Table(words.reserves_table(bidders, labels))]


def inputs_table(hashes: Mapping[str, str]) -> Table:
    """A table of the input files, each with the start of its hash."""
    rows = [[name, digest[:16]] for name, digest in short_names(hashes.items()).items()]
    if len(rows) > _MOST_INPUTS:
        left_out = len(rows) - _INPUTS_IF_CUT
        rows = [*rows[:_INPUTS_IF_CUT], [f"and {left_out:,} more", "see the stored result"]]
    return Table((["input", "SHA-256, first 16 digits"], rows), "It was built without files.")
