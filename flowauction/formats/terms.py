"""The terms of a table's rows, as first and last gas days."""

import math
import re
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.formats.gas_days import MIDNIGHT, ONE_DAY, GasDays
from flowauction.formats.reading.cells import Cells
from flowauction.formats.reading.dates.days import Moment
from flowauction.formats.term_cells import TermCells, Written
from flowauction.scenario.timeline import days_in_words

LAST_CENTURY_FROM = 2069
"""A start with a year of two digits that would fall in this year or later is 100 years earlier."""
NO_END = date(2099, 12, 31)
"""31.12.99 is how many systems write that a term has no end."""
EARLIEST_LIKELY_START, EARLIEST_LIKELY_END = date(1970, 1, 1), date(2000, 1, 1)
_CALENDAR = date(1, 1, 3), date(9999, 12, 29)
"""Beyond these days, a time of day could fall outside the calendar in another zone."""


class Ends(NamedTuple):
    """A row's start and end. None is open-ended."""

    start: Moment | None
    end: Moment | None


def sold_terms(table: Cells, gas_days: GasDays) -> tuple[Floats, Floats] | None:
    """Each row's first and last gas day as ordinals, with ±∞ for a blank; None without any date.

    A row for part of a day is refused.
    """
    return _WholeDays(table, gas_days).terms()


def outage_terms(table: Cells, gas_days: GasDays) -> tuple[Floats, Floats] | None:
    """The same for outages, which count for every gas day that they touch."""
    return _TouchedDays(table, gas_days).terms()


class _WholeDays:
    """Reads terms that have to be whole gas days. Rows that are written alike are read once."""

    def __init__(self, table: Cells, gas_days: GasDays) -> None:
        self.table, self.gas_days = table, gas_days
        self.end_is_exclusive = bool(re.search(r"\bex[ck]l", table.title("end").casefold()))
        self.midnight_ends_term = True
        """Whether an end at a midnight with a zone is the first moment after the term."""
        self.told: set[str] = set()

    def terms(self) -> tuple[Floats, Floats] | None:
        table = self.table
        if not any(column in table for column in ("start", "end", "term")):
            return None
        cells = TermCells(table)
        if cells.dates.problem:
            table.problems.add(f"{table.name}: {cells.dates.problem}")
        ends: dict[tuple[Written, Written], Ends] = {}
        days: dict[tuple[Written, Written], tuple[float, float]] = {}
        for row, written in enumerate(cells.rows):
            if written not in ends:
                with table.problems.catch(table.place(row)):
                    ends[written] = Ends(*map(cells.moment, written))
        self.midnight_ends_term = not _last_days_shown(list(ends.values()))
        for row, written in enumerate(cells.rows):
            if written in ends and written not in days:
                with table.problems.catch(table.place(row)):
                    days[written] = self._term(row, written, ends[written])
        found = np.array([days.get(written, (-np.inf, np.inf)) for written in cells.rows])
        return (found[:, 0], found[:, 1]) if np.isfinite(found).any() else None

    def _term(self, row: int, written: tuple[Written, Written], ends: Ends) -> tuple[float, float]:
        start, end = ends = self._in_their_century(row, ends)
        first, last = self._first_and_last(row, ends)
        if start and end and first and last and last < first:
            relation = "as it starts" if end.last == start.first else "before it starts"
            hint = ", with a year of four digits" if last < EARLIEST_LIKELY_END else ""
            raise InputError(
                f"it ends ({end.last}) {relation} ({start.first}). Correct one of them{hint}."
            )
        term = first.toordinal() if first else -math.inf, last.toordinal() if last else math.inf
        if (first and first < EARLIEST_LIKELY_START) or (last and last < EARLIEST_LIKELY_END):
            self._tell(
                row,
                "old",
                f"its term, {days_in_words(*term)}, lies in a past century. A spreadsheet does "
                "that to a year of two digits: if it is wrong, type all four digits.",
            )
        for cell, moment in zip(written, ends, strict=True):
            if moment and moment.by_convention:
                days = days_in_words(moment.first.toordinal(), moment.last.toordinal())
                spelling = re.sub(r"[\d\W]|(?<=^...).*(?=\d\d$)", "", str(cell.day).casefold())
                kind = "month" if (moment.last - moment.first).days < 31 else spelling
                self._tell(row, kind, f'"{cell.day}" is read as {days}.')
        return term

    def _in_their_century(self, row: int, ends: Ends) -> Ends:
        """01.10.98 is in 1998 as a start. An end stays in this century, unless its start moves."""
        start, end = ends
        if not (start and start.short_year and start.first.year >= LAST_CENTURY_FROM):
            return ends
        start = _a_century_earlier(start)
        if end and end.short_year and end.last.year >= LAST_CENTURY_FROM and end.last != NO_END:
            end = _a_century_earlier(end)
        words = f"the start has a year of two digits, and is read as {start.first}."
        self._tell(row, "century", f"{words} If that is wrong, write all four digits.")
        return Ends(start, end)

    def _first_and_last(self, row: int, ends: Ends) -> tuple[date | None, date | None]:
        start, end = self._instants(ends)
        starts_of_days = [t for t in (start, end) if t and t.time() != MIDNIGHT]
        if starts_of_days and (notice := self.gas_days.check_whole(starts_of_days)):
            self._tell(row, "UTC", notice)
        first = start.date() if start else ends.start and ends.start.first
        return first, self._last_day(row, ends, end)

    def _instants(self, ends: Ends) -> tuple[datetime | None, datetime | None]:
        """The start and the end by the local clock, where they have a time of day.

        An end at 05:59 is the last moment before 06:00. A midnight stays where it is written.
        """
        start, end = (moment.instant if moment else None for moment in ends)
        start, end = (
            t if t and _CALENDAR[0] < t.date() < _CALENDAR[1] else None for t in (start, end)
        )
        if end and end.minute == 59:
            end = end.replace(second=0) + timedelta(minutes=1)
        start, end = (
            t and (t if t.time() == MIDNIGHT else self.gas_days.local(t)) for t in (start, end)
        )
        return start, end

    def _last_day(self, row: int, ends: Ends, instant: datetime | None) -> date | None:
        """A term's last day. `instant` is its end by the local clock, if that has a time."""
        end = ends.end
        if end is None:
            return None
        is_written_midnight = end.instant == instant and instant and instant.date() == end.last
        if instant and not (is_written_midnight and end.instant and end.instant.time() == MIDNIGHT):
            return instant.date() - ONE_DAY
        if self.end_is_exclusive:
            return max(end.first, _CALENDAR[0]) - ONE_DAY
        if instant and instant.tzinfo:
            meaning = (
                "first moment after the term" if self.midnight_ends_term else "term's last day"
            )
            self._tell(row, "midnight", f"an end at midnight with a zone is read as the {meaning}.")
            return end.last - ONE_DAY if self.midnight_ends_term else end.last
        if instant and _is_first_to_first(ends):
            self._tell(
                row,
                "midnight",
                f"an end at midnight is a plain date, so {end.last} is the term's last day. If "
                "the term ends as that day begins, give the day before.",
            )
        return end.last

    def _tell(self, row: int, kind: str, notice: str) -> None:
        """A notice at the first row that it holds for."""
        if kind not in self.told:
            self.told.add(kind)
            self.table.inputs.notice(f"{self.table.place(row)}: {notice}")


