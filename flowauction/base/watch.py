"""Keeping an eye on long work: its time limit, its progress, and Ctrl-C."""

import logging
import math
import time
from typing import Protocol

from flowauction.base.errors import SolverError
from flowauction.base.numbers import show

TIME_LIMIT = 600.0
"""Seconds for one auction's search, and as many for its cross-check, by default."""
EVERY = 5.0
"""Seconds between two notes of progress."""


class OutOfTime(SolverError):
    """Work has reached its time limit."""


class Report(Protocol):
    """What a piece of work can say of itself."""

    def state(self) -> str:
        """How far it has got, as the end of a sentence."""

    def remedy(self) -> str:
        """What would make it smaller, as sentences."""


class Watch:
    """Times one piece of work. The time that goes into compiling the kernel does not count."""

    _interruptions = 0
    _seconds_excused = 0.0

    def __init__(self, what: str, limit: float = math.inf, report: Report | None = None) -> None:
        self.what = what
        self.limit = limit
        self._report = report
        self._began = self._noted = self._now()
        self._interruptions_before = Watch._interruptions

    @classmethod
    def interrupt_all(cls) -> None:
        """Ctrl-C reaches only the main thread. This stops the work under way on the others."""
        cls._interruptions += 1

    @classmethod
    def excuse(cls, seconds: float) -> None:
        """Take some seconds that have just passed off the time of all work under way."""
        cls._seconds_excused += seconds

    def tick(self, state: str = "") -> None:
        """Stop if the time is up or Ctrl-C was pressed, and now and then log the `state`."""
        now = self._now()
        if self._interruptions_before != Watch._interruptions:
            raise KeyboardInterrupt
        if now - self._began >= self.limit:
            raise OutOfTime(self._why_stopped())
        if now - self._noted > EVERY:
            self._noted = now
            state = state or (self._report.state() if self._report else "")
            logging.getLogger("flowauction").warning(
                "%s: %.0f s%s", self.what, now - self._began, f", {state}" if state else ""
            )

    def _why_stopped(self) -> str:
        stopped = f"{self.what} did not finish within the time_limit of {show(self.limit)} s"
        if not self._report:
            return f"{stopped}. Raise time_limit."
        return f"{stopped}: {self._report.state()}. {self._report.remedy()}"

    @staticmethod
    def _now() -> float:
        return time.monotonic() - Watch._seconds_excused
