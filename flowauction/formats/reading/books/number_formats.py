"""What a number format adds to a cell's value: a unit, a currency, leading zeros, or a month."""

import re
from datetime import date, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from flowauction.formats.reading.values import Labelled, Month, Padded, PartlyShownDate, Unreadable

# A format's pieces: quoted or escaped text, a currency, a colour or condition, padding, the rest.
_PIECE = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<currency>[^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].'
    r"|(?P<code>(?i:general|standard)|[eE][+-]|.)"
)
_MINUTES = re.compile(r"h+\W*m+|m+\W*s+|am/pm")
"""Beside hours or seconds, the code of a month stands for minutes."""
_DIGIT_CODES = "0#?"
_ORNAMENTS = " \xa0+-–()[],.'’"
"""Text in a format that says nothing of the number's unit."""


class Format(NamedTuple):
    """The part of a number format that applies to numbers above 0."""

    codes: str
    """Its placeholders in lower case, such as "#,##0.00" or "mmm-yy"."""
    label: str
    """Its literal text, such as "€" or "MWh/d"."""


@lru_cache(1024)
def parse_format(number_format: str) -> Format:
    """The placeholders and the literal text of one of Excel's number formats."""
    codes = ""
    before = after = ""  # the literal text on either side of the digits
    for piece in _PIECE.finditer(number_format):
        code = piece["code"] or ""
        if code == ";":
            break
        text = piece["quoted"] or piece["escaped"] or piece["currency"] or ""
        if code.isascii() and code not in ("$", " "):
            codes += "0" if code.lower() in ("general", "standard") else code.lower()
        else:
            text += code
        if any(digit in codes for digit in _DIGIT_CODES):
            after += text
        else:
            before += text
    return Format(codes, label_of(before, after))


def label_of(before: str, after: str) -> str:
    """The unit that the texts on either side of a number state together, as in $ 3 /Dth."""
    label = f"{before.strip(_ORNAMENTS)} {after.strip(_ORNAMENTS)}".strip()
    return label + ")" if label.count("(") > label.count(")") else label


def shown_value(value: object, number_format: str) -> object:
    """A cell's value with what its format adds to it."""
    codes, label = parse_format(number_format)
    if isinstance(value, timedelta):
        return shown_duration(value)
    if isinstance(value, date):
        date_codes = _MINUTES.sub("", codes)
        return shown_date(
            value,
            has_day="d" in date_codes,
            has_month="m" in date_codes,
            has_year="y" in date_codes,
        )
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if "%" in codes:
        return Labelled(value, 100 * value, "%")
    # Each comma after the last digit divides what is shown by 1,000.
    trailing_commas = len(codes) - len(codes.rstrip(","))
    if label or trailing_commas:
        return Labelled(value, value / 1000**trailing_commas, label)
    return padded(value, len(codes)) if re.fullmatch("00+", codes) else value


def shown_date(stored: date, has_day: bool, has_month: bool, has_year: bool) -> object:
    """A date as a format with these parts shows it."""
    if has_day:
        return stored if has_year else PartlyShownDate(stored, f"{stored:%d %b}")
    if has_month and stored.day == 1:
        return Month(stored.year, stored.month)
    return PartlyShownDate(stored, f"{stored:%b %Y}") if has_month else stored


def shown_duration(duration: timedelta) -> time | Unreadable:
    """A duration below a day as the time of day that it shows."""
    if not timedelta(0) <= duration < timedelta(days=1):
        return Unreadable("a duration. Format the cell as text and type it again")
    total_minutes, seconds = divmod(int(duration.total_seconds()), 60)
    hours, minutes = divmod(total_minutes, 60)
    return time(hours, minutes, seconds)


def padded(number: float, width: int) -> float:
    """A whole number with the leading zeros that fill a `width`."""
    if number != int(number):
        return number
    with_zeros = Padded(number)
    with_zeros.width = width
    return with_zeros
