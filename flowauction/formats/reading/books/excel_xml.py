"""Excel's XML spreadsheets of 2003, which many programs export under the name .xls."""

from collections.abc import Iterator
from datetime import datetime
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
from flowauction.formats.reading.books.number_formats import shown_value

_NAMED_FORMATS = {"Percent": "0%", "Euro Currency": '0 "€"'}
_DAY_OF_BARE_TIMES = "1899-12-31"
"""The date with which a time of day is stored if it has none."""


def excel_xml_book(workbook: Element) -> Book:
    """The sheets of a workbook, from its root element."""
    formats = _number_formats(workbook)
    sheets = {sheet.get("Name", ""): sheet for sheet in workbook.iter("Worksheet")}
    hidden = {name for name, sheet in sheets.items() if "Hidden" in sheet.findtext("*/Visible", "")}
    return book_of({name: _grid(sheet, formats) for name, sheet in sheets.items()}, hidden)


def _number_formats(workbook: Element) -> dict[str | None, str]:
    """The number format of each style, by the style's id."""
    formats = {}
    for style in workbook.iter("Style"):
        for entry in style.iter("NumberFormat"):
            name = entry.get("Format", "General")
            formats[style.get("ID")] = "d/m/y" if "Date" in name else _NAMED_FORMATS.get(name, name)
    return formats


def _grid(sheet: Element, formats: dict[str | None, str]) -> Grid:
    grid = Grid()
    column_styles: dict[int, str | None] = {}
    for indices, column in _columns(sheet):
        column_styles |= dict.fromkeys(indices, column.get("StyleID"))
        if column.get("Hidden") == "1":
            grid.hidden_columns.update(indices)
    for row in sheet.iterfind("Table/Row"):
        _add_row(grid, row, column_styles, formats)
    return grid


def _columns(sheet: Element) -> Iterator[tuple[range, Element]]:
    """Each element that describes columns, after the indices of those columns."""
    following = 0
    for column in sheet.iterfind("Table/Column"):
        first = _position(column, following)
        following = min(first + int(column.get("Span", 0)) + 1, MOST_COLUMNS)
        yield range(first, following), column


def _add_row(
    grid: Grid, row: Element, column_styles: dict[int, str | None], formats: dict[str | None, str]
) -> None:
    """Add a row to a grid, after any empty rows that the file has left out."""
    index = _position(row, len(grid.rows))
    limits.check_size(index, limits.ROWS, "rows")
    grid.rows += [[] for _ in range(index - len(grid.rows))]
    if row.get("Hidden") == "1":
        grid.hidden_rows.add(index)
    cells: list[object] = []
    for cell in row.iterfind("Cell"):
        column = min(_position(cell, len(cells)), MOST_COLUMNS)
        cells += [""] * (column - len(cells))
        if "MergeDown" in cell.attrib:
            grid.merges.append(Merge(len(cells), index, index + int(cell.attrib["MergeDown"])))
        style = cell.get("StyleID") or row.get("StyleID") or column_styles.get(len(cells))
        cells.append(_cell(cell, formats.get(style, "General")))
        cells += [""] * min(int(cell.get("MergeAcross", 0)), MOST_COLUMNS)
    grid.rows.append(cells)


def _position(element: Element, following: int) -> int:
    """Where a row, column or cell stands, from 0. Without an index it is the `following` one."""
    return int(element.get("Index", following + 1)) - 1


def _cell(cell: Element, number_format: str) -> object:
    """A cell's value, with what its format adds to it."""
    data = cell.find("Data")
    if data is None:
        return NEVER_WORKED_OUT if "Formula" in cell.attrib else ""
    text = "".join(data.itertext())
    kind = data.get("Type")
    if kind == "Error":
        return error_cell(text)
    if kind == "Number" and text.strip():
        return shown_value(float(text), number_format)
    if kind == "DateTime" and text.strip():
        stored = datetime.fromisoformat(text)
        is_bare_time = text.startswith(_DAY_OF_BARE_TIMES)
        return stored.time() if is_bare_time else shown_value(stored, number_format)
    if kind == "Boolean":
        return text == "1"
    return text
