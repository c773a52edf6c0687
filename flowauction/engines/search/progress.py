"""How far the search for one auction has got, in words for the user."""

import math
from collections import Counter
from typing import NamedTuple

from flowauction.base.watch import Watch
from flowauction.constraints.constraint import Kind

_WHAT_TO_CUT = {
    Kind.MINIMUMS: "minimums. Drop or lower those that are not needed, above all equal ones",
    Kind.LESSER_LOADS: "whether entries or exits are held down. Sell fewer different terms at "
    "once, such as the years before the months, or sell some requests point to point",
}


class State(NamedTuple):
    """Where the search for one optimum stands."""

    splits: Counter[Kind]
    """How often it has branched on each kind of constraint."""
    found: float
    """The worth of the best allocation so far."""
    bound: float
    """No allocation is worth more than this."""


class Progress:
    """Keeps the search for one auction and its payments to its time, and reports on it."""

    def __init__(self, time_limit: float) -> None:
        self.optima_proven = 0
        self.is_with_highs = False
        """Whether HiGHS's integer search has taken over the present optimum."""
        self.watch = Watch("The search over discrete choices", time_limit, report=self)
        self._latest = State(Counter(), found=0.0, bound=math.inf)
        self._first_bound = math.inf

    def tick(self, state: State) -> None:
        """Note where the search stands, and stop it if its time is up."""
        self._latest = state
        self.is_with_highs = False
        if self._first_bound == math.inf:
            self._first_bound = state.bound
        self.watch.tick()

    def state(self) -> str:
        """How far the search has got."""
        branches = f"{self._latest.splits.total():,} branches"
        if self.optima_proven:
            done = f"{self.optima_proven - 1:,} searches for payments are done"
            return f"the allocation is proven, and {done} ({branches})"
        if self.is_with_highs:
            return f"no allocation is proven yet; HiGHS has taken over the search ({branches})"
        _, found, bound = self._latest
        if 0 < found <= bound < math.inf:
            gap = f"{1 - found / bound:.2%}"
            return f"the best allocation found is within {gap} of the optimum ({branches})"
        if 0 < bound < self._first_bound:
            fall = f"{1 - bound / self._first_bound:.2%}"
            return f"no allocation is proven yet; its bound has come down by {fall} ({branches})"
        return f"no allocation is proven yet ({branches})"

    def remedy(self) -> str:
        """Why there is no result, and what would make the search smaller."""
        no_result = "Only a proven optimum is truthful, so there is no result."
        if not self._latest.splits:
            return f"{no_result} Raise time_limit, or use fewer minimums or entry-exit requests."
        ((kind, _),) = self._latest.splits.most_common(1)
        return f"{no_result} Most branches were on {_WHAT_TO_CUT[kind]}. Or raise time_limit."
