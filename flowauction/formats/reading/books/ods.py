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
_DURATION = re.compile(r"PT(?P<hours>\d+)H(?P<minutes>\d+)M(?P<seconds>[\d.]+)S")


def ods_book(parts: Iterable[Element]) -> Book:
    """`parts` are the document's XML files: its content, and its styles if they stand apart."""
    elements = [element for part in parts for element in part.iter()]
    styles = _Styles(elements)
    sheets = [sheet for e in elements if e.tag == "spreadsheet" for sheet in e.findall("table")]
    grids = {sheet.get("name", ""): _grid(sheet, styles) for sheet in sheets}
    return book_of(grids, {sheet.get("name", "") for sheet in sheets if styles.hides(sheet)})


class _Styles:
    """The styles of a document, by their names."""

    def __init__(self, elements: list[Element]) -> None:
        self.styles = {e.get("name"): e for e in elements if e.tag == "style"}
        self.formats = {e.get("name"): e for e in elements if e.tag.endswith("-style")}

    def hides(self, sheet: Element) -> bool:
        style = self.styles.get(sheet.get("style-name"))
        return style is not None and style.find("table-properties[@display='false']") is not None

    def number_format(self, style_name: str | None) -> Element | None:
        """The format of a cell's style, or of its parents. Of several, that for numbers above 0."""
        seen = set()
        while style_name in self.styles and style_name not in seen:
            seen.add(style_name)
            style = self.styles[style_name]
            found = self.formats.get(style.get("data-style-name", ""))
            if found is not None:
                first_case = found.find("map")
                name = None if first_case is None else first_case.get("apply-style-name")
                return self.formats.get(name or "", found)
            style_name = style.get("parent-style-name")
        return None


def _grid(sheet: Element, styles: _Styles) -> Grid:
    grid, column_styles = Grid(), list[str | None]()
    for column in sheet.iter("table-column"):
        for _ in range(min(_repeats(column, "columns"), MOST_COLUMNS - len(column_styles))):
            if column.get("visibility") in _HIDDEN:
                grid.hidden_columns.add(len(column_styles))
            column_styles.append(column.get("default-cell-style-name"))
    index = 0
    for row in sheet.iter("table-row"):
        cells: list[object] = []
        for column_index, cell in _filled_cells(row):
            default = column_styles[column_index] if column_index < len(column_styles) else None
            style = cell.get("style-name") or row.get("default-cell-style-name") or default
            cells += [""] * (column_index - len(cells))
            cells.append(_cell(cell, styles.number_format(style)))
            spanned = int(cell.get("number-rows-spanned", 1))
            if spanned > 1:
                grid.merges.append(Merge(column_index, index, index + spanned - 1))
        repeats = _repeats(row, "rows")
        if cells:  # the empty rows at the end are repeated a million times
            limits.check_size(index + repeats, limits.ROWS, "rows")
            grid.rows += [[] for _ in range(index - len(grid.rows))]
            grid.rows += [list(cells) for _ in range(repeats)]
            if row.get("visibility") in _HIDDEN:
                grid.hidden_rows.update(range(index, index + repeats))
        index += repeats
    return grid


def _repeats(element: Element, what: str) -> int:
    return int(element.get(f"number-{what}-repeated", 1))


def _filled_cells(row: Element) -> Iterator[tuple[int, Element]]:
    """The cells of a row that show something, each with its column."""
    column = 0
    for cell in row:
        repeats = _repeats(cell, "columns")
        is_filled = "value-type" in cell.attrib or "formula" in cell.attrib or _text(cell)
        if cell.tag == "table-cell" and is_filled:
            yield from ((k, cell) for k in range(column, min(column + repeats, MOST_COLUMNS)))
        column += repeats


def _text(cell: Element) -> str:
    return "\n".join(map(_paragraph, cell.findall("p")))


def _paragraph(element: Element) -> str:
    text = element.text or ""
    for child in element:
        if child.tag in ("s", "tab", "line-break"):
            text += " " * min(int(child.get("c", 1)), 100)
        text += _paragraph(child) + (child.tail or "")
    return text


def _cell(cell: Element, number_format: Element | None) -> object:
    parts = [] if number_format is None else list(number_format)
    if cell.get("value-type") == "error":
        return error_cell(_text(cell))
    if "date-value" in cell.attrib:
        stored = datetime.fromisoformat(cell.attrib["date-value"])
        shown = {part.tag for part in parts} or {"day", "month", "year"}
        return shown_date(stored, "day" in shown, "month" in shown, "year" in shown)
    if duration := _DURATION.fullmatch(cell.get("time-value", "")):
        return shown_duration(timedelta(**{k: float(v) for k, v in duration.groupdict().items()}))
    if "boolean-value" in cell.attrib:
        return cell.attrib["boolean-value"] == "true"
    if "value" in cell.attrib and cell.get("value-type") != "string":
        return _number(cell, parts)
    if "formula" in cell.attrib and "value-type" not in cell.attrib and cell.find("p") is None:
        return NEVER_WORKED_OUT
    return _text(cell) or cell.get("string-value", "")


def _number(cell: Element, format_parts: list[Element]) -> object:
    value = float(cell.attrib["value"])
    if cell.get("value-type") == "percentage":
        return Labelled(value, 100 * value, "%")
    before, after, digits = "", "", None
    for part in format_parts:
        text = (part.text or "") if part.tag in ("text", "currency-symbol") else ""
        if part.tag in _NUMBERS:
            digits = part
        elif digits is None:
            before += text
        else:
            after += text
    look = {} if digits is None else digits.attrib
    label = label_of(before, after) or cell.get("currency", "")
    factor = float(look.get("display-factor", 1))
    if label or factor != 1:
        return Labelled(value, value / factor, label)
    width = int(look.get("min-integer-digits", 1))
    return padded(value, width) if width > 1 else value
