"""The relaxation of lesser loads for HiGHS, with each load replaced by the sum that stands for it.

A year has about a thousand lesser loads. As variables they would need two rows each, and HiGHS
would take several times as long. Without them, each way of choosing the sums has a model of its
own, with a few dozen rows.
"""

from collections.abc import Hashable, Iterable, Sequence

from scipy.sparse import csr_array

from flowauction.base.arrays import Floats, Ints
from flowauction.constraints.constraint import Choices
from flowauction.constraints.convex import Convex, Tangent
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.constraints.formulation import Draft
from flowauction.constraints.lazy_rows import LazyRows
from flowauction.constraints.stand_ins import OnFlowsAlone
from flowauction.engines.highs.optima import ByDuals
from flowauction.engines.highs.relaxation import HighsRelaxation
from flowauction.engines.results import Relaxed

WARM_MODELS = 64
"""So many of the models that were used last are kept. For 1,000 requests each takes some 3 MB."""


class FoldedRelaxation:
    """Solves capacities, lazy rows, lesser loads and minimums."""

    orders_all_ties = False

    def __init__(self, feasible: FeasibleSet) -> None:
        assert feasible.lesser_loads
        self._feasible = feasible
        self._loads = feasible.lesser_loads
        self._rows = feasible.series.narrowest
        self._on_flows = feasible.matrix(self._rows)
        self._on_loads = self._loads.incidence(self._rows)
        self._lazy_rows = _Remembered(feasible.convex) if feasible.convex else None
        self._models: dict[bytes, HighsRelaxation] = {}
        """By their stand-ins, in the order of their last use."""

    def solve(self, budget: Floats, choices: Choices, depth: int) -> Relaxed | None:
        """An optimum whose first `depth` flows follow the order of ties; None if nothing fits."""
        key = choices.stand_in.tobytes()
        relaxation = self._models.pop(key, None)
        if relaxation is None or relaxation.model.outgrown:
            relaxation = self._new_model(choices.stand_in)
        self._models[key] = relaxation
        if len(self._models) > WARM_MODELS:
            del self._models[next(iter(self._models))]

        relaxed = relaxation.solve(budget, choices, depth)
        if relaxed and self._lazy_rows:
            self._lazy_rows.last_priced = list(relaxed.prices.multipliers)
        return relaxed

    def _new_model(self, stand_in: Ints) -> HighsRelaxation:
        sums = self._loads.stood_in(stand_in)
        matrix = csr_array(self._on_flows + self._on_loads @ sums.members)
        limit = self._feasible.limit[self._rows] - self._on_loads @ sums.booked
        draft = Draft(self._feasible.ceiling, self._rows)
        draft.capacity_rows = draft.add_rows(matrix, limit)
        if self._lazy_rows:
            OnFlowsAlone(self._lazy_rows, sums).add_to(draft)
        formulation = draft.scaled(ByDuals.largest_flow, scale_by_limits=False)
        return HighsRelaxation(self._feasible, formulation, ByDuals)


class _Remembered(LazyRows):
    """Lazy rows that are each worked out once, however many models need them."""

    def __init__(self, family: Convex) -> None:
        self.last_priced: list[Hashable] = []
        self._family = family
        self._at_zero: dict[Hashable, Tangent] = {}

    def likely(self) -> Iterable[Hashable]:
        return self.last_priced

    def tightest(self, point: Floats) -> Sequence[tuple[Hashable, float]]:
        return self._family.tightest(point)

    def tangent(self, key: Hashable, point: Floats) -> Tangent:
        if key not in self._at_zero:
            self._at_zero[key] = self._family.tangent(key, 0.0 * point)
        at_zero = self._at_zero[key]
        return at_zero._replace(value=at_zero.value + float(at_zero.gradient @ point))

    def name(self, key: Hashable) -> str:
        return self._family.name(key)
