"""The cells of a table's columns of dates, as moments."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Any, NamedTuple

from flowauction.base.errors import InputError
from flowauction.formats.reading.cells import Cells, distinct_cells
from flowauction.formats.reading.dates.clocks import read_clock
from flowauction.formats.reading.dates.days import (
    DAY_FIRST,
    MONTH_FIRST,
    YEAR_FIRST,
    Moment,
    is_date,
    is_serial,
)
from flowauction.formats.reading.dates.orders import DateReader
from flowauction.formats.reading.dates.zones import read_zone, zone_in_title
from flowauction.formats.reading.titles import words_of
from flowauction.formats.reading.values import Labelled, Unreadable, as_text, is_blank

_BETWEEN_DATES = re.compile(r" ?(?:[-–—/~]|\.\.+|\b(?:to|until|bis|au)\b) ?", re.IGNORECASE)
_ORDERS_IN_TITLES = {
    DAY_FIRST: r"(dd|tt|jj)\Wmm\W(yy|jj|aa)",
    MONTH_FIRST: r"mm\Wdd\Wyy",
    YEAR_FIRST: r"\byy\Wmm\Wdd",
}


class Written(NamedTuple):
    """One end of a row's term, as the table has it. A cell that it lacks is blank."""

    column: str
    day: Any
    clock: Any = ""
    zone: Any = ""


def split_range(cell: object) -> tuple[object, object]:
    """The two ends of a text such as "01.10.2027 - 31.10.2027"; for any other cell, it twice."""
    if isinstance(cell, str) and not is_date(cell):
        for match in _BETWEEN_DATES.finditer(cell[:100]):
            start, end = cell[: match.start()], cell[match.end() :]
            if is_date(start) and is_date(end):
                return start, end
    return cell, cell


class TermCells:
    """`rows` has each row's start and end as written, and `moment` reads one of them."""

    def __init__(self, table: Cells) -> None:
        self.table = table
        self.rows = list(zip(self._written("start"), self._written("end"), strict=True))
        cells = distinct_cells([end.day for row in self.rows for end in row])
        titles = {column: table.title(column) for column in ("start", "end", "term")}
        self.dates = DateReader(cells, table.source.date_order or _order_in(list(titles.values())))
        for notice in self.dates.notices:
            table.notice(notice)
        for column in titles:
            if any(map(is_serial, distinct_cells(table.column(column)))):
                table.notice(f'numbers in "{column}" are read as a spreadsheet\'s dates.')
        self.zones = {column: self._zone_of(column) for column in titles}

    def moment(self, written: Written) -> Moment | None:
        """None for a blank."""
        if is_blank(written.day):
            return None
        if isinstance(written.day, Unreadable):
            raise InputError(f"{written.column} is {written.day.why}.")
        try:
            moment = self.dates.read(written.day)
        except InputError as error:
            raise InputError(f'{written.column} "{str(written.day)[:60]}" {error}') from None
        instant = moment.instant if is_blank(written.clock) else _at_time(moment.first, written)
        if instant and not instant.tzinfo and instant.time() != time(0):
            stated = None if is_blank(written.zone) else read_zone(written.zone, "its time zone")
            instant = instant.replace(tzinfo=stated or self.zones[written.column])
        return moment._replace(instant=instant)

    def _written(self, end: str) -> Iterator[Written]:
        table = self.table
        if "term" in table:
            ranges = {cell: split_range(cell) for cell in set(map(_hashable, table.column("term")))}
            column, which = "term", ("start", "end").index(end)
            days = [ranges[_hashable(cell)][which] for cell in table.column("term")]
        else:
            column, days = end, table.column(end)
        for cells in zip(days, table.column(f"{end}_time"), table.column("time_zone"), strict=True):
            yield Written(column, *map(_hashable, cells))

    def _zone_of(self, column: str) -> tzinfo | None:
        """The zone of the column's times that state none: in its title, or in the settings."""
        title = f"{self.table.title(column)} {self.table.title(f'{column}_time')}"
        words = [word for word in words_of(title) if word not in ("et", "z")]  # too like words
        return zone_in_title(title, words) or self.table.source.times_in


def _hashable(cell: object) -> object:
    return cell if cell.__hash__ is not None and not isinstance(cell, Labelled) else as_text(cell)


def _order_in(titles: list[str]) -> str | None:
    """The order that a title spells out, as in "Start (DD/MM/YYYY)"."""
    text = " ".join(titles).casefold()
    return next((order for order, form in _ORDERS_IN_TITLES.items() if re.search(form, text)), None)


def _at_time(day: date, written: Written) -> datetime:
    """A day at the time that a column of its own gives."""
    clock = read_clock(written.clock)
    if clock is None:
        raise InputError(
            f'the time of its {written.column}, "{str(written.clock)[:60]}", is no time of day. '
            "Write it like 06:00."
        )
    return clock.on(min(day, date.max - timedelta(days=1)))
