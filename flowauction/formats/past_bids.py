"""The table of past bids, from which a prior can be estimated."""

import math
import re
from collections.abc import Mapping

import numpy as np

from flowauction.base.arrays import Flags, Floats
from flowauction.base.errors import listing
from flowauction.formats import status
from flowauction.formats.priors import SUMMARY_LABEL
from flowauction.formats.reading.books.book import error_cell
from flowauction.formats.reading.cells import Cells
from flowauction.formats.reading.headers import Columns
from flowauction.formats.reading.tables import Table
from flowauction.formats.reading.text import tidy
from flowauction.formats.reading.titles import key_of
from flowauction.formats.reading.values import is_blank

SUM_TOLERANCE = 1e-3
"""The part by which a row of totals may miss the sum, since the cells may be rounded."""
FEWEST_TERMS_OF_A_SURE_SUM = 3
"""A bid may be the sum of two others by chance, but hardly of this many."""
_NO_BID = ("", "na", "nan", "null", "none", "nil", "ka", "nv", "nd", "nobid", "nodata", "missing")
"""The keys of the cells that say there was no bid, such as "N/A", "-" and "k. A."."""
_LAST_ROW_IS_SUM = "the last row is the sum of the others. Remove it, or move it up if it is a bid."


def _drop_rows_without_bid(table: Cells) -> None:
    mark_by_row = {}
    for row, cell in enumerate(table.column("bid")):
        text = "#N/A" if cell == error_cell("#N/A") else cell
        if isinstance(text, str) and not is_blank(text) and key_of(text) in _NO_BID:
            mark_by_row[row] = f'"{tidy(text)}"'
    if mark_by_row:
        marks = listing(dict.fromkeys(mark_by_row.values()))
        table.notice(f"rows with {marks} hold no past bid, and are left out: {len(mark_by_row):,}.")
        table.drop_rows(mark_by_row)


HISTORY = Columns(
    "history",
    required=("bid",),
    numeric=("bid",),
    usual={"bid": "price bid_price preis gebot"},
    by_content=(status.STATUS,),
    steps=(status.drop_called_off, _drop_rows_without_bid),
)


def table_past_bids(table: Table) -> list[float]:
    """The bids of a table, without the blank ones. A row that sums up others is refused."""
    numbers = table.numbers("bid", blank=math.nan)
    bid_by_row = {row: float(bid) for row, bid in enumerate(numbers) if not math.isnan(bid)}
    _refuse_summary_rows(table, bid_by_row)
    table.problems.check()
    return list(bid_by_row.values())


def _refuse_summary_rows(table: Table, bid_by_row: Mapping[int, float]) -> None:
    """Complain of each row that is a total or an average.

    A label such as "Total" may be a shipper's name, so it takes a second sign.
    """
    running_totals = np.append(0.0, np.cumsum(list(bid_by_row.values())))
    for position, (row, bid) in enumerate(bid_by_row.items()):
        texts = [str(cell).strip() for cell in table.rows[row].cells]
        label = _summary_label(texts)
        is_last = position == len(bid_by_row) - 1
        if not label and not is_last:
            continue
        is_sum = _is_sum_of_runs(bid, position, running_totals)
        if label:
            opens_last_row = is_last and label[0] == next(text for text in texts if text)
            if is_sum.any() or label["average"] or opens_last_row:
                table.complain(row, f'the row says "{label[0]}", so it sums up others. Remove it.')
            continue
        is_sum_of_all_above = is_sum[:1].any()
        if is_sum_of_all_above and position >= FEWEST_TERMS_OF_A_SURE_SUM:
            table.complain(row, _LAST_ROW_IS_SUM)
        elif is_sum_of_all_above:
            table.inputs.notice(f"{table.place(row)}: {_LAST_ROW_IS_SUM}")


def _summary_label(texts: list[str]) -> re.Match[str] | None:
    """The first of a row's texts that reads like "Total" or "Average"."""
    for text in texts:
        if label := SUMMARY_LABEL.fullmatch(text):
            return label
    return None


def _is_sum_of_runs(bid: float, position: int, running_totals: Floats) -> Flags:
    """For each run of two or more bids just above or below a bid, whether that bid is its sum.

    The run of all the bids above comes first. `running_totals[k]` is the sum of the first k bids.
    """
    sums_above = running_totals[position] - running_totals[: max(position - 1, 0)]
    sums_below = running_totals[position + 3 :] - running_totals[position + 1]
    sums = np.append(sums_above, sums_below)
    return np.isclose(sums, bid, rtol=SUM_TOLERANCE, atol=0) & (bid > 0)
