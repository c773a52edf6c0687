"""The terms of a table's rows, as first and last gas days."""

import math
from abc import ABC, abstractmethod
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.formats.gas_days import MIDNIGHT, ONE_DAY, GasDays
from flowauction.formats.reading.cells import Cells
from flowauction.formats.reading.dates.days import Moment
from flowauction.formats.reading.titles import key_of, words_of
from flowauction.formats.term_cells import TermCells, Written
from flowauction.scenario.timeline import days_in_words

LAST_CENTURY_FROM = 2069
"""A start with a year of two digits that would fall in this year or later is 100 years earlier."""
NO_END = date(2099, 12, 31)
"""31.12.99 is how many systems write that a term has no end."""
EARLIEST_LIKELY_START = date(1970, 1, 1)
"""An earlier start gets a notice, as a spreadsheet may have put it in the wrong century."""
EARLIEST_LIKELY_END = date(2000, 1, 1)
"""An earlier end gets that notice too."""
_FIRST_SAFE_DAY = date(1, 1, 3)
_LAST_SAFE_DAY = date(9999, 12, 29)
"""Beyond these two days, a time of day could fall outside the calendar in another zone."""


class Ends(NamedTuple):
    """A row's start and end as they are written. None is open-ended."""

    start: Moment | None
    end: Moment | None


class Days(NamedTuple):
    """A row's first and last gas day. None is open-ended."""

    first: date | None
    last: date | None


def sold_terms(table: Cells, gas_days: GasDays) -> tuple[Floats, Floats] | None:
    """Each row's first and last gas day as ordinals, with ±∞ for a blank; None without any date.

    A row for part of a day is refused.
    """
    return _SoldTerms(table, gas_days).read()


def outage_terms(table: Cells, gas_days: GasDays) -> tuple[Floats, Floats] | None:
    """The first and last gas day that each outage touches, in the form that `sold_terms` gives."""
    return _OutageTerms(table, gas_days).read()


