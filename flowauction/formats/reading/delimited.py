"""Tables in text, with commas, semicolons, tabs or bars between their cells."""

import csv
import re

from flowauction.base import limits
from flowauction.base.errors import InputError, at
from flowauction.formats.reading.headers import Header
from flowauction.formats.reading.sheets import HEADER_WITHIN, Row, Sheet, find_header

_DELIMITERS = ";,\t|"


def delimited_sheet(name: str, text: str, header: Header) -> Sheet:
    with at(name):
        limits.check_size(text.count("\n"), limits.ROWS, "lines")
    stated = re.match(r'"?sep=([^"\n])', text, re.IGNORECASE)
    top_lines = text[:100_000].split("\n")[:HEADER_WITHIN]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [Row(0, _split_leniently(line, delimiter)) for line in top_lines]
        found = find_header(rows, header)
        # A lone column splits nowhere; its commas are then decimal or thousands marks.
        return found.score, len(rows[found.position].cells)

    return _split(name, text, stated[1] if stated else max(_DELIMITERS, key=merit))


def _split(name: str, text: str, delimiter: str) -> Sheet:
    # Spaces after a closing quote are stray; anything else there is damage.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    lines = re.findall(r"[^\n]*\n|[^\n]+", text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, damage = [], {}
    while (line := reader.line_num + 1) <= len(lines):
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
    return Sheet(name, rows, delimiter, damage)


def _split_leniently(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter), [])
