"""Writes tables as CSV and xlsx, so that a spreadsheet never takes their text for a formula."""

import io
import re
import zipfile
from collections.abc import Mapping

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_FORMULA_OR_ERROR_STARTS = (*_FORMULA_STARTS, "#")
"""In a workbook, text such as #N/A would be stored as an error."""


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A table as a CSV file, with an apostrophe before any text that looks like a formula."""
    safe = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[column] = [
            f"'{cell}" if _is_text_starting(cell, _FORMULA_STARTS) else cell
            for cell in table[column]
        ]
    text = safe.to_csv(index=False, lineterminator="\n")
    # Without the byte-order mark Excel garbles whatever is not ASCII.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def xlsx_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with a sheet for each table, by name. Text is stored as text, as it was typed."""
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl", datetime_format="YYYY-MM-DD") as writer:
        for name, table in tables.items():
            table.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 1))
            for row in writer.sheets[name].iter_rows():
                for cell in row:
                    if _is_text_starting(cell.value, _FORMULA_OR_ERROR_STARTS):
                        cell.data_type = "s"
                        cell.quotePrefix = True
    return _undated(file)


def _is_text_starting(value: object, starts: tuple[str, ...]) -> bool:
    return isinstance(value, str) and value.startswith(starts)


def _undated(workbook: io.BytesIO) -> bytes:
    """A workbook without the time of its writing, so that the same tables give the same bytes."""
    file = io.BytesIO()
    with zipfile.ZipFile(workbook) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            data = source.read(name)
            if name == "docProps/core.xml":
                data = re.sub(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>", b"", data)
            target.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()
