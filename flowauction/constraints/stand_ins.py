"""Lesser loads that are each replaced by one sum of flows, which makes their rows linear."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats
from flowauction.constraints.convex import Convex, Tangent
from flowauction.constraints.lazy_rows import LazyRows


class StandIns(NamedTuple):
    """For each lesser load, the sum that stands for it: `members` @ flow + `booked`."""

    members: csr_array
    booked: Floats


class OnFlowsAlone(LazyRows):
    """Lazy rows on flows and loads, with each load replaced by its stand-in."""

    def __init__(self, lazy_rows: Convex, sums: StandIns) -> None:
        self._lazy_rows = lazy_rows
        self._sums = sums
        self._loads_of_request = sums.members.T

    def likely(self) -> Iterable[Hashable]:
        """Those of the rows on flows and loads."""
        return self._lazy_rows.likely()

    def tightest(self, point: Floats) -> Sequence[tuple[Hashable, float]]:
        """The tightest rows for some flows."""
        return self._lazy_rows.tightest(self._with_loads(point))

    def tangent(self, key: Hashable, point: Floats) -> Tangent:
        """One row, with a coefficient for each flow."""
        tangent = self._lazy_rows.tangent(key, self._with_loads(point))
        on_flows, on_loads = tangent.gradient[: len(point)], tangent.gradient[len(point) :]
        return tangent._replace(gradient=on_flows + self._loads_of_request @ on_loads)

    def name(self, key: Hashable) -> str:
        """One row as the subject of a sentence."""
        return self._lazy_rows.name(key)

    def _with_loads(self, flow: Floats) -> Floats:
        return np.concatenate([flow, self._sums.members @ flow + self._sums.booked])
