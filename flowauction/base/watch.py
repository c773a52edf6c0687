"""Keeping an eye on long work: its time limit, its progress, and Ctrl-C."""

import logging
import math
import time

from flowauction.base.errors import SolverError
from flowauction.base.numbers import show

TIME_LIMIT = 600.0
"""Seconds for one auction's search, unless its scenario says otherwise."""
EVERY = 5.0
"""Seconds between two notes of progress."""


class Watch:
    _interruptions = 0

    def __init__(self, what: str, limit: float = math.inf) -> None:
        self.what, self.limit, self.began = what, limit, time.monotonic()
        self._noted, self._since = self.began, Watch._interruptions

    @classmethod
    def interrupt_all(cls) -> None:
        """Ctrl-C reaches only the main thread. This stops the work under way on the others."""
        cls._interruptions += 1

    def tick(self, state: str = "") -> None:
        now = time.monotonic()
        if self._since != Watch._interruptions:
            raise KeyboardInterrupt
        if now - self.began > self.limit:
            raise SolverError(
                f"{self.what} found no proven optimum within the time_limit of {show(self.limit)} "
                "s. A near one would not be truthful, so there is no result. Raise time_limit, "
                "or use fewer minimums or entry-exit requests."
            )
        if now - self._noted > EVERY:
            self._noted, state = now, f", {state}" if state else ""
            logging.getLogger("flowauction").warning(
                "%s: %.0f s%s", self.what, now - self.began, state
            )
