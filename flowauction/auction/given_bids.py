"""Bids as a Python program gives them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.base.limits import LARGEST_NUMBER
from flowauction.base.numbers import amount
from flowauction.mechanism.setting import Setting

GivenBids = Iterable[float | None] | Mapping[str, float | None]
"""All the bids in request order, or some of them by name."""


def read_bids(setting: Setting, given: Any, defaults: Floats | None) -> Floats:
    """A bid for each request, NaN if it abstains. Those left out by name take their `defaults`."""
    if isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex):
        if not given.index.is_unique:
            raise InputError("a bidder has two bids. Give each one bid.")
        given = given.to_dict()
    if given is None or isinstance(given, Mapping):
        return _by_name(setting, given or {}, defaults)
    is_single_number = isinstance(given, np.ndarray) and given.ndim == 0
    if isinstance(given, str) or not isinstance(given, Iterable) or is_single_number:
        raise InputError(
            f"bids is {given!r:.60}. Give a list in request order, or a mapping by name."
        )
    return _in_order(setting.names, given if isinstance(given, np.ndarray) else list(given))


def _by_name(setting: Setting, given: Mapping[str, object], defaults: Floats | None) -> Floats:
    names = setting.names
    by_place = {setting.place(name): bid for name, bid in given.items()}
    if defaults is None and len(by_place) < len(names):
        missing = next(name for i, name in enumerate(names) if i not in by_place)
        raise InputError(
            f'there is no bid for "{missing}". Add the column "bid" to the requests, or '
            'say which it is: requests = { file = "...", columns = { bid = "..." } }.'
        )
    bids = np.zeros(len(names)) if defaults is None else defaults.copy()
    for i, bid in by_place.items():
        bids[i] = _one_bid(bid, names[i])
    return bids


def _in_order(names: tuple[str, ...], given: Any) -> Floats:
    if len(given) != len(names):
        raise InputError(f"{len(given)} bids were given for {len(names)} requests. Give one each.")
    is_numbers = isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "fiu"
    if is_numbers and not ((given < 0) | (given > LARGEST_NUMBER)).any():
        return np.array(given, dtype=float)  # the same as below, but without a loop
    return np.array([_one_bid(bid, name) for bid, name in zip(given, names, strict=True)])


def _one_bid(bid: object, name: str) -> float:
    is_nan = isinstance(bid, float | np.floating) and math.isnan(bid)
    if bid is None or bid is pd.NA or is_nan:
        return math.nan
    return amount(bid, f'the bid of "{name}"')
