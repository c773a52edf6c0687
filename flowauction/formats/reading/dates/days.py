"""What one cell says of time: a day, a period, or an instant."""

import re
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from flowauction.base.errors import InputError
from flowauction.formats.reading.dates.clocks import Clock, split_clock
from flowauction.formats.reading.dates.months import month_number
from flowauction.formats.reading.dates.periods import read_period
from flowauction.formats.reading.values import PartlyShownDate, as_text

DAY_FIRST = "day_first"
MONTH_FIRST = "month_first"
YEAR_FIRST = "year_first"
ORDERS = {order: order for order in (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)}
ORDERS |= {"dmy": DAY_FIRST, "mdy": MONTH_FIRST, "ymd": YEAR_FIRST}
"""The order that each value of the setting `date_order` stands for."""
SERIALS = range(36_526, 73_051)
"""The numbers by which spreadsheets store the days from 2000 to 2099."""
_SERIAL_ZERO = datetime(1899, 12, 30)
_LONGEST_DATE = 80
"""How many characters of a cell are read as a date."""

_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so|\w+tag|mittwoch)\.?,? +"
)
_YEAR = r"(?P<year>\d{4})"
_SHORT_OR_FULL_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)"
_MONTH = r"(?P<month>\d\d?)"
_MONTH_NAME = r"(?P<month>[^\W\d_]{3,12})\.?"
_ORDINAL = r"(?:st|nd|rd|th|er|º|°|\.)?"
_GAP = r"(?: de | of |[-/ ])?"
_IN_A_FIXED_ORDER = [
    re.compile(form)
    for form in (
        rf"{_YEAR}[-/.年] ?{_MONTH}[-/.月] ?{_DAY}[.日]?",
        r"(?P<year>20\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
        rf"{_DAY}{_ORDINAL}{_GAP}{_MONTH_NAME},?{_GAP}{_YEAR}(?: [rг]\.?)?",
        rf"{_MONTH_NAME}[-/ ]{_DAY}{_ORDINAL},?[-/ ]{_SHORT_OR_FULL_YEAR}",
        rf"{_YEAR}\.?[-/ ]{_MONTH_NAME}[-/ ]{_DAY}\.?",
    )
]
_THREE_NUMBERS = re.compile(
    r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)[-/.] ?(?P<third>\d{4}|\d\d?)\.?"
)
_NAME_BETWEEN_NUMBERS = re.compile(
    rf"(?P<before>\d\d?){_ORDINAL}{_GAP}{_MONTH_NAME},?{_GAP}(?P<after>\d\d)"
)


class Moment(NamedTuple):
    """The days from `first` to `last` that a cell names; with a time of day, also the `instant`."""

    first: date
    last: date
    instant: datetime | None = None
    short_year: bool = False
    """Whether the year had two digits, and was put in this century."""
    convention: str = ""
    """The kind of period that the cell was read as, such as "winter", if that is debatable."""


class DateParts(NamedTuple):
    """The three numbers of a date such as 01/10/27, whose order has to be known."""

    first: int
    second: int
    third: int
    dotted: bool

    @property
    def order_shown(self) -> str | None:
        """`DAY_FIRST` or `MONTH_FIRST` if only one of the first two can be a month; else None."""
        if self.second <= 12 < self.first:
            return DAY_FIRST
        return MONTH_FIRST if self.first <= 12 < self.second else None


def read_date(cell: object, order: str | None = None) -> Moment:
    """The day, period or instant that a cell names, with its numbers read in an `order`.

    The text of an `InputError` is the end of a sentence that begins with the cell.
    """
    if isinstance(cell, PartlyShownDate):
        return read_date(cell.stored)._replace(convention="partly shown")
    if isinstance(cell, datetime):
        return _from_datetime(cell)
    if is_serial(cell):
        minutes = round(float(as_text(cell).replace(",", ".")) * 24 * 60)
        return _from_datetime(_SERIAL_ZERO + timedelta(minutes=minutes))
    text, clock = _split(cell)
    if period := read_period(text):
        if clock:
            raise InputError("has a time of day, but no day. Write it like 2027-10-01 06:00.")
        return Moment(first=period.first, last=period.last, convention=period.convention)
    year, month, day = _year_month_day(text, order)
    short_year = year < 100
    try:
        named_day = date(year + 2000 if short_year else year, month, day)
        instant = clock.on(named_day) if clock else None
        return Moment(first=named_day, last=named_day, instant=instant, short_year=short_year)
    except (ValueError, OverflowError):
        read_as = f", if read as {order}" if order and numbers_of(cell) else ""
        raise InputError(
            f"is not in the calendar{read_as}. Correct it, or write it like 2027-10-01."
        ) from None


