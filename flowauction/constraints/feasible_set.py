"""The feasible set: all the allocations that a list of constraints allows."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Flags, Floats, Ints, relative
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.constraints.capacities import Capacities, same_rows
from flowauction.constraints.constraint import (
    OPEN,
    Choices,
    Constraint,
    Fault,
    Kind,
    Solution,
    Split,
)
from flowauction.constraints.convex import Convex
from flowauction.constraints.formulation import Draft, Formulation
from flowauction.constraints.free_routes import FreeRoutes
from flowauction.constraints.lesser_loads import LesserLoads
from flowauction.constraints.minimums import Minimums
from flowauction.constraints.stand_ins import OnFlowsAlone

VAST = 1e3
"""A demand of more than so many times what its route carries stands for "as much as possible".

Up to that, a demand costs a solver no more than three of its digits.
"""
FREE_ROUTE_NOISE = 1e-3
"""With free routes any flow may leave its rounding on any row. So each row's size includes this
part of the largest flow, which is enough to cover HiGHS's tolerance."""
NO_GROUP = -1

Wanted = TypeVar("Wanted")


class Series(NamedTuple):
    """The rows that can be overbooked, in groups that are loaded alike, as pipes in series are."""

    narrowest: Ints
    """For each group its first row of least limit, which stands for the group. In rising order."""
    group: Ints
    """For each row its group, as a place in `narrowest`, or NO_GROUP."""


