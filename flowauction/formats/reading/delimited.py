"""Tables in text, with commas, semicolons, tabs or bars between their cells."""

import csv
import re

from flowauction.base import limits
from flowauction.base.errors import InputError, at
from flowauction.formats.reading.headers import Header
from flowauction.formats.reading.sheets import HEADER_WITHIN, Row, Sheet, find_header

_DELIMITERS = ";,\t|"
"""Of delimiters that fit a file equally well, the first is taken."""
_SAMPLE_LENGTH = 100_000
"""How many characters are looked at to tell the delimiter."""


def delimited_sheet(name: str, text: str, header: Header) -> Sheet:
    """The rows of a text, split at the delimiter that "sep=" states, or else at the likeliest."""
    with at(name):
        limits.check_size(text.count("\n"), limits.ROWS, "lines")
    stated = re.match(r'"?sep=([^"\n])', text, re.IGNORECASE)
    delimiter = stated[1] if stated else _likeliest_delimiter(text, header)
    return _split(name, text, delimiter)


def _likeliest_delimiter(text: str, header: Header) -> str:
    """The delimiter that gives the best header, and of those the one that gives the widest."""
    top_lines = text[:_SAMPLE_LENGTH].split("\n")[:HEADER_WITHIN]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [
            Row(number, _split_leniently(line, delimiter))
            for number, line in enumerate(top_lines, 1)
        ]
        best = find_header(rows, header)
        # A lone column splits nowhere; its commas are then decimal or thousands marks.
        return best.score, len(rows[best.position].cells)

    return max(_DELIMITERS, key=merit)


def _split(name: str, text: str, delimiter: str) -> Sheet:
    """A text's rows. One with a misplaced quote is marked as damaged, or else refused."""
    # Spaces after a closing quote are stray; anything else there is damage.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    lines = re.findall(r"[^\n]*\n|[^\n]+", text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows = []
    damage = {}
    while reader.line_num < len(lines):
        line = reader.line_num + 1
        try:
            rows.append(Row(line, next(reader)))
        except csv.Error as error:
            damage[line] = (
                f"a quote is out of place or never closed ({error}). Mend it, or export the file "
                "again if it was cut short."
            )
            has_swallowed_other_rows = reader.line_num > line
            if has_swallowed_other_rows or len(lines[line - 1]) > csv.field_size_limit():
                raise InputError(f"{name}, line {line}: {damage[line]}") from None
            rows.append(Row(line, _split_leniently(lines[line - 1], delimiter)))
    return Sheet(name=name, rows=rows, delimiter=delimiter, damage=damage)


def _split_leniently(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter), [])
