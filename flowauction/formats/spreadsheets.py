"""Tables for spreadsheets, in which text stays text."""

import io
from collections.abc import Mapping

import pandas as pd

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    safe = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[column] = [
            f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA) else cell
            for cell in table[column]
        ]
    text = safe.to_csv(index=False, lineterminator="\n")
    # Without the byte-order mark Excel garbles whatever is not ASCII.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def xlsx_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl", datetime_format="YYYY-MM-DD") as writer:
        for name, table in tables.items():
            table.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 1))
            for row in writer.sheets[name].iter_rows():
                for cell in row:
                    if isinstance(cell.value, str) and cell.value.startswith((*_FORMULA, "#")):
                        cell.data_type, cell.quotePrefix = "s", True
    return file.getvalue()