class _TouchedDays(_WholeDays):
    """Reads terms that round outwards to whole gas days."""

    def _first_and_last(self, row: int, ends: Ends) -> tuple[date | None, date | None]:
        start, end = self._instants(ends)
        if all(t is None or t.time() == MIDNIGHT for t in (start, end)):
            return super()._first_and_last(row, ends)
        # Beside another time of day, a midnight is an instant too.
        start, end = (t and self.gas_days.local(t) for t in (start, end))
        if start and end and _as_utc(end) <= _as_utc(start):
            raise InputError(
                f"it ends ({end:%Y-%m-%d %H:%M}) before it starts ({start:%Y-%m-%d %H:%M}), or as "
                "it starts. Correct one of them."
            )
        touched = self.gas_days.touched(start, end)
        if touched.notice:
            self._tell(row, "gas day", touched.notice)
        first = touched.first or (ends.start and ends.start.first)
        last = touched.last or self._last_day(row, ends, None)
        # A spreadsheet's midnight looks like a plain date, but the small hours are the day before.
        if first and last and end and end.date() == first:
            first = min(first, last)
        return first, last


def _as_utc(instant: datetime) -> datetime:
    return instant.replace(tzinfo=None) - (instant.utcoffset() or timedelta(0))


def _a_century_earlier(moment: Moment) -> Moment:
    year = moment.first.year - 100
    day = moment.first.replace(year=year)
    return Moment(day, day, moment.instant and moment.instant.replace(year=year))


def _is_first_to_first(ends: Ends) -> bool:
    start, end = ends
    return bool(start and end and start.first.day == end.last.day == 1 and start.first < end.last)


def _last_days_shown(rows: list[Ends]) -> bool:
    """Whether the ends that are midnights with a zone are plainly last days, such as 31 October."""
    shown = False
    for start, end in rows:
        if start and end and end.instant and end.instant.tzinfo and end.instant.time() == MIDNIGHT:
            if _is_first_to_first(Ends(start, end)):
                return False
            ends_a_month = end.last == date.max or (end.last + ONE_DAY).day == 1
            shown |= start.first == end.last or (start.first.day == 1 and ends_a_month)
    return shown
