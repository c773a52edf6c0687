"""Checks on numbers, and their exact values."""

import math
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Rational, Real

from flowauction.base.errors import InputError
from flowauction.base.limits import LARGEST_NUMBER, SMALLEST_NUMBER

Number = float | Fraction
_NUMBERS = (float, Real, Decimal)  # float first, since the test for Real is slow
LONG_DECIMAL = 10**9
"""A decimal with a larger denominator than this may stand for a simple fraction, such as 1/3."""
SIMPLE_FRACTION = 10**5
"""The largest denominator of a simple fraction."""
EVERYDAY_SMALLEST = 1e-6
EVERYDAY_LARGEST = 1e15
"""Numbers between these two are shown without an exponent."""


def _as_float(value: float | Real | Decimal) -> float:
    """A number as a float. A float32 is taken as the decimal that it shows."""
    return float(str(value) if type(value).__name__ == "float32" else value)


def finite(value: object, what: str) -> float:
    """`value` as a finite float. `what` names it in the `InputError` if it is none."""
    if isinstance(value, bool) or not isinstance(value, _NUMBERS):
        how = "12.5, without quotes" if isinstance(value, str) else "12.5"
        raise InputError(f"{what} is {value!r}, which is not a number. Write it like {how}.")
    try:
        number = _as_float(value)
    except OverflowError:
        number = math.inf
    if not abs(number) <= LARGEST_NUMBER:
        raise InputError(f"{what} is {number:g}. Give a finite number, up to {LARGEST_NUMBER:g}.")
    return number + 0.0


def amount(value: object, what: str) -> float:
    """`value` as a finite float that is not negative."""
    if type(value) is float and SMALLEST_NUMBER <= value <= LARGEST_NUMBER:
        return value
    number = finite(value, what)
    if number < 0:
        raise InputError(f"{what} is negative ({number:g}). Give a number of at least 0.")
    if 0 < number < SMALLEST_NUMBER:
        raise InputError(f"{what} is {number:g}. Give 0, or at least {SMALLEST_NUMBER:g}.")
    return number


def whole(value: object, what: str, least: int) -> int:
    """`value` as a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Rational) or value.denominator != 1:
        raise InputError(f"{what} is {value!r}. Give a whole number of at least {least}.")
    if not least <= int(value.numerator) < 2**63:
        raise InputError(f"{what} is {value}. Give a whole number from {least} to 2^63 − 1.")
    return int(value.numerator)


def exact(value: Number) -> Fraction:
    """The fraction that a number stands for: 0.1 is 1/10, and the float 1/6 is 1/6."""
    if isinstance(value, Fraction):
        return value
    return _exact(_as_float(value))


@lru_cache(4096)
def _exact(number: float) -> Fraction:
    written = Fraction(*Decimal(repr(number)).as_integer_ratio())
    if written.denominator > LONG_DECIMAL:
        simple = written.limit_denominator(SIMPLE_FRACTION)
        if abs(float(simple) - number) <= 4 * math.ulp(number):
            return simple
    return written


def show(number: float, digits: int = 6) -> str:
    """A number for people: thousands separated, never -0, no exponent in everyday ranges."""
    if math.isnan(number):
        return "–"
    if number == 0:
        return "0"
    if not EVERYDAY_SMALLEST <= abs(number) < EVERYDAY_LARGEST:
        return f"{number:.3g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(number))), 2 if digits >= 6 else 0)
    text = f"{number:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def show_money(number: float) -> str:
    """An amount of money with two decimals, and with more only if those would hide it."""
    if number == 0 or 0.1 <= abs(number) < EVERYDAY_LARGEST:
        return f"{number + 0.0:,.2f}"
    return show(number, 3)


def twelve_digits(number: float) -> float:
    """A number without the noise that arithmetic leaves in its last digits."""
    return float(f"{number:.12g}")