class _Terms(ABC):
    """Reads the terms of one table. Rows that are written alike are read once."""

    def __init__(self, table: Cells, gas_days: GasDays) -> None:
        self.table = table
        self.gas_days = gas_days
        title_words = words_of(table.title("end"))
        self.end_is_exclusive = any(word.startswith(("excl", "exkl")) for word in title_words)
        self.midnight_ends_term = True
        """Whether an end at a midnight with a zone is the first moment after the term."""
        self.topics_told: set[str] = set()

    @abstractmethod
    def days(self, row: int, ends: Ends) -> Days:
        """The first and last gas day of a row with these ends."""

    def read(self) -> tuple[Floats, Floats] | None:
        """Each row's first and last gas day as ordinals; None if the table has no date."""
        table = self.table
        if not any(column in table for column in ("start", "end", "term")):
            return None
        cells = TermCells(table)
        if cells.dates.problem:
            table.problems.add(f"{table.name}: {cells.dates.problem}")
        ends: dict[tuple[Written, Written], Ends] = {}
        for row, written in enumerate(cells.rows):
            if written not in ends:
                with table.problems.catch(table.place(row)):
                    ends[written] = Ends(*cells.moments(*written))
        self.midnight_ends_term = not _gives_last_days(list(ends.values()))
        terms: dict[tuple[Written, Written], tuple[float, float]] = {}
        for row, written in enumerate(cells.rows):
            if written in ends and written not in terms:
                with table.problems.catch(table.place(row)):
                    terms[written] = self._term(row, ends[written])
                    self._tell_conventions(row, written, ends[written])
        ordinals = np.array([terms.get(written, (-np.inf, np.inf)) for written in cells.rows])
        return (ordinals[:, 0], ordinals[:, 1]) if np.isfinite(ordinals).any() else None

    def tell_once(self, row: int, topic: str, notice: str) -> None:
        """Give a notice at the first row that its topic comes up in."""
        if topic not in self.topics_told:
            self.topics_told.add(topic)
            self.table.inputs.notice(f"{self.table.place(row)}: {notice}")

    def local_instants(self, ends: Ends) -> tuple[datetime | None, datetime | None]:
        """The start and the end by the local clock, where they have a time of day.

        An end at 05:59 is the last moment before 06:00. A midnight stays as it is written.
        """
        start, end = map(_instant_of, ends)
        if end and end.minute == 59:
            end = end.replace(second=0) + timedelta(minutes=1)
        return self._local(start), self._local(end)

    def whole_days(self, row: int, ends: Ends) -> Days:
        """The days of a term whose times of day, if it has any, are the starts of gas days."""
        start, end = self.local_instants(ends)
        first = start.date() if start else _first_day(ends)
        if ends.end is None:
            return Days(first, None)
        if end and not _is_written_midnight(ends.end):
            return Days(first, end.date() - ONE_DAY)
        if self.end_is_exclusive:
            return Days(first, max(ends.end.first, _FIRST_SAFE_DAY) - ONE_DAY)
        if end and end.tzinfo:
            return Days(first, self._by_zoned_midnight(row, ends.end.last))
        if end and _is_first_to_first(ends):
            self.tell_once(
                row,
                "midnight",
                f"an end at midnight is a plain date, so {ends.end.last} is the term's last day. "
                "If the term ends as that day begins, give the day before.",
            )
        return Days(first, ends.end.last)

    def _local(self, instant: datetime | None) -> datetime | None:
        """An instant by the local clock, unless it is a midnight."""
        return self.gas_days.local(instant) if instant and instant.time() != MIDNIGHT else instant

    def _by_zoned_midnight(self, row: int, day: date) -> date:
        """The last day of a term whose end is the midnight at which a `day` begins."""
        meaning = "first moment after the term" if self.midnight_ends_term else "term's last day"
        self.tell_once(row, "midnight", f"an end at midnight with a zone is read as the {meaning}.")
        return day - ONE_DAY if self.midnight_ends_term else day

    def _term(self, row: int, written: Ends) -> tuple[float, float]:
        """A row's first and last day as ordinals."""
        ends = self._in_their_century(row, written)
        start, end = ends
        first, last = self.days(row, ends)
        if start and end and first and last and last < first:
            relation = "as it starts" if end.last == start.first else "before it starts"
            hint = ", with a year of four digits" if last < EARLIEST_LIKELY_END else ""
            raise InputError(
                f"it ends ({end.last}) {relation} ({start.first}). Correct one of them{hint}."
            )
        first_ordinal = first.toordinal() if first else -math.inf
        last_ordinal = last.toordinal() if last else math.inf
        if (first and first < EARLIEST_LIKELY_START) or (last and last < EARLIEST_LIKELY_END):
            term = days_in_words(first_ordinal, last_ordinal)
            self.tell_once(
                row,
                "past century",
                f"its term, {term}, lies in a past century. A spreadsheet does "
                "that to a year of two digits: if it is wrong, type all four digits.",
            )
        return first_ordinal, last_ordinal

    def _tell_conventions(self, row: int, written: tuple[Written, Written], ends: Ends) -> None:
        """Say which days a name such as "Winter 27" is read as, once for each kind of name."""
        for cell, moment in zip(written, ends, strict=True):
            if moment and moment.convention:
                days = days_in_words(moment.first.toordinal(), moment.last.toordinal())
                self.tell_once(row, moment.convention, f'"{cell.day}" is read as {days}.')

    def _in_their_century(self, row: int, ends: Ends) -> Ends:
        """Put a start such as 01.10.98 in 1998, and its end too unless that means "no end"."""
        start, end = ends
        if not (start and start.short_year and start.first.year >= LAST_CENTURY_FROM):
            return ends
        start = _a_century_earlier(start)
        if end and end.short_year and end.last.year >= LAST_CENTURY_FROM and end.last != NO_END:
            end = _a_century_earlier(end)
        reading = f"the start has a year of two digits, and is read as {start.first}."
        self.tell_once(row, "short year", f"{reading} If that is wrong, write all four digits.")
        return Ends(start, end)


