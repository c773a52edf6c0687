"""The parts that a report is made of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from matplotlib.axes import Axes

from flowauction.formats.reading.files import short_names
from flowauction.report import words


class Heading(NamedTuple):
    text: str
    new_page: bool = False


class Facts(NamedTuple):
    rows: list[tuple[str, str]]


class Table(NamedTuple):
    grid: words.Grid
    if_empty: str = ""


class Picture(NamedTuple):
    name: str
    draw: Callable[[], Axes]


Block = Heading | Facts | Table | Picture | str


@dataclass(frozen=True)
class Document:
    title: str
    blocks: list[Block]
    inputs: Mapping[str, str]
    notices: list[str]
    failures: tuple[str, ...] = ()


def requests_tables(grid: words.Grid, if_empty: str = "") -> list[Block]:
    """Reasons that name days are too long to stand beside the rest, so they follow it."""
    header, rows = grid
    if "term" not in header or not rows:
        return [Table(grid, if_empty)]
    reasons = [[row[0], row[-1]] for row in rows if row[-1]]
    return [
        Table((header[:-1], [row[:-1] for row in rows])),
        Table(([header[0], header[-1]], reasons)),
    ]


def inputs_table(hashes: Mapping[str, str]) -> Table:
    rows = [[name, digest[:16]] for name, digest in short_names(hashes.items()).items()]
    if len(rows) > 12:
        rows[10:] = [[f"and {len(rows) - 10:,} more", "see the stored result"]]
    return Table((["input", "SHA-256, first 16 digits"], rows), "It was built without files.")
