"""The sheet of a workbook that holds a table."""

import io
import re
import warnings
from collections.abc import Callable
from datetime import date, time, timedelta
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from flowauction.base import limits
from flowauction.base.errors import InputError, at, listing, suggest
from flowauction.formats.reading.dates import Month
from flowauction.formats.reading.files import ZIP, Archive, Inputs
from flowauction.formats.reading.headers import Header, heading
from flowauction.formats.reading.sheets import HEADER_WITHIN, Row, Sheet, Unreadable, find_header

_XLS = b"\xd0\xcf\x11\xe0"
_A_TIME = Unreadable("a time. Format the cell as text and type it again")


class _Book(NamedTuple):
    visible: dict[str, bool]
    rows: Callable[[str, int], list[Row]]
    merged: Callable[[str], list[tuple[int, int, int]]]
    """The column, the first row and the last of each merged range, from 0."""


def is_workbook(name: str, data: bytes) -> bool:
    if not data.startswith(ZIP):
        return data.startswith(_XLS)
    archive = Archive(name, data)
    return bool(archive.members("workbook.xml") or archive.members("content.xml"))


def workbook_sheet(
    name: str, data: bytes, header: Header, chosen: str | None, inputs: Inputs
) -> Sheet:
    try:
        with warnings.catch_warnings(action="ignore"):
            xlsx = data.startswith(ZIP) and Archive(name, data).members("workbook.xml")
            book = _xlsx(name, data) if xlsx else _other(name, data, inputs)
            title = _choose(name, book, header, chosen, inputs)
            rows, merged = book.rows(title, limits.ROWS + 1), book.merged(title)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # neither reader has one type of error for a damaged file
        raise InputError(
            f"{name} is a damaged workbook, or a locked one ({error}). Save it again."
        ) from None
    with at(name):
        limits.check_size(len(rows), limits.ROWS, "rows")
    place, top = f"{name}, sheet {title}", find_header(rows, header)[1]
    merged = [(k, first, last) for k, first, last in merged if top < first < min(last, len(rows))]
    for k, first, last in merged:
        for _, cells in rows[first : last + 1]:
            cells += [""] * (k + 1 - len(cells))
            cells[k] = rows[first][1][k]
    if merged:
        where = listing([str(row + 1) for row in sorted({first for _, first, _ in merged})])
        inputs.notice(
            f"{place}: a merged cell counts in full in each of its rows, from row {where}."
        )
    return Sheet(place, rows, None)


def _choose(name: str, book: _Book, header: Header, chosen: str | None, inputs: Inputs) -> str:
    """The sheet chosen, or else the one named for its role, or the only one with the columns."""
    role, titles = header.columns.role, list(book.visible)
    named = [title for title in titles if heading(title) == heading(chosen or role)]
    if chosen and not named:
        raise InputError(f'{name} has no sheet "{chosen}". {suggest(chosen, titles)}')
    fitting = [title for title in named if chosen or book.visible[title]]
    if not fitting:
        scores = {t: find_header(book.rows(t, HEADER_WITHIN), header)[0] for t in titles}
        merit = {t: (scores[t] // 10, book.visible[t], t in named, scores[t]) for t in titles}
        fitting = [title for title in titles if merit[title] == max(merit.values())]
        rivals = [t for t in titles if not book.visible[t] and merit[t][0] == merit[fitting[0]][0]]
        if rivals and len(fitting) == 1:
            inputs.notice(
                f"{name}: {fitting[0]} is read. Hidden sheets that fit: {listing(rivals)}."
            )
    if len(fitting) > 1:
        raise InputError(
            f"{name}: the {role} could be on any of the sheets {', '.join(fitting)}. "
            f'Name one, as in {role} = {{ file = "{name}", sheet = "{fitting[0]}" }}.'
        )
    return fitting[0]


def _xlsx(name: str, data: bytes) -> _Book:
    import openpyxl
    from openpyxl.utils.cell import range_boundaries

    archive = Archive(name, data)
    stale = re.search(
        rb'fullCalcOnLoad="(1|true)"', archive.read(archive.members("workbook.xml")[0])
    )
    values: Any
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
        for only in (True, False)
    )

    def rows(title: str, most: int) -> list[Row]:
        sheets: list[Any] = [values[title], formulas[title]]
        for sheet in sheets:
            sheet.reset_dimensions()  # some writers state them wrongly
        pairs = islice(zip(*(sheet.iter_rows() for sheet in sheets), strict=True), most)
        return [
            (k, list(map(partial(_cell, bool(stale)), *pair))) for k, pair in enumerate(pairs, 1)
        ]

    def merged(title: str) -> list[tuple[int, int, int]]:
        """openpyxl lists them only if it holds the whole workbook in memory."""
        text = archive.read(values[title]._worksheet_path)
        found = re.findall(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', text)
        ranges: list[Any] = [range_boundaries(cells.decode()) for cells in found]
        return [(column - 1, first - 1, last - 1) for column, first, _, last in ranges]

    return _Book({s.title: s.sheet_state == "visible" for s in values.worksheets}, rows, merged)


def _other(name: str, data: bytes, inputs: Inputs) -> _Book:
    """calamine reads an error as a blank, and sees no merged cells in an ods file."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if data.startswith(ZIP):
        archive = Archive(name, data)
        content = archive.read(archive.members("content.xml")[0])
        if re.search(rb'rows-spanned="(?!1")|value-type="error"', content):
            raise InputError(f"{name} has cells merged over rows, or errors. Save it as xlsx.")
    else:
        inputs.notice(f"{name}: in this old format, a cell that shows an error counts as blank.")
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(title: str, most: int) -> list[Row]:
        found = book.get_sheet_by_name(title).to_python(skip_empty_area=False, nrows=most)
        return [
            (k, [_A_TIME if isinstance(cell, time | timedelta) else cell for cell in cells])
            for k, cells in enumerate(found, 1)
        ]

    def merged(title: str) -> list[tuple[int, int, int]]:
        ranges = book.get_sheet_by_name(title).merged_cell_ranges or []
        return [(column, first, last) for (first, column), (last, _) in ranges]

    visible = {s.name: s.visible == SheetVisibleEnum.Visible for s in book.sheets_metadata}
    return _Book(visible, rows, merged)


class Padded(int):
    """A whole number that its cell shows with leading zeros, such as 007."""

    width = 0

    def __str__(self) -> str:
        return f"{int(self):0{self.width}d}"


def _cell(stale: bool, cell: Any, source: Any) -> Any:
    """In a `stale` workbook, the writer has stored 0 for what it could not work out."""
    if cell.value is None or (stale and cell.value == 0 and source.data_type == "f"):
        # A formula that yields empty text is stored with the type "str".
        if source.data_type == "f" and cell.data_type != "str":
            return Unreadable("a formula that was never worked out. Open and save the workbook")
        return ""
    if cell.data_type == "e":
        return Unreadable(f"the error {cell.value}. Mend the formula")
    if cell.data_type == "d":
        if not isinstance(cell.value, date):
            return _A_TIME
        shown = re.sub(r'\[.*?\]|".*?"', "", cell.number_format.lower())
        if cell.value.day == 1 and "d" not in shown and "m" in shown:
            return Month(cell.value.year, cell.value.month)
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        padded = Padded(cell.value)
        padded.width = len(cell.number_format)
        return padded
    if isinstance(cell.value, str):
        return re.sub(r"_x000[9AD]_", "\n", cell.value)
    return cell.value
