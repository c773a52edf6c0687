"""Excel's workbooks before 2007, through xlrd."""

import io
from datetime import timedelta
from typing import Any

from flowauction.formats.reading.books.book import Book, Grid, Merge, error_cell
from flowauction.formats.reading.books.number_formats import shown_value

_SECONDS_A_DAY = 86_400


def xls_book(data: bytes) -> Book:
    """The sheets of an xls file."""
    import xlrd

    # Many exporters write a container that is slightly off, which Excel opens all the same.
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
        logfile=io.StringIO(),
    )

    def grid(title: str, most_rows: int) -> Grid:
        sheet: Any = book.sheet_by_name(title)
        row_count = min(sheet.nrows, most_rows)
        return Grid(
            rows=[[_cell(book, cell) for cell in sheet.row(index)] for index in range(row_count)],
            merges=[Merge(left, top, below - 1) for top, below, left, _ in sheet.merged_cells],
            hidden_rows={index for index, row in sheet.rowinfo_map.items() if row.hidden},
            hidden_columns={index for index, column in sheet.colinfo_map.items() if column.hidden},
        )

    return Book({sheet.name: not sheet.visibility for sheet in book.sheets()}, grid)


def _cell(book: Any, cell: Any) -> object:
    """A cell's value, with what its format adds to it."""
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return cell.value
    value = cell.value
    if cell.ctype == xlrd.XL_CELL_DATE and value < 1:
        value = timedelta(seconds=round(value * _SECONDS_A_DAY))
    elif cell.ctype == xlrd.XL_CELL_DATE:
        try:
            value = xlrd.xldate_as_datetime(value, book.datemode)
        except OverflowError:
            return error_cell("####")
    number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return shown_value(value, getattr(number_format, "format_str", None) or "General")
