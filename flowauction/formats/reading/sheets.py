"""The rows of a text table or a worksheet, and where their header is."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from typing import Any, NamedTuple

from flowauction.base import limits
from flowauction.base.errors import InputError, at, suggest
from flowauction.formats.reading.dates import Month
from flowauction.formats.reading.files import Archive
from flowauction.formats.reading.text import tidy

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


def heading(cell: object) -> str:
    return re.sub(r"[\s_-]+", "_", tidy(str(cell)).casefold())


def find_header(rows: Sequence[Row], required: Sequence[str]) -> tuple[int, int]:
    """How many of the required columns the likeliest header has, and its place in `rows`."""
    scores = [
        (len({heading(cell) for cell in cells} & set(required)), any(cells), -k)
        for k, (_, cells) in enumerate(rows[:HEADER_WITHIN])
    ]
    found, _, place = max(scores, default=(0, False, 0))
    return found, -place


def text_sheet(name: str, text: str, required: Sequence[str]) -> Sheet:
    if text.lstrip().startswith(("<?xml", "<network", "<html", "<!DOCTYPE", '{"', "{\n")):
        raise InputError(f"{name} is XML, HTML or JSON, not a table. Give a CSV, TSV or xlsx file.")
    with at(name):
        limits.check_size(text.count("\n"), limits.ROWS, "lines")
    stated = re.match(r'"?sep=([^"\n])', text, re.IGNORECASE)

    def merit(delimiter: str) -> tuple[int, int]:
        top = text[:100_000].split("\n")[:HEADER_WITHIN]
        rows = [(0, next(csv.reader([line], delimiter=delimiter), [])) for line in top]
        found, place = find_header(rows, required)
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


def workbook_sheet(
    name: str, data: bytes, required: Sequence[str], role: str, chosen: str | None
) -> Sheet:
    """The sheet chosen, or else the one named for its role, or the only one with the columns."""
    if not Archive(name, data).members("workbook.xml"):
        raise InputError(f"{name} is a zip archive, but no xlsx workbook. Give CSV, TSV or xlsx.")
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )

            def rows(title: str, most: int) -> list[Row]:
                sheets: list[Any] = [values[title], formulas[title]]
                for sheet in sheets:
                    sheet.reset_dimensions()  # some writers state them wrongly
                pairs = islice(zip(*(sheet.iter_rows() for sheet in sheets), strict=True), most)
                return [(k, list(map(_cell, *pair))) for k, pair in enumerate(pairs, 1)]

            titles = [sheet.title for sheet in values.worksheets]
            fitting = [title for title in titles if heading(title) == heading(chosen or role)]
            if chosen and not fitting:
                raise InputError(f'{name} has no sheet "{chosen}". {suggest(chosen, titles)}')
            if not fitting:
                merit = {t: find_header(rows(t, HEADER_WITHIN), required)[0] for t in titles}
                fitting = [title for title in titles if merit[title] == max(merit.values())]
            if len(fitting) > 1:
                raise InputError(
                    f"{name}: the {role} could be on any of the sheets {', '.join(fitting)}. "
                    f'Name one, as in {role} = {{ file = "{name}", sheet = "{fitting[0]}" }}.'
                )
            found = rows(fitting[0], limits.ROWS + 1)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again.") from None
    with at(name):
        limits.check_size(len(found), limits.ROWS, "rows")
    return Sheet(f"{name}, sheet {fitting[0]}", found, None)


class Padded(int):
    """A whole number that its cell shows with leading zeros, such as 007."""

    width = 0

    def __str__(self) -> str:
        return f"{int(self):0{self.width}d}"


def _cell(cell: Any, source: Any) -> Any:
    if cell.value is None:
        # A formula that yields empty text is stored with the type "str".
        if source.data_type == "f" and cell.data_type != "str":
            return Unreadable("a formula that was never worked out. Open and save the workbook")
        return ""
    if cell.data_type == "e":
        return Unreadable(f"the error {cell.value}. Mend the formula")
    if cell.data_type == "d":
        if not isinstance(cell.value, date):
            return Unreadable("a time. Format the cell as text and type it again")
        shown = re.sub(r'\[.*?\]|".*?"', "", cell.number_format.lower())
        if cell.value.day == 1 and "d" not in shown and "m" in shown:
            return Month(cell.value.year, cell.value.month)
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        padded = Padded(cell.value)
        padded.width = len(cell.number_format)
        return padded
    return cell.value
