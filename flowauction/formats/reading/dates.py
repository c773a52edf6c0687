"""Dates as people write them."""

import calendar
import re
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from flowauction.base.errors import InputError

DAY_FIRST, MONTH_FIRST = "day_first", "month_first"
ORDERS = {DAY_FIRST: DAY_FIRST, MONTH_FIRST: MONTH_FIRST, "dmy": DAY_FIRST, "mdy": MONTH_FIRST}
_NAMES = (
    "january januar;february februar;march märz mrz;april;may mai;june juni;july juli;august;"
    "september;october oktober;november;december dezember"
)
_MONTHS = {
    name[:size]: number
    for number, names in enumerate(_NAMES.split(";"), 1)
    for name in names.split()
    for size in (3, 4, 9)
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_CLOCK = re.compile(
    r"(?:t|,? +)(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?"
    r" ?(z|utc|gmt|ces?t|[+-]\d\d:?\d\d)?$"
)
_Y, _Y2, _D, _M = r"(?P<y>\d{4})", r"(?P<y>\d{4}|\d\d)", r"(?P<d>\d\d?)", r"(?P<m>\d\d?)"
_NAME, _TH = r"(?P<m>[^\W\d]{3,9})\.?", r"(?:st|nd|rd|th|\.)?"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_Y}[-/.]{_M}[-/.]{_D}",
        r"(?P<y>20\d\d)(?P<m>[01]\d)(?P<d>[0-3]\d)",
        rf"{_D}\. ?{_M}\. ?{_Y2}",
        rf"{_D}{_TH}[-/ ]?{_NAME},?[-/ ]?{_Y2}",
        rf"{_NAME} {_D}{_TH},? {_Y}",
        rf"{_Y}[-/]{_M}",
        rf"{_M}[-/]{_Y}",
        r"(?P<m>\d\d)\.(?P<y>20\d\d)",
        rf"{_NAME}[-/ ]{_Y}",
    )
]
_EITHER_WAY = re.compile(rf"(?P<a>\d\d?)[-/](?P<b>\d\d?)[-/]{_Y2}")
_NEARLY = re.compile(r"\d[-/.]\d\d?[-/.]\d|\bq[1-4]\W*(20)?\d\d\b|\b20\d\d\W*q[1-4]\b")
SERIALS = range(36_526, 73_051)
"""How spreadsheets count the days of this century."""


class Month(NamedTuple):
    """A spreadsheet's date that is shown without its day."""

    year: int
    month: int

    def __str__(self) -> str:
        return f"{self.year}-{self.month:02}"


class Moment(NamedTuple):
    """A day or a whole month, with a time of day that is midnight unless one is given."""

    first: date
    last: date
    clock: time = time()
    zoned: bool = False


def _split(cell: object) -> tuple[str, re.Match[str] | None]:
    whole = isinstance(cell, float) and cell.is_integer()
    text = " ".join(str(int(cell) if whole else cell).lower().split())  # type: ignore[call-overload]
    text = _WEEKDAY.sub("", re.sub("[‐-―−]", "-", text))
    clock = _CLOCK.search(text)
    return (text[: clock.start()] if clock else text), clock


def is_serial(cell: object) -> bool:
    return (
        bool(re.fullmatch(r"\d{5}([.,]\d+)?", text := _split(cell)[0])) and int(text[:5]) in SERIALS
    )


def looks_like_a_date(cell: object) -> bool:
    text = _split(cell)[0]
    found = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if found and (found["m"].isdigit() or found["m"] in _MONTHS):
        return True
    month_and_number = re.fullmatch(r"(\w+)\W+\d+", text)
    named = month_and_number and month_and_number[1] in _MONTHS
    return bool(named or _NEARLY.search(text) or is_serial(cell) or isinstance(cell, date))


def order_shown(cell: object) -> str | None:
    """For a date like 25/10/2027, which number has to be the day."""
    if found := _EITHER_WAY.fullmatch(_split(cell)[0]):
        a, b = int(found["a"]), int(found["b"])
        return DAY_FIRST if b <= 12 < a else MONTH_FIRST if a <= 12 < b else None
    return None


def read_date(cell: object, order: str | None) -> Moment:
    """An `InputError` holds the words that follow the cell's own text."""
    if isinstance(cell, datetime):
        return Moment(cell.date(), cell.date(), cell.time(), cell.tzinfo is not None)
    text, clock = _split(cell)
    if is_serial(cell):
        minutes = round(float(text.replace(",", ".")) * 1440)
        return read_date(datetime(1899, 12, 30) + timedelta(minutes=minutes), order)
    parts = _parts(text, order)
    year = int(parts["y"]) + 2000 * (len(parts["y"]) == 2)
    month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.get(parts["m"], 0)
    try:
        first = date(year, month, int(parts.get("d", 1)))
        last = first if "d" in parts else first.replace(day=calendar.monthrange(year, month)[1])
        if not clock:
            return Moment(first, last)
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        return Moment(first, last, time(hour, int(clock[2]), int(clock[3] or 0)), bool(clock[5]))
    except ValueError:
        raise InputError(
            "is not in the calendar. Correct it, or write it like 2027-10-01."
        ) from None


def _parts(text: str, order: str | None) -> dict[str, str]:
    if found := _EITHER_WAY.fullmatch(text):
        a, b = found["a"], found["b"]
        if not order and int(a) != int(b) and min(int(a), int(b)) <= 12:
            raise InputError(
                f"is ambiguous: the day could be {int(a)} or {int(b)}. Set date_order = "
                f'"{DAY_FIRST}" or "{MONTH_FIRST}" in the scenario.'
            )
        return (
            {"y": found["y"], "d": a, "m": b}
            if order == DAY_FIRST
            else {"y": found["y"], "d": b, "m": a}
        )
    for form in _FORMS:
        if found := form.fullmatch(text):
            return found.groupdict()
    raise InputError("is not a date. Write it like 2027-10-01, or leave it blank for no limit.")
