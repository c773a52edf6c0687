"""The table of requests, and earlier bookings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowauction.base import limits
from flowauction.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Requests:
    """Columns, in the order that settles ties. A bid of NaN is blank; None is not given."""

    names: tuple[str, ...]
    sources: tuple[str, ...]
    sinks: tuple[str, ...]
    demands: Floats
    bids: Floats | None
    priors: tuple[str, ...]
    origin: str = "requests, row"
    lines: tuple[int, ...] = ()
    shippers: tuple[str, ...] | None = None
    reserves: Floats | None = None
    """NaN keeps the scenario's."""
    minimums: Floats | None = None
    starts: Floats | None = None
    ends: Floats | None = None
    """The first and last gas day, as ordinals; ±∞ is open-ended."""

    def __post_init__(self) -> None:
        limits.check_size(len(self.names), limits.REQUESTS, "requests")
        for name in ("demands", "bids", "reserves", "minimums", "starts", "ends"):
            if getattr(self, name) is not None:
                column = np.array(getattr(self, name), dtype=float)
                column.flags.writeable = False
                object.__setattr__(self, name, column)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def terms(self) -> tuple[Floats, Floats]:
        if self.starts is None or self.ends is None:
            return np.full(len(self), -np.inf), np.full(len(self), np.inf)
        return self.starts, self.ends

    def place(self, i: int) -> str:
        """How a message about request `i` begins."""
        return f'{self.origin} {self.lines[i] if self.lines else i + 1}: request "{self.names[i]}"'


class Booking(NamedTuple):
    """Capacity that was sold before. `key` tells it from all others; `place` is its origin."""

    key: str
    source: str
    sink: str
    quantity: float
    start: float
    end: float
    place: str


Bookings = tuple[Booking, ...]
NO_REQUESTS = Requests((), (), (), np.zeros(0), np.zeros(0), ())
