"""Excel's XML spreadsheets of 2003, which many programs export under the name .xls."""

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


def excel_xml_book(workbook: Element) -> Book:
    formats = {}
    for style in workbook.iter("Style"):
        for entry in style.iter("NumberFormat"):
            name = entry.get("Format", "General")
            formats[style.get("ID")] = "d/m/y" if "Date" in name else _NAMED_FORMATS.get(name, name)
    sheets = {sheet.get("Name", ""): sheet for sheet in workbook.iter("Worksheet")}
    hidden = {name for name, sheet in sheets.items() if "Hidden" in sheet.findtext("*/Visible", "")}
    return book_of({name: _grid(sheet, formats) for name, sheet in sheets.items()}, hidden)


def _grid(sheet: Element, formats: dict[str | None, str]) -> Grid:
    grid, column_styles, index = Grid(), dict[int, str | None](), 0
    for column in sheet.iterfind("Table/Column"):
        first = _position(column, index)
        index = min(first + int(column.get("Span", 0)) + 1, MOST_COLUMNS)
        column_styles |= dict.fromkeys(range(first, index), column.get("StyleID"))
        if column.get("Hidden") == "1":
            grid.hidden_columns.update(range(first, index))
    for row in sheet.iterfind("Table/Row"):
        index = _position(row, len(grid.rows))
        limits.check_size(index, limits.ROWS, "rows")
        grid.rows += [[] for _ in range(index - len(grid.rows))]
        if row.get("Hidden") == "1":
            grid.hidden_rows.add(index)
        cells: list[object] = []
        for cell in row.iterfind("Cell"):
            cells += [""] * (min(_position(cell, len(cells)), MOST_COLUMNS) - len(cells))
            if "MergeDown" in cell.attrib:
                grid.merges.append(Merge(len(cells), index, index + int(cell.attrib["MergeDown"])))
            style = cell.get("StyleID") or row.get("StyleID") or column_styles.get(len(cells))
            cells.append(_cell(cell, formats.get(style, "General")))
            cells += [""] * min(int(cell.get("MergeAcross", 0)), MOST_COLUMNS)
        grid.rows.append(cells)
    return grid


def _position(element: Element, following: int) -> int:
    """Where a row, column or cell stands, from 0. Without an index it is the `following` one."""
    return int(element.get("Index", following + 1)) - 1


def _cell(cell: Element, number_format: str) -> object:
    data = cell.find("Data")
    if data is None:
        return NEVER_WORKED_OUT if "Formula" in cell.attrib else ""
    text, kind = "".join(data.itertext()), data.get("Type")
    if kind == "Error":
        return error_cell(text)
    if kind == "Number" and text.strip():
        return shown_value(float(text), number_format)
    if kind == "DateTime" and text.strip():
        stored = datetime.fromisoformat(text)
        is_bare_time = text.startswith(_DAY_OF_BARE_TIMES)
        return stored.time() if is_bare_time else shown_value(stored, number_format)
    return text == "1" if kind == "Boolean" else text
