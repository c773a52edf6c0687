"""A scenario's options, which are its plain settings, and the values that each may have."""

from collections.abc import Collection, Mapping

from flowauction.base.errors import InputError, Problems, check_choice
from flowauction.base.numbers import amount, exact
from flowauction.mechanism.prior import weights
from flowauction.mechanism.ties import Ties
from flowauction.rules import RULES

OPTIONS = (
    "alpha",
    "value_basis",
    "reserve_price",
    "routing",
    "pressure",
    "currency",
    "name",
    "rule",
    "ties",
    "clock",
    "time_limit",
    "prior_spread",
    "set_aside",
    "premium",
)
"""Each is both a key of a scenario's file and a field of `Scenario`."""

CHOICES: dict[str, Collection[str]] = {
    "rule": RULES,
    "ties": [ties.value for ties in Ties],
    "value_basis": ("total", "per_unit", "per_unit_day"),
    "routing": ("tree", "shortest", "any"),
    "pressure": ("check", "enforce", "off"),
}
"""The options that are one of a few words."""

WIDEST_SPREAD = 2
"""A larger `prior_spread` is likely to be a percentage."""


def check_options(options: Mapping[str, object]) -> None:
    """Refuse every wrong value among some options. A key that is no option is passed over."""
    problems = Problems()
    for key, value in options.items():
        with problems.catch():
            _check_option(key, value)
    problems.check()


def _check_option(key: str, value: object) -> None:
    if key in CHOICES:
        check_choice(key, value, CHOICES[key])
    elif key == "alpha" and value is not None:
        weights(amount(value, key), None)
    elif key == "clock" and value is not None:
        _check_clock(value)
    elif key == "reserve_price":
        amount(value, key)
    elif key == "time_limit" and amount(value, key) == 0:
        raise InputError("time_limit is 0. Give the seconds that a search may take.")
    elif key == "prior_spread" and amount(value, key) > WIDEST_SPREAD:
        raise InputError(
            f"prior_spread is {value}. Give up to {WIDEST_SPREAD}; 0.15 is about ±15%."
        )
    elif key == "set_aside" and amount(value, key) > 1:
        raise InputError(f"set_aside is {value}. Give a part from 0 to 1, such as 0.2 for 20%.")
    elif key == "premium" and not isinstance(value, bool):
        raise InputError(f"premium is {value!r}. Write true or false, without quotes.")
    elif key in ("currency", "name") and not isinstance(value, str):
        raise InputError(f"{key} is {value!r}. Give it as text, in quotes.")


def _check_clock(clock: object) -> None:
    if not isinstance(clock, Mapping) or set(clock) != {"large_step", "small_step"}:
        raise InputError(
            f"clock is {clock!r}. Write clock = {{ large_step = 1, small_step = 0.25 }}."
        )
    large = exact(amount(clock["large_step"], "large_step"))
    small = exact(amount(clock["small_step"], "small_step"))
    if large == 0 or small == 0 or large % small != 0:
        raise InputError(
            f"the clock's steps are {float(large):g} and {float(small):g}. Give a small_step above "
            "0, and a large_step that is a multiple of it."
        )
