"""The requests of an auction, and the bookings that were sold before it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowauction.base import limits
from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError, listing
from flowauction.scenario.timeline import open_terms

_NUMERIC_COLUMNS = ("demands", "bids", "reserves", "minimums", "starts", "ends")
_OPTIONAL_COLUMNS = ("bids", "shippers", "reserves", "minimums", "starts", "ends")


@dataclass(frozen=True, eq=False, repr=False)
class Requests:
    """The table of requests as read-only columns, with rows in the order that settles ties.

    A column is None if the table does not have it.
    """

    names: tuple[str, ...]
    sources: tuple[str, ...]
    sinks: tuple[str, ...]
    demands: Floats
    """In the scenario's unit of flow."""
    bids: Floats | None
    """On the scenario's `value_basis`. A blank bid is NaN."""
    priors: tuple[str, ...]
    """The name of each request's prior, or "" if it has none."""
    origin: str = "requests, row"
    """The words before a line's number in a message."""
    lines: tuple[int, ...] = ()
    """Each request's line in its file. Without these, messages count the requests from 1."""
    shippers: tuple[str, ...] | None = None
    reserves: Floats | None = None
    """Each request's own reserve price, or NaN if the scenario's holds."""
    minimums: Floats | None = None
    """The least that each request takes, if it gets anything."""
    starts: Floats | None = None
    """The first gas day of each term as an ordinal, or −∞."""
    ends: Floats | None = None
    """The last gas day of each term as an ordinal, or ∞."""

    def __post_init__(self) -> None:
        limits.check_size(len(self.names), limits.REQUESTS, "requests")
        for name in _NUMERIC_COLUMNS:
            column = getattr(self, name)
            if column is not None:
                object.__setattr__(self, name, _read_only(column, name))

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        text = f"{len(self):,}"
        if self.names:
            text += f" ({listing(self.names, 3)})"
        columns = [name for name in _OPTIONAL_COLUMNS if getattr(self, name) is not None]
        if columns:
            text += f", with {', '.join(columns)}"
        return f"<Requests: {text}>"

    @property
    def terms(self) -> tuple[Floats, Floats]:
        """Each request's first and last gas day as ordinals, with ±∞ for an open end."""
        if self.starts is None or self.ends is None:
            return open_terms(len(self))
        return self.starts, self.ends

    def place(self, i: int) -> str:
        """The words with which a message about request `i` begins."""
        line = self.lines[i] if self.lines else i + 1
        return f'{self.origin} {line}: request "{self.names[i]}"'


def _read_only(column: Floats, name: str) -> Floats:
    try:
        numbers = np.array(column, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} are not all numbers. Give one for each request.") from None
    numbers.flags.writeable = False
    return numbers


class Booking(NamedTuple):
    """Capacity that was sold before the auction."""

    key: str
    """What tells it from every other booking, also in later results."""
    source: str
    sink: str
    quantity: float
    """In the scenario's unit of flow."""
    start: float
    """The first gas day as an ordinal, or −∞."""
    end: float
    """The last gas day as an ordinal, or ∞."""
    place: str
    """Where it was read, for messages."""


Bookings = tuple[Booking, ...]
NO_REQUESTS = Requests(
    names=(), sources=(), sinks=(), demands=np.zeros(0), bids=np.zeros(0), priors=()
)