def is_serial(cell: object) -> bool:
    """Whether a cell holds the number by which a spreadsheet stores a date."""
    text = as_text(cell)
    return bool(re.fullmatch(r"\d{5}([.,]\d+)?", text)) and int(text[:5]) in SERIALS


def numbers_of(cell: object) -> DateParts | None:
    """The numbers of a date that is written like 01/10/2027, 01.10.27 or 27-10-01."""
    if not isinstance(cell, str):
        return None
    text, _ = _split(cell)
    match = _THREE_NUMBERS.fullmatch(text)
    return _numbers(match) if match else None


def is_date(cell: object) -> bool:
    """Whether a cell is a date or a period under some order. Of numbers, 20271001 is one."""
    text = as_text(cell)
    is_number = re.fullmatch(r"-?\d*[.,]?\d*", text)
    if is_number and not re.fullmatch(r"\d{8}|\d{12}|\d\d\.20\d\d", text):
        return False
    for order in (DAY_FIRST, MONTH_FIRST):
        try:
            read_date(cell, order)
        except InputError:
            continue
        return True
    return False


def _numbers(match: re.Match[str]) -> DateParts:
    return DateParts(
        first=int(match["first"]),
        second=int(match["second"]),
        third=int(match["third"]),
        dotted=match["mark"] == ".",
    )


def _split(cell: object) -> tuple[str, Clock | None]:
    """A cell's date as text in lower case, without a weekday; and its time of day."""
    text = " ".join(as_text(cell)[:_LONGEST_DATE].lower().split())
    text = re.sub("[‐-―−]", "-", text).replace("’", "'")
    return split_clock(_WEEKDAY.sub("", text))


def _from_datetime(stored: datetime) -> Moment:
    """What a spreadsheet's date and time says. A midnight without a zone is a plain date."""
    day = stored.date()
    if stored.time() == time() and stored.tzinfo is None:
        return Moment(first=day, last=day)
    since_midnight = datetime.combine(date.min, stored.time()) - datetime.min
    try:
        instant = Clock(since_midnight, stored.tzinfo).on(day)
    except OverflowError:
        return Moment(first=date.max, last=date.max)
    return Moment(first=day, last=day, instant=instant)


def _year_month_day(text: str, order: str | None) -> tuple[int, int, int]:
    """The year, month and day in a date's text. They are not checked against the calendar."""
    if match := _THREE_NUMBERS.fullmatch(text):
        if order == YEAR_FIRST or len(match["third"]) > 1:
            return _in_order(_numbers(match), order)
    elif match := _NAME_BETWEEN_NUMBERS.fullmatch(text):
        before = int(match["before"])
        after = int(match["after"])
        if month := month_number(match["month"]):
            return (before, month, after) if order == YEAR_FIRST else (after, month, before)
    for form in _IN_A_FIXED_ORDER:
        if match := form.fullmatch(text):
            name = match["month"]
            month = int(name) if name.isdecimal() else month_number(name)
            if month is not None:
                return int(match["year"]), month, int(match["day"])
    if re.fullmatch(r"20\d\d", text):
        raise InputError(
            f"could be a gas year or a calendar year. Write GY {text}/{int(text) + 1} or "
            f"Cal {text}."
        )
    raise InputError("is not a date. Write it like 2027-10-01, or leave it blank for no limit.")


def _in_order(numbers: DateParts, order: str | None) -> tuple[int, int, int]:
    """Three numbers as year, month and day. Without an `order`, ambiguous ones are refused."""
    first, second, third, _ = numbers
    if order == YEAR_FIRST:
        if third > 99:
            raise InputError(f'ends with its year, but date_order is "{YEAR_FIRST}". Correct one.')
        return first, second, third
    if order is None and first != second and min(first, second) <= 12:
        raise InputError(
            f"is ambiguous: the day could be {first} or {second}. Set date_order = "
            f'"{DAY_FIRST}" or "{MONTH_FIRST}" in the scenario.'
        )
    return (third, second, first) if order == DAY_FIRST else (third, first, second)