class _SoldTerms(_Terms):
    """Terms that have to be whole gas days."""

    def days(self, row: int, ends: Ends) -> Days:
        timed = [
            instant
            for instant in self.local_instants(ends)
            if instant and instant.time() != MIDNIGHT
        ]
        if timed:
            starts = self.gas_days.as_starts(timed)
            self.gas_days.observe(starts[0])
            if starts[0].tzinfo != timed[0].tzinfo:
                why = "the times of day move by an hour as the clocks change"
                self.tell_once(row, "UTC", f"{why}, so they are read as UTC.")
        return self.whole_days(row, ends)


class _OutageTerms(_Terms):
    """Terms that round outwards to whole gas days."""

    def days(self, row: int, ends: Ends) -> Days:
        # Beside another time of day, or in another zone, a midnight is an instant like any other.
        start, end = self.local_instants(ends)
        start = self.gas_days.local(start) if start else None
        end = self.gas_days.local(end) if end else None
        if all(instant is None or instant.time() == MIDNIGHT for instant in (start, end)):
            return self.whole_days(row, ends)
        if start and end and _without_offset(end) <= _without_offset(start):
            raise InputError(
                f"it ends ({end:%Y-%m-%d %H:%M}) before it starts ({start:%Y-%m-%d %H:%M}), or as "
                "it starts. Correct one of them."
            )
        touched = self.gas_days.touched(start, end)
        names_gas_day = "gas" in key_of(self.table.title("term"))
        if names_gas_day and start and end and touched.first != _first_day(ends):
            # The small hours of a gas day fall on the next date.
            touched = self.gas_days.touched(start + ONE_DAY, end + ONE_DAY)
        if touched.notice:
            self.tell_once(row, "gas day", touched.notice)
        first = touched.first or _first_day(ends)
        last = touched.last or self.whole_days(row, ends).last
        # A spreadsheet's midnight looks like a plain date, but the small hours are the day before.
        if first and last and end and end.date() == first:
            first = min(first, last)
        return Days(first, last)


def _first_day(ends: Ends) -> date | None:
    return ends.start.first if ends.start else None


def _instant_of(moment: Moment | None) -> datetime | None:
    """A moment's instant, if it has one that is not at the very edge of the calendar."""
    if moment and moment.instant and _FIRST_SAFE_DAY < moment.instant.date() < _LAST_SAFE_DAY:
        return moment.instant
    return None


def _is_written_midnight(moment: Moment) -> bool:
    """Whether its time is 00:00 on the day that it names, and not 24:00 or 23:59."""
    instant = moment.instant
    return instant is not None and (instant.date(), instant.time()) == (moment.last, MIDNIGHT)


def _without_offset(instant: datetime) -> datetime:
    """An instant in UTC, in a form that compares with those that have no zone."""
    return instant.replace(tzinfo=None) - (instant.utcoffset() or timedelta(0))


def _a_century_earlier(moment: Moment) -> Moment:
    year = moment.first.year - 100
    day = moment.first.replace(year=year)
    instant = moment.instant.replace(year=year) if moment.instant else None
    return Moment(first=day, last=day, instant=instant)


def _is_first_to_first(ends: Ends) -> bool:
    """Whether a term runs from the first of a month to the first of a later one."""
    start, end = ends
    return bool(start and end and start.first.day == end.last.day == 1 and start.first < end.last)


def _gives_last_days(rows: list[Ends]) -> bool:
    """Whether the ends that are midnights with a zone are plainly last days, such as 31 October."""
    has_last_day = False
    for start, end in rows:
        if start and end and end.instant and end.instant.tzinfo and _is_written_midnight(end):
            if _is_first_to_first(Ends(start, end)):
                return False
            ends_a_month = end.last == date.max or (end.last + ONE_DAY).day == 1
            if start.first == end.last or (start.first.day == 1 and ends_a_month):
                has_last_day = True
    return has_last_day
