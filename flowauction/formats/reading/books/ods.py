"""OpenDocument spreadsheets, zipped or flat."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from flowauction.base import limits
from flowauction.formats.reading.books.book import (
    MOST_COLUMNS,
    NEVER_WORKED_OUT,
    Book,
    Grid,
    Merge,
    book_of,
    error_cell,
)
from flowauction.formats.reading.books.number_formats import (
    label_of,
    padded,
    shown_date,
    shown_duration,
)
from flowauction.formats.reading.values import Labelled

_HIDDEN = ("collapse", "filter")
_NUMBERS = ("number", "scientific-number", "fraction")
_LITERALS = ("text", "currency-symbol")
_DURATION = re.compile(r"PT(?P<hours>\d+)H(?P<minutes>\d+)M(?P<seconds>[\d.]+)S")
_MOST_SPACES = 100
"""A run of spaces is stored as its length, which is cut to this so that it cannot fill memory."""


def ods_book(parts: Iterable[Element]) -> Book:
    """The sheets of a document, from its XML files: its content, and any separate styles."""
    elements = [element for part in parts for element in part.iter()]
    styles = _Styles(elements)
    bodies = [element for element in elements if element.tag == "spreadsheet"]
    sheets = [sheet for body in bodies for sheet in body.findall("table")]
    grids = {sheet.get("name", ""): _grid(sheet, styles) for sheet in sheets}
    return book_of(grids, {sheet.get("name", "") for sheet in sheets if styles.hides(sheet)})


class _Styles:
    """The styles of a document, by their names."""

    def __init__(self, elements: list[Element]) -> None:
        self.styles = {
            element.get("name"): element for element in elements if element.tag == "style"
        }
        self.formats = {
            element.get("name"): element for element in elements if element.tag.endswith("-style")
        }

    def hides(self, sheet: Element) -> bool:
        style = self.styles.get(sheet.get("style-name"))
        return style is not None and style.find("table-properties[@display='false']") is not None

    def number_format(self, style_name: str | None) -> Element | None:
        """The format of a cell's style, or of its parents. Of several, that for numbers above 0."""
        seen = set()
        while style_name in self.styles and style_name not in seen:
            seen.add(style_name)
            style = self.styles[style_name]
            number_format = self.formats.get(style.get("data-style-name", ""))
            if number_format is not None:
                first_case = number_format.find("map")
                name = "" if first_case is None else first_case.get("apply-style-name", "")
                return self.formats.get(name, number_format)
            style_name = style.get("parent-style-name")
        return None


def _grid(sheet: Element, styles: _Styles) -> Grid:
    grid = Grid()
    column_styles: dict[int, str | None] = {}
    for index, column in enumerate(_columns(sheet)):
        column_styles[index] = column.get("default-cell-style-name")
        if column.get("visibility") in _HIDDEN:
            grid.hidden_columns.add(index)
    index = 0
    for row in sheet.iter("table-row"):
        cells, row_spans = _read_row(row, column_styles, styles)
        grid.merges += [Merge(column, index, index + span - 1) for column, span in row_spans]
        repeats = _repeats(row, "rows")
        if cells:  # the empty rows at the end are repeated a million times
            limits.check_size(index + repeats, limits.ROWS, "rows")
            grid.rows += [[] for _ in range(index - len(grid.rows))]
            grid.rows += [list(cells) for _ in range(repeats)]
            if row.get("visibility") in _HIDDEN:
                grid.hidden_rows.update(range(index, index + repeats))
        index += repeats
    return grid


def _columns(sheet: Element) -> list[Element]:
    """For each column of a sheet, the element that describes it."""
    columns: list[Element] = []
    for column in sheet.iter("table-column"):
        columns += [column] * min(_repeats(column, "columns"), MOST_COLUMNS - len(columns))
    return columns


def _read_row(
    row: Element, column_styles: dict[int, str | None], styles: _Styles
) -> tuple[list[object], list[tuple[int, int]]]:
    """A row's values; and for each cell that spans several rows, its column and their number."""
    cells: list[object] = []
    row_spans = []
    row_style = row.get("default-cell-style-name")
    for column, cell in _filled_cells(row):
        style = cell.get("style-name") or row_style or column_styles.get(column)
        cells += [""] * (column - len(cells))
        cells.append(_cell(cell, styles.number_format(style)))
        span = int(cell.get("number-rows-spanned", 1))
        if span > 1:
            row_spans.append((column, span))
    return cells, row_spans


def _repeats(element: Element, what: str) -> int:
    """For how many "rows" or "columns" an element stands."""
    return int(element.get(f"number-{what}-repeated", 1))


def _filled_cells(row: Element) -> Iterator[tuple[int, Element]]:
    """The cells of a row that show something, each with its column."""
    column = 0
    for cell in row:
        repeats = _repeats(cell, "columns")
        is_filled = "value-type" in cell.attrib or "formula" in cell.attrib or _text(cell)
        if cell.tag == "table-cell" and is_filled:
            for index in range(column, min(column + repeats, MOST_COLUMNS)):
                yield index, cell
        column += repeats


def _text(cell: Element) -> str:
    return "\n".join(map(_paragraph, cell.findall("p")))


def _paragraph(element: Element) -> str:
    """The text of a paragraph, with spaces for its tabs and line breaks."""
    text = element.text or ""
    for child in element:
        if child.tag in ("s", "tab", "line-break"):
            text += " " * min(int(child.get("c", 1)), _MOST_SPACES)
        text += _paragraph(child) + (child.tail or "")
    return text


def _cell(cell: Element, number_format: Element | None) -> object:
    """A cell's value, with what its format adds to it."""
    parts = [] if number_format is None else list(number_format)
    if cell.get("value-type") == "error":
        return error_cell(_text(cell))
    if "date-value" in cell.attrib:
        stored = datetime.fromisoformat(cell.attrib["date-value"])
        shown = {part.tag for part in parts} or {"day", "month", "year"}
        return shown_date(
            stored, has_day="day" in shown, has_month="month" in shown, has_year="year" in shown
        )
    if duration := _DURATION.fullmatch(cell.get("time-value", "")):
        hours, minutes, seconds = map(float, duration.groups())
        return shown_duration(timedelta(hours=hours, minutes=minutes, seconds=seconds))
    if "boolean-value" in cell.attrib:
        return cell.attrib["boolean-value"] == "true"
    if "value" in cell.attrib and cell.get("value-type") != "string":
        return _number(cell, parts)
    if "formula" in cell.attrib and "value-type" not in cell.attrib and cell.find("p") is None:
        return NEVER_WORKED_OUT
    return _text(cell) or cell.get("string-value", "")


def _number(cell: Element, format_parts: list[Element]) -> object:
    """A cell's number, with the label, the scale or the leading zeros that its format gives it."""
    value = float(cell.attrib["value"])
    if cell.get("value-type") == "percentage":
        return Labelled(value, 100 * value, "%")
    before = after = ""  # the literal text on either side of the digits
    digits = None
    for part in format_parts:
        if part.tag in _NUMBERS:
            digits = part
        elif part.tag in _LITERALS and digits is None:
            before += part.text or ""
        elif part.tag in _LITERALS:
            after += part.text or ""
    digit_settings = {} if digits is None else digits.attrib
    label = label_of(before, after) or cell.get("currency", "")
    factor = float(digit_settings.get("display-factor", 1))
    if label or factor != 1:
        return Labelled(value, value / factor, label)
    width = int(digit_settings.get("min-integer-digits", 1))
    return padded(value, width) if width > 1 else value
