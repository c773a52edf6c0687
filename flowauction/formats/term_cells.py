"""The cells of a table's columns of dates, as moments."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Any, NamedTuple

from flowauction.base.errors import InputError
from flowauction.formats.reading.cells import Cells, distinct_cells
from flowauction.formats.reading.dates.clocks import read_clock
from flowauction.formats.reading.dates.days import Moment, is_date, is_serial
from flowauction.formats.reading.dates.orders import DateReader, order_in_title
from flowauction.formats.reading.dates.periods import months_from
from flowauction.formats.reading.dates.zones import read_zone, zone_in_title
from flowauction.formats.reading.titles import words_of
from flowauction.formats.reading.values import (
    QUOTED_CELL_LENGTH,
    Labelled,
    Unreadable,
    as_text,
    is_blank,
)

_BETWEEN_DATES = re.compile(r" ?(?:[-–—/~]|\.\.+|\b(?:to|until|bis|au)\b) ?", re.IGNORECASE)
_MONTHS_IN = {"month": 1, "monat": 1, "quarter": 3, "quartal": 3, "season": 6, "year": 12}
_LONGEST_RANGE = 100
"""How many characters of a cell are searched for what stands between two dates."""
_TERM_COLUMNS = ("start", "end", "term")


class Written(NamedTuple):
    """One end of a row's term, as the table has it. A cell that it lacks is blank."""

    column: str
    day: Any
    clock: Any = ""
    zone: Any = ""


def split_range(cell: object) -> tuple[object, object]:
    """The start and the end in a text such as "01.10.2027 - 31.10.2027".

    Any other cell is both its own start and its own end.
    """
    if isinstance(cell, str) and not is_date(cell):
        for match in _BETWEEN_DATES.finditer(cell[:_LONGEST_RANGE]):
            start, end = cell[: match.start()], cell[match.end() :]
            if is_date(start) and is_date(end):
                return start, end
    return cell, cell


class TermCells:
    """The cells of a table's terms: `rows` has each start and end, and `moments` reads them."""

    def __init__(self, table: Cells) -> None:
        self.table = table
        self.rows = list(zip(self._written("start"), self._written("end"), strict=True))
        cells = distinct_cells([end.day for row in self.rows for end in row])
        titles = " ".join(map(table.title, _TERM_COLUMNS))
        self.dates = DateReader(cells, table.source.date_order or order_in_title(titles))
        for notice in self.dates.notices:
            table.notice(notice)
        for column in _TERM_COLUMNS:
            if any(map(is_serial, distinct_cells(table.column(column)))):
                table.notice(f'numbers in "{column}" are read as a spreadsheet\'s dates.')
        self.months_named = _months_in_title(table.title("term"))
        self.zones = {column: self._zone_of(column) for column in _TERM_COLUMNS}

    def moments(self, start: Written, end: Written) -> tuple[Moment | None, Moment | None]:
        """What a row's start and end say; None for a blank."""
        first = self._moment(start)
        last = self._moment(end)
        if start.column == "term" and start.day == end.day and first and last:
            if self.months_named and first.first == first.last:
                period = self._whole_period(first, start, self.months_named)
                return period, period
            return first, _on_the_next_day_if_earlier(last, first, end)
        return first, last

    def _whole_period(self, moment: Moment, written: Written, months: int) -> Moment:
        """The period of so many months that begins on a day, under a title such as "Month"."""
        if moment.first.day != 1 or moment.first.year == date.max.year:
            raise InputError(
                f'"{self.table.title("term")}" is "{written.day}", which is not the first day of '
                'one. Name the period, or give the columns "start" and "end".'
            )
        period = months_from(moment.first.year, moment.first.month, months, convention="its start")
        return Moment(first=period.first, last=period.last, convention=period.convention)

    def _moment(self, written: Written) -> Moment | None:
        """What one end of a term says, with its time of day and its zone; None for a blank."""
        if is_blank(written.day):
            return None
        if isinstance(written.day, Unreadable):
            raise InputError(f"{written.column} is {written.day.why}.")
        try:
            moment = self.dates.read(written.day)
        except InputError as error:
            problem = f'{written.column} "{str(written.day)[:QUOTED_CELL_LENGTH]}" {error}'
            if written.column == "term":
                title = self.table.title("term")
                problem += f' If "{title}" is not the term, {self.table.advice("term = false")}.'
            raise InputError(problem) from None
        instant = moment.instant if is_blank(written.clock) else _at_time(moment.first, written)
        if instant and not instant.tzinfo:
            stated = None if is_blank(written.zone) else read_zone(written.zone, "its time zone")
            instant = instant.replace(tzinfo=stated or self.zones[written.column])
        return moment._replace(instant=instant)

    def _written(self, end: str) -> Iterator[Written]:
        """Each row's start or end, as `end` is "start" or "end"."""
        table = self.table
        column = "term" if "term" in table else end
        days = list(map(_hashable, table.column(column)))
        if column == "term":
            side = ("start", "end").index(end)
            ranges = {cell: split_range(cell) for cell in set(days)}
            days = [ranges[cell][side] for cell in days]
        clocks = map(_hashable, table.column(f"{end}_time"))
        zones = map(_hashable, table.column("time_zone"))
        for day, clock, zone in zip(days, clocks, zones, strict=True):
            yield Written(column=column, day=day, clock=clock, zone=zone)

    def _zone_of(self, column: str) -> tzinfo | None:
        """The zone of the column's times that state none: in its title, or in the settings."""
        title = f"{self.table.title(column)} {self.table.title(f'{column}_time')}"
        words = [word for word in words_of(title) if word not in ("et", "z")]  # too like words
        return zone_in_title(title, words) or self.table.source.times_in


def _months_in_title(title: str) -> int | None:
    """How many months each term has by a title such as "Quarter"; None if it does not say."""
    words = words_of(title)
    if "day" in words:
        return None
    return max((_MONTHS_IN[word] for word in words if word in _MONTHS_IN), default=None)


def _hashable(cell: object) -> object:
    """A cell as it is, or its text if it cannot be hashed or is a number with a label."""
    return cell if cell.__hash__ is not None and not isinstance(cell, Labelled) else as_text(cell)


def _on_the_next_day_if_earlier(end: Moment, start: Moment, written: Written) -> Moment:
    """The end of a term that has one date for both of its times, as from 22:00 to 06:00."""
    if not (start.instant and end.instant) or end.instant.date() > start.instant.date():
        return end
    is_plain_date = end.instant.time() == time(0) and is_blank(written.clock)
    if end.instant.time() > start.instant.time() or is_plain_date or end.last == date.max:
        return end
    return end._replace(instant=end.instant + timedelta(days=1))


def _at_time(day: date, written: Written) -> datetime:
    """A day at the time that a column of its own gives."""
    clock = read_clock(written.clock)
    if clock is None:
        raise InputError(
            f'the time of its {written.column}, "{str(written.clock)[:QUOTED_CELL_LENGTH]}", is no '
            "time of day. Write it like 06:00."
        )
    return clock.on(min(day, date.max - timedelta(days=1)))
