"""Checks on the types of the arguments that Python users pass."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from flowauction.base.errors import InputError

_LONGEST_SHOWN = 60
"""The characters of a value that a message quotes. A longer one is named by its type."""


def wrong_type(name: str, value: object, wanted: str) -> InputError:
    """The error for an argument of the wrong type. `wanted` completes the sentence "Give …"."""
    shown = repr(value)
    if len(shown) > _LONGEST_SHOWN or "\n" in shown:
        shown = f"of type {type(value).__name__}"
    return InputError(f"{name} is {shown}. Give {wanted}.")


def as_path(value: object, name: str, wanted: str) -> Path:
    """The argument `name` as a Path. `wanted` says what should be there, as in "a folder"."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str):
        raise wrong_type(name, value, f"the path of {wanted}, as text or a Path")
    return Path(text)


def as_list(values: object, name: str) -> list[Any]:
    """The items of the argument `name`, which may be any iterable but text."""
    is_numpy_scalar = getattr(values, "ndim", None) == 0
    only_seems_a_list = isinstance(values, str | bytes) or is_numpy_scalar
    if only_seems_a_list or not isinstance(values, Iterable):
        raise wrong_type(name, values, "a list, in square brackets")
    return list(values)