class FeasibleSet:
    """The flows from 0 to `demand` that meet every one of some constraints.

    There may be any number of `Capacities`, but at least one. They are stacked in their order, and
    a *row* is a row of that stack. The first of them is the network's, on whose rows lesser loads
    and free routes put their loads. Of each other class there is at most one constraint.

    The stack's kind is CAPACITIES if every row is a plain sum of flows with a limit of at least 0.
    Otherwise it is INEQUALITIES, which only HiGHS can solve.
    """

    def __init__(self, demand: Floats, constraints: Iterable[Constraint]) -> None:
        given = list(constraints)
        others = [each for each in given if not isinstance(each, Capacities)]
        self.demand = demand
        self.capacities = Capacities.stacked([c for c in given if isinstance(c, Capacities)])
        self.constraints = sorted([self.capacities, *others], key=lambda each: each.kind.value)
        """In the order of their kinds, in which they join a model and are asked to branch."""
        self.kinds = frozenset(constraint.kind for constraint in self.constraints)
        self.free_routes = _only(others, FreeRoutes)
        self.lesser_loads = _only(others, LesserLoads)
        self.convex = _only(others, Convex)  # type: ignore[type-abstract]
        """The lazy rows or the smooth constraints."""
        minimums = _only(others, Minimums)
        self.minimum = minimums.minimum if minimums else np.zeros(len(demand))
        """For each request, the least flow other than 0 that it accepts."""

    # What sort of set it is.

    @property
    def plain(self) -> bool:
        """Whether plain capacities are all that there is."""
        return self.kinds == {Kind.CAPACITIES}

    @property
    def polytope(self) -> bool:
        """Whether listed rows are all that there is, whatever their coefficients."""
        return len(self.constraints) == 1

    @property
    def discrete(self) -> bool:
        """Whether an allocation involves discrete choices."""
        return Kind.MINIMUMS in self.kinds or Kind.LESSER_LOADS in self.kinds

    @property
    def unit_coefficients(self) -> bool:
        """Whether every row is a plain sum of flows, with a limit that is not negative."""
        return Kind.CAPACITIES in self.kinds

    @property
    def downward_closed(self) -> bool:
        """Whether anyone can be left out of an allocation, so that a negative budget is no use."""
        return self.capacities.downward_closed and Kind.SMOOTH not in self.kinds

    # Its rows.

    @property
    def limit(self) -> Floats:
        """Each row's limit."""
        return self.capacities.limit

    def title(self, row: int) -> str:
        """A row as the subject of a sentence."""
        return self.capacities.names.title(row)

    def matrix(self, rows: Ints) -> csr_array:
        """The coefficients of the flows in some rows, with a column for each request."""
        return self.capacities.matrix(rows)

    @cached_property
    def contested(self) -> Ints:
        """The rows that can be overbooked."""
        rows = len(self.limit)
        if not self.unit_coefficients:
            return np.arange(rows)
        most = sum(constraint.most_load(self.demand, rows) for constraint in self.constraints)
        return np.flatnonzero(most > self.limit)

    @cached_property
    def can_be_full(self) -> Flags:
        """For each row of a plain set, whether the whole demand would fill it, or very nearly."""
        return self.load(self.demand) >= self.limit * (1 - SOLVER_NOISE)

    @cached_property
    def thinned(self) -> FeasibleSet:
        """A plain set with only the rows that `can_be_full` loaded. It is quicker to use."""
        return FeasibleSet(self.demand, [self.capacities.only_on(np.flatnonzero(self.can_be_full))])

    @cached_property
    def series(self) -> Series:
        """The contested rows in groups, of which only the narrowest row can bind."""
        contested = self.contested
        if not self.unit_coefficients:
            return Series(narrowest=contested, group=contested)
        label = self._labels_by_load(contested)
        by_label_and_limit = np.lexsort((self.limit[contested], label))
        _, first_of_label = np.unique(label[by_label_and_limit], return_index=True)
        narrowest_of_label = contested[by_label_and_limit[first_of_label]]
        narrowest = np.sort(narrowest_of_label)
        group = np.full(len(self.limit), NO_GROUP)
        group[contested] = np.searchsorted(narrowest, narrowest_of_label[label])
        return Series(narrowest, group)

    def _labels_by_load(self, rows: Ints) -> Ints:
        """A number from 0 for each of some rows. Rows that always have equal loads share one."""
        label = same_rows(self.capacities.uses[:, rows].T.tocsr())
        for constraint in self.constraints:
            tags = constraint.row_tags(rows)
            if tags.any():  # number the distinct pairs of a label and a tag
                _, label = np.unique(label * (tags.max() + 1) + tags, return_inverse=True)
        return label

    # The bounds on its flows.

    @cached_property
    def ceiling(self) -> Floats:
        """For each request, the bound that solvers put on its flow, and take their scale from.

        It is the demand, unless that is so vast that it would drown the other numbers. Then it
        is twice what the route can carry, which, like that demand, is never reached.
        """
        if not self.unit_coefficients or not self.demand.any():
            return self.demand
        most = np.full(len(self.demand), np.inf)
        for constraint in self.constraints:
            most = np.minimum(most, constraint.most_flow())
        # A closed route still needs a bound above 0. It gets the most that any other request can
        # be served, or else the least demand, so that it leaves the solver's scale as it is.
        servable = np.minimum(self.demand, most)
        most[most == 0] = servable.max() or self.demand[self.demand > 0].min()
        return np.where(self.demand > VAST * most, 2 * most, self.demand)

    @cached_property
    def minimum_within_ceiling(self) -> Floats:
        """The minimums for solvers, each cut down to its request's ceiling.

        One that is cut still cannot be met, since that ceiling is twice what the route carries.
        """
        return np.minimum(self.minimum, self.ceiling)

    # An allocation in it.

    def load(self, flow: Floats) -> Floats:
        """What an allocation puts on each row."""
        rows = len(self.limit)
        return sum((each.load(flow, rows) for each in self.constraints), np.zeros(rows))

    def excess(self, load: Floats) -> Floats:
        """How far each row's load is over its limit, as a part of the row's size."""
        return relative(load - self.limit, self._row_size)

    def point(self, flow: Floats) -> Floats:
        """The vector that convex constraints take: the flows, followed by their lesser loads."""
        if not self.lesser_loads:
            return flow
        return np.append(flow, self.lesser_loads.sums(flow).min(axis=0))

    def faults(self, flow: Floats) -> list[Fault]:
        """How far an allocation breaks each constraint."""
        return [fault for each in self.constraints for fault in each.faults(self, flow)]

    def unit_price(self, solution: Solution) -> Floats:
        """What the constraints charge for a unit of each request's flow: its route price."""
        price = np.zeros(len(self.demand))
        for constraint in self.with_sides_of(solution.flow).constraints:
            constraint.add_price(price, solution)
        return price

    def with_sides_of(self, flow: Floats) -> FeasibleSet:
        """The set in which each lesser load is the sum that is the lesser at an allocation."""
        loads = self.lesser_loads
        if not loads:
            return self
        folded: list[Constraint] = [loads.fold_into_capacities(self.capacities, flow)]
        if self.convex:
            folded.append(OnFlowsAlone(self.convex, loads.stood_in(loads.lesser_sums(flow))))
        kept = [c for c in self.constraints if c not in (loads, self.capacities, self.convex)]
        return FeasibleSet(self.demand, [*folded, *kept])

    # Solving over it.

    def formulation(self, largest_flow: float) -> Formulation:
        """Its relaxation as a linear program, scaled so that flows are up to `largest_flow`."""
        draft = Draft(self.ceiling, self.series.narrowest)
        for constraint in self.constraints:
            constraint.add_to(draft)
        return draft.scaled(largest_flow, scale_by_limits=self._limits_are_exact)

    def no_choices(self) -> Choices:
        """The root of the search: every minimum is relaxed, and every lesser load is open."""
        loads = self.lesser_loads.count if self.lesser_loads else 0
        return Choices(np.zeros(len(self.demand)), self.ceiling, np.full(loads, OPEN))

    def choices_of(self, flow: Floats) -> Choices:
        """The discrete choices that an allocation has made."""
        served = flow > 0
        loads = self.lesser_loads
        return Choices(
            lower=self.minimum * served,
            upper=self.ceiling * (served | (self.minimum == 0)),
            stand_in=loads.lesser_sums(flow) if loads else np.zeros(0, dtype=np.int64),
        )

    def split(self, choices: Choices, flow: Floats, budget: Floats) -> Split | None:
        """The two ways to make one more choice, or None if a relaxed `flow` is feasible."""
        for constraint in self.constraints:
            if split := constraint.split(self, choices, flow, budget):
                return split
        return None

    @property
    def _limits_are_exact(self) -> bool:
        """Whether all that limits a flow from above are plain sums, which solvers meet exactly."""
        return self.kinds - {Kind.MINIMUMS} == {Kind.CAPACITIES}

    @cached_property
    def _row_size(self) -> Floats:
        """What each row's excess is measured against.

        Where solvers meet limits exactly, that is the row's limit, unless it is 0. Otherwise their
        rounding goes by the flows, so it is all that could be on the row if that is more.
        """
        capacities = self.capacities
        if not self.unit_coefficients:
            uses = abs(capacities.uses)
            capacities = Capacities(uses, capacities.route, capacities.limit, capacities.names)
        limit = np.abs(self.limit)
        most = capacities.load(self.ceiling, len(limit))
        if self._limits_are_exact:
            return np.where(limit > 0, limit, most)
        if self.lesser_loads:
            most += self.lesser_loads.load(self.ceiling, len(limit)) * (limit == 0)
        if self.free_routes:
            most += FREE_ROUTE_NOISE * self.ceiling.max(initial=0.0)
        return np.maximum(limit, most)


def _only(constraints: list[Constraint], wanted: type[Wanted]) -> Wanted | None:
    """The one constraint of a class, if there is one."""
    matching = [constraint for constraint in constraints if isinstance(constraint, wanted)]
    if len(matching) > 1:
        raise ValueError(f"a feasible set takes only one {wanted.__name__}; join them into one")
    return matching[0] if matching else None
