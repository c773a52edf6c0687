"""The table of requests."""

from dataclasses import dataclass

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

    def __post_init__(self) -> None:
        limits.check_size(len(self.names), limits.REQUESTS, "requests")
        for name in ("demands", "bids", "reserves", "minimums"):
            if getattr(self, name) is not None:
                column = np.array(getattr(self, name), dtype=float)
                column.flags.writeable = False
                object.__setattr__(self, name, column)

    def __len__(self) -> int:
        return len(self.names)

    def place(self, i: int) -> str:
        """How a message about request `i` begins."""
        return f'{self.origin} {self.lines[i] if self.lines else i + 1}: request "{self.names[i]}"'


NO_REQUESTS = Requests((), (), (), np.zeros(0), np.zeros(0), ())
