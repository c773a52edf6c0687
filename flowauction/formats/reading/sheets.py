"""The rows of a table, and where their header is."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from flowauction.base import limits
from flowauction.base.errors import InputError, at
from flowauction.formats.reading.headers import Header

HEADER_WITHIN = 50
Row = tuple[int, list[Any]]


class Sheet(NamedTuple):
    name: str
    rows: list[Row]
    """Each with its line or row number."""
    delimiter: str | None


class Unreadable(NamedTuple):
    """A cell that holds neither text nor a number."""

    why: str


def find_header(rows: Sequence[Row], header: Header) -> tuple[int, int]:
    """The likeliest header's score, and its place in `rows`."""
    scores = [
        (header.score(cells), any(cells), -k) for k, (_, cells) in enumerate(rows[:HEADER_WITHIN])
    ]
    found, _, place = max(scores, default=(0, False, 0))
    return found, -place


def text_sheet(name: str, text: str, header: Header) -> Sheet:
    if text.lstrip().startswith(("<?xml", "<network", "<html", "<!DOCTYPE", '{"', "{\n")):
        raise InputError(f"{name} is XML, HTML or JSON, not a table. Give a CSV, TSV or xlsx file.")
    with at(name):
        limits.check_size(text.count("\n"), limits.ROWS, "lines")
    stated = re.match(r'"?sep=([^"\n])', text, re.IGNORECASE)

    def merit(delimiter: str) -> tuple[int, int]:
        top = text[:100_000].split("\n")[:HEADER_WITHIN]
        rows = [(0, next(csv.reader([line], delimiter=delimiter), [])) for line in top]
        found, place = find_header(rows, header)
        # A lone column splits nowhere; its commas are then decimal or thousands marks.
        return found, len(rows[place][1])

    delimiter = stated[1] if stated else max(";,\t|", key=merit)
    return Sheet(name, list(_split(name, text, delimiter)), delimiter)


def _split(name: str, text: str, delimiter: str) -> Iterator[Row]:
    # Spaces after a closing quote are stray; anything else there is damage.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, line {line}: a quote is out of place or never closed ({error}). "
            "Mend it, or export the file again if it was cut short."
        ) from None
