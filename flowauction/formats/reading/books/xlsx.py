"""Excel's workbooks since 2007, through openpyxl."""

import io
import re
import zipfile
from itertools import islice
from typing import Any

from flowauction.formats.reading.books.book import (
    MOST_COLUMNS,
    NEVER_WORKED_OUT,
    Book,
    Grid,
    Merge,
    error_cell,
)
from flowauction.formats.reading.books.number_formats import shown_value
from flowauction.formats.reading.files import Archive

_STRICT_NAMESPACE = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
_USUAL_NAMESPACE = rb"http://schemas.openxmlformats.org/\1/2006/"
_HIDDEN = rb"""hidden=["'](?:1|true)["']"""


def xlsx_book(archive: Archive) -> Book:
    """The sheets of an xlsx file. Each is read only when it is asked for."""
    import openpyxl

    copy = _plain_copy(archive)
    values: Any = openpyxl.load_workbook(copy, read_only=True, data_only=True, keep_links=False)
    formulas: Any = openpyxl.load_workbook(copy, read_only=True, keep_links=False)
    # Such a workbook's writer has stored 0 for each formula, and left the sums to the spreadsheet.
    workbook_part = archive.read(archive.members("workbook.xml")[0])
    uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', workbook_part))

    def grid(title: str, most_rows: int) -> Grid:
        sheets = values[title], formulas[title]
        for sheet in sheets:
            sheet.reset_dimensions()  # some writers state them wrongly
        row_pairs = islice(zip(*(sheet.iter_rows() for sheet in sheets), strict=True), most_rows)
        # openpyxl gives merged and hidden cells only if it holds the whole workbook in memory. So
        # they are taken from the sheet's XML, for whose path it has no public name.
        sheet_path = values[title]._worksheet_path  # noqa: SLF001
        sheet_grid = _layout(archive.read(sheet_path))
        for row_pair in row_pairs:
            cell_pairs = zip(*row_pair, strict=True)
            sheet_grid.rows.append(
                [_cell(cell, formula, uncalculated) for cell, formula in cell_pairs]
            )
        return sheet_grid

    return Book({sheet.title: sheet.sheet_state == "visible" for sheet in values.worksheets}, grid)


def _plain_copy(archive: Archive) -> io.BytesIO:
    """The workbook in the usual dialect, without the parts that say nothing of its cells' values.

    openpyxl refuses a whole workbook for Strict Open XML, or for one odd fill, font or property.
    """
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for member in archive.members((".xml", ".rels")):
            if member.startswith("docProps/"):
                continue
            data = _STRICT_NAMESPACE.sub(_USUAL_NAMESPACE, archive.read(member))
            if member.endswith("styles.xml"):
                data = _number_formats_only(data)
            elif member.endswith("workbook.xml"):
                data = _without(data, b"definedNames", b"bookViews", b"pivotCaches")
            copy.writestr(member, data)
    return file


def _without(xml: bytes, *tags: bytes) -> bytes:
    """An XML text without the elements that have one of some tags."""
    for tag in tags:
        xml = re.sub(rb"<((?:\w+:)?%s)\b[^>]*(?<!/)>.*?</\1>" % tag, b"", xml, flags=re.DOTALL)
    return xml


def _number_formats_only(styles: bytes) -> bytes:
    """A style sheet that has only the number formats of another."""
    from xml.sax.saxutils import quoteattr

    from defusedxml.ElementTree import fromstring

    sheet = fromstring(styles)
    formats = "".join(
        f'<numFmt numFmtId="{int(entry.attrib["numFmtId"])}" '
        f"formatCode={quoteattr(entry.get('formatCode', 'General'))}/>"
        for entry in sheet.iterfind("{*}numFmts/{*}numFmt")
    )
    cell_styles = "".join(
        f'<xf numFmtId="{int(entry.get("numFmtId", 0))}"/>'
        for entry in sheet.iterfind("{*}cellXfs/{*}xf")
    )
    return (
        '<styleSheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
        f"<numFmts>{formats}</numFmts><cellXfs>{cell_styles}</cellXfs></styleSheet>"
    ).encode()


def _layout(sheet: bytes) -> Grid:
    """A sheet's merged cells and its hidden rows and columns, without its cells."""
    from openpyxl.utils.cell import range_boundaries

    grid = Grid()
    for cells in re.findall(rb"""<(?:\w+:)?mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""", sheet):
        bounds: Any = range_boundaries(cells.decode())
        column, first_row, _, last_row = bounds
        grid.merges.append(Merge(column - 1, first_row - 1, last_row - 1))
    row_number = 0
    for row in re.findall(rb"<(?:\w+:)?row\b[^>]*>", sheet):
        row_number = _attribute(row, b"r") or row_number + 1
        if re.search(_HIDDEN, row):
            grid.hidden_rows.add(row_number - 1)
    for columns in re.findall(rb"<(?:\w+:)?col\b[^>]*>", sheet):
        if re.search(_HIDDEN, columns):
            last = min(_attribute(columns, b"max"), MOST_COLUMNS)
            grid.hidden_columns.update(range(_attribute(columns, b"min") - 1, last))
    return grid


def _attribute(tag: bytes, name: bytes) -> int:
    """A tag's attribute as a whole number, or 0 if it has none."""
    match = re.search(rb"""\s%s=["'](\d+)""" % name, tag)
    return int(match[1]) if match else 0


def _cell(cell: Any, formula: Any, uncalculated: bool) -> object:
    """A cell's value, with what its format adds. `formula` is the same cell with its formula."""
    has_formula = formula.data_type == "f"
    if cell.value is None or (uncalculated and has_formula and cell.value == 0):
        yields_empty_text = cell.data_type == "str"
        return NEVER_WORKED_OUT if has_formula and not yields_empty_text else ""
    if cell.data_type == "e":
        return error_cell(cell.value)
    if isinstance(cell.value, str):
        return re.sub(r"_x000[9AD]_", "\n", cell.value)
    return shown_value(cell.value, cell.number_format)
