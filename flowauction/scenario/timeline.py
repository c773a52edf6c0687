"""Time, cut into spans of days that are alike. A day is its ordinal, and an open end is ±∞."""

import math
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flowauction.base import limits
from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import listing


class Outage(NamedTuple):
    id: str
    capacity: float
    start: float
    end: float
    place: str


def iso(day: float) -> str | None:
    return date.fromordinal(int(day)).isoformat() if math.isfinite(day) else None


def as_dates(days: Floats) -> np.ndarray:
    """For a table; an open end is NaT."""
    since = np.where(np.isfinite(days), days - date(1970, 1, 1).toordinal(), np.nan)
    return since.astype("datetime64[D]").astype("datetime64[s]")


def as_days(dates: np.ndarray, blank: float) -> Floats:
    days = dates.astype("datetime64[D]")
    return np.where(np.isnat(days), blank, days.astype(np.int64) + date(1970, 1, 1).toordinal())


@lru_cache(4096)
def days_in_words(start: float, end: float) -> str:
    first, last = iso(start), iso(end)
    if first and last:
        return first if first == last else f"{first} to {last}"
    return f"from {first}" if first else f"up to {last}" if last else "all days"


class Timeline:
    """From the earliest start to the latest end, cut wherever a term starts or ends."""

    def __init__(self, starts: Floats, ends: Floats) -> None:
        self.cuts = np.unique([*starts, *(ends + 1)] or [-np.inf, np.inf])
        limits.check_size(len(self), limits.SPANS, "spans between starts and ends")
        self.start, self.end = self.cuts[:-1], self.cuts[1:] - 1

    def __len__(self) -> int:
        return len(self.cuts) - 1

    @property
    def dated(self) -> bool:
        return bool(np.isfinite(self.cuts).any())

    def spans(self, starts: Floats, ends: Floats) -> tuple[Ints, Ints]:
        """Each term's first span, and the one after its last."""
        return self.cuts.searchsorted(starts), self.cuts.searchsorted(ends + 1)

    def words(self, spans: Sequence[int]) -> str:
        """Some rising spans, with neighbours joined."""
        own = set(spans)
        runs = zip(
            (k for k in spans if k - 1 not in own),
            (k for k in spans if k + 1 not in own),
            strict=True,
        )
        return listing(
            [days_in_words(self.start[first], self.end[last]) for first, last in runs], 3
        )
