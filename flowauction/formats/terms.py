"""The columns `start` and `end` of a table, as first and last gas days."""

from datetime import time

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.formats.reading.dates import Moment
from flowauction.formats.reading.tables import Table

LATEST_START = time(10)
"""No gas day begins later than this."""


def table_terms(table: Table, optional: bool = False) -> tuple[Floats, Floats] | None:
    """Days as ordinals, with ±∞ for a blank. `optional` columns may hold something else."""
    starts, ends = table.dates(("start", "end"), optional)
    if not any(starts) and not any(ends):
        return None
    days = np.tile([-np.inf, np.inf], (len(table), 1))
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        try:
            days[row] = _term(start, end)
        except InputError as error:
            table.complain(row, str(error))
    return days[:, 0], days[:, 1]


def _term(start: Moment | None, end: Moment | None) -> tuple[float, float]:
    clocks = [moment.clock for moment in (start, end) if moment and moment.clock != time()]
    whole = all(clock <= LATEST_START and not (clock.minute or clock.second) for clock in clocks)
    if start and end and len(clocks) == 2:
        # In UTC a gas day begins an hour earlier in summer.
        summer = start.zoned and end.zoned and abs(clocks[0].hour - clocks[1].hour) == 1
        whole = clocks[0] == clocks[1] or (whole and summer)
    if not whole:
        raise InputError(
            f"the time of day ({' to '.join(f'{clock:%H:%M}' for clock in clocks)}) makes it part "
            "of a day. Only whole gas days are sold: give plain dates, or one time for both ends."
        )
    first = start.first.toordinal() if start else -np.inf
    last = end.last.toordinal() - (end.clock != time()) if end else np.inf
    if start and end and last < first:
        raise InputError(
            f"it ends ({end.last}) "
            f"{'as it starts' if end.last == start.first else 'before it starts'} "
            f"({start.first}). Correct one of them."
        )
    return first, last
