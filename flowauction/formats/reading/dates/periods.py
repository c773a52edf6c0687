"""Months, quarters, seasons and years, by the names that the gas market gives them."""

import calendar
import re
from datetime import date
from typing import NamedTuple

from flowauction.formats.reading.dates.months import month_number

JANUARY = 1
APRIL = 4
OCTOBER = 10

_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_FULL_YEAR = r"(?P<year>\d{4})"
_NEXT_YEAR = r"[-/](?P<next>\d{4}|\d\d)"
_GAP = r"[-/_ .]{0,2}"
_WINTER = r"(?:winter|win|hiver|invierno|inverno)"
_SUMMER = r"(?:summer|sum|sommer|été|verano|estate)"
_GAS_YEAR = r"(?:gy|gas ?year|gwj|gj|gasjahr|gaswirtschaftsjahr|année gazière|anno termico)"

_NUMBERED_MONTHS = (
    rf"{_FULL_YEAR}[-/m](?P<month>\d\d?)",
    rf"(?P<month>\d\d?)[-/]{_FULL_YEAR}",
    r"(?P<month>\d\d)\.(?P<year>20\d\d)",
    r"(?P<year>20\d\d)(?P<month>0[1-9]|1[0-2])",
)
_NAMED_MONTHS = (
    rf"(?P<month>[^\W\d_]{{3,12}}){_GAP}(?:de )?{_YEAR}",
    rf"{_FULL_YEAR}{_GAP}(?P<month>[^\W\d_]{{3,12}})\.?",
)
_QUARTERS = (
    rf"(?:q|quarter ?)(?P<quarter>[1-4]){_GAP}{_YEAR}",
    rf"(?P<quarter>[1-4])(?:q|\. ?quartal|(?:st|nd|rd|th) quarter){_GAP}{_YEAR}",
    rf"{_YEAR}{_GAP}q(?P<quarter>[1-4])",
)


class _LongPeriod(NamedTuple):
    """A kind of season or year."""

    name: str
    first_month: int
    months: int


_LONG_PERIODS = {
    rf"{_WINTER}{_GAP}{_YEAR}(?:{_NEXT_YEAR})?": _LongPeriod("winter", OCTOBER, 6),
    rf"{_SUMMER}{_GAP}{_YEAR}": _LongPeriod("summer", APRIL, 6),
    rf"{_GAS_YEAR}{_GAP}{_YEAR}(?:{_NEXT_YEAR})?": _LongPeriod("gas year", OCTOBER, 12),
    rf"{_FULL_YEAR}{_NEXT_YEAR}": _LongPeriod("gas year", OCTOBER, 12),
    rf"(?:cal|cy|calendar year){_GAP}{_YEAR}": _LongPeriod("calendar year", JANUARY, 12),
}


class Period(NamedTuple):
    """A run of whole months. `convention` names its kind, if others may mean other days by it."""

    first: date
    last: date
    convention: str


def read_period(text: str) -> Period | None:
    """The period that a text in lower case names, if it names one."""
    try:
        return _month(text) or _quarter(text) or _season_or_year(text)
    except ValueError:  # the year 0, or one past 9999
        return None


def _month(text: str) -> Period | None:
    for pattern in _NUMBERED_MONTHS:
        match = re.fullmatch(pattern, text)
        if match and 1 <= int(match["month"]) <= 12:
            return months_from(_year(match), int(match["month"]), 1, convention="")
    for pattern in _NAMED_MONTHS:
        match = re.fullmatch(pattern, text)
        month = month_number(match["month"]) if match else None
        if match and month:
            convention = "short year of a month" if len(match["year"]) == 2 else ""
            return months_from(_year(match), month, 1, convention)
    return None


def _quarter(text: str) -> Period | None:
    for pattern in _QUARTERS:
        if match := re.fullmatch(pattern, text):
            first_month = 3 * int(match["quarter"]) - 2
            return months_from(_year(match), first_month, 3, convention="quarter")
    return None


def _season_or_year(text: str) -> Period | None:
    for pattern, kind in _LONG_PERIODS.items():
        if match := re.fullmatch(pattern, text):
            year = _year(match)
            next_year = match.groupdict().get("next")
            if next_year is None or str(year + 1).endswith(next_year):
                return months_from(year, kind.first_month, kind.months, convention=kind.name)
    return None


def _year(match: re.Match[str]) -> int:
    digits = match["year"]
    return int(digits) if len(digits) == 4 else 2000 + int(digits)


def months_from(year: int, month: int, count: int, convention: str) -> Period:
    """The period of `count` whole months that begins with a `month` of a `year`."""
    years_on, months_after_january = divmod(month - 1 + count - 1, 12)
    last_year = year + years_on
    last_month = months_after_january + 1
    last_day = calendar.monthrange(last_year, last_month)[1]
    return Period(date(year, month, 1), date(last_year, last_month, last_day), convention)
