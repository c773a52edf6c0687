"""Lesser loads: a load on a capacity is the lesser of two sums of flows.

An edge carries no more than the entry capacity before it, and no more than the exit capacity beyond
it. So it is enough to hold down either sum. Which of the two *sides* is a discrete choice. The
first sum, side 0, is of the entries upstream. The second, side 1, is of the exits downstream.

What earlier bookings put on both sums has already been taken off the rows' limits. Only the amount
by which they put one sum above the other is counted here.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.capacities import Capacities
from flowauction.constraints.constraint import OPEN, Choices, Constraint, Fault, Kind
from flowauction.constraints.convex import Convex, Tangent
from flowauction.constraints.formulation import Draft
from flowauction.constraints.lazy_rows import LazyRows

if TYPE_CHECKING:
    from flowauction.constraints.feasible_set import FeasibleSet

NO_LOAD = -1
"""In the place of a load's number, for a row that has none.

It has to be −1: as an index it picks a spare entry that is appended to an array by load.
"""
EQUAL_SUMS = 1e-10
"""Two sums that differ by less than this part, which covers a solver's rounding, are equal."""
BROKEN_LAZY_ROW = 10 * ROUNDING
"""A lazy row counts as broken above this value. A relaxation leaves none above ROUNDING."""


class LesserLoads(Constraint):
    """Loads on the rows of the capacities, each the lesser of two sums."""

    kind = Kind.LESSER_LOADS

    def __init__(self, members: csr_array, booked_lead: Floats, load_of_row: Ints) -> None:
        self.count = len(booked_lead) // 2
        """The number of loads."""
        self.members = members
        """A matrix (sums × requests) with 1 where the flow is in the sum.

        Load k has the sums k and `count` + k.
        """
        self.booked_lead = booked_lead
        """For each sum, how far earlier bookings put it above the other of its pair, or 0."""
        self._load_of_row = load_of_row

    def load_of(self, rows: Ints) -> Ints:
        """The number of the load on each of some rows of the capacities, or NO_LOAD."""
        # Rows beyond the network's have none, and read the entry that is appended.
        return np.append(self._load_of_row, NO_LOAD).take(rows, mode="clip")

    def incidence(self, rows: Ints) -> csr_array:
        """A matrix (the given rows × loads) with 1 where the load is on the row."""
        # NO_LOAD picks the last row, which is empty.
        return csr_array(eye_array(self.count + 1, self.count, format="csr")[self.load_of(rows)])

    def sums(self, flow: Floats) -> Floats:
        """A row with the first sum of each load, and a row with the second."""
        return np.asarray(self.members @ flow + self.booked_lead).reshape(2, -1)

    def lesser_sides(self, flow: Floats) -> Ints:
        """For each load, 1 if its second sum is the lesser, and else 0, also if they are equal."""
        first, second = self.sums(flow)
        return np.asarray(second < first * (1 - EQUAL_SUMS), dtype=np.int64)

    def lesser_sums(self, flow: Floats) -> Ints:
        """For each load, the number of its lesser sum."""
        return self.lesser_sides(flow) * self.count + np.arange(self.count)

    def add_to(self, draft: Draft) -> None:
        """Add a variable for each load, which has to cover whichever sum is chosen for it.

        Of each pair of covering rows, the model enforces only the chosen one. While the choice is
        open it enforces neither, so the load counts as 0.
        """
        most = self.sums(draft.upper[draft.flows]).max(axis=0)
        loads = draft.add_variables(2 * most)  # a bound that is never reached
        draft.add_coefficients(draft.capacity_rows, loads, self.incidence(draft.capacities))
        covering = draft.add_rows(self.members, -self.booked_lead)
        load_of_sum = csr_array(vstack([eye_array(self.count)] * 2))
        draft.add_coefficients(covering, loads, -load_of_sum)
        draft.alternatives = covering.reshape(2, -1)

    def faults(self, feasible: FeasibleSet, flow: Floats) -> list[Fault]:
        """None of its own: a load that is too high shows on the row that carries it."""
        return []

    def load(self, flow: Floats, row_count: int) -> Floats:
        """The lesser load on each row, or 0."""
        by_load = np.append(self.sums(flow).min(axis=0), 0.0)  # NO_LOAD reads the last
        return by_load[self.load_of(np.arange(row_count))]

    def row_tags(self, rows: Ints) -> Ints:
        """Rows are alike only if they have the same load."""
        return self.load_of(rows) + 1  # tags start at 0, for NO_LOAD

    def branches(
        self, feasible: FeasibleSet, choices: Choices, flow: Floats, budget: Floats
    ) -> list[Choices]:
        """Hold down one side or the other of the open load that is most to blame for an excess.

        The entries' side is then also the lesser upstream, and the exits' side downstream.
        """
        is_open = choices.side == OPEN
        blame = self._overload(feasible, flow) * is_open
        if feasible.convex and not (blame > 0).any():
            blame = self._use_of_broken_row(feasible.convex, flow) * is_open
        if not (blame > 0).any():
            return []
        worst = blame.argmax()
        first = choices._replace(side=np.where(self._beyond[:, worst] & is_open, 0, choices.side))
        second = choices._replace(side=np.where(self._beyond[worst] & is_open, 1, choices.side))
        first_sum, second_sum = self.sums(flow)[:, worst]
        return [second, first] if first_sum < second_sum else [first, second]

    def fold_into_capacities(self, capacities: Capacities, flow: Floats) -> Capacities:
        """Plain capacities, in which each load is the sum that is the lesser at an allocation."""
        lesser = self.lesser_sums(flow)
        on_rows = self.incidence(np.arange(len(capacities.limit)))
        uses = capacities.uses[capacities.route] + (on_rows @ self.members[lesser]).T
        return Capacities(
            uses=csr_array(uses),
            route=np.arange(len(flow)),
            limit=(capacities.limit - on_rows @ self.booked_lead[lesser]).clip(min=0),
            names=capacities.names,
        )

    def fold_into_lazy_rows(self, lazy_rows: Convex, flow: Floats) -> LazyRows:
        """Rows on the flows alone, with each load as in `fold_into_capacities`."""
        lesser = self.lesser_sums(flow)
        return _OnFlowsAlone(lazy_rows, self.members[lesser], self.booked_lead[lesser])

    def _overload(self, feasible: FeasibleSet, flow: Floats) -> Floats:
        """For each load, the most by which a row that carries it is over its limit."""
        load = feasible.load(flow)
        over = np.flatnonzero(load > feasible.limit * (1 + ROUNDING))
        overload = np.zeros(self.count + 1)  # NO_LOAD writes to the last
        np.maximum.at(overload, self.load_of(over), (load - feasible.limit)[over])
        return overload[:-1]

    def _use_of_broken_row(self, lazy_rows: Convex, flow: Floats) -> Floats:
        """For each load, how much it takes of the lazy row that is most broken, if any is."""
        point = np.append(flow, self.sums(flow).min(axis=0))
        key, value = max(lazy_rows.tightest(point), key=lambda pair: pair[1], default=(None, 0.0))
        if value <= BROKEN_LAZY_ROW:
            return np.zeros(self.count)
        return (lazy_rows.tangent(key, point).gradient * point)[len(flow) :]

    @cached_property
    def _beyond(self) -> Flags:
        """[k, j] says that load j is downstream of load k, or is k itself.

        That is, j's first sum includes k's, k's second sum includes j's, and bookings favour j's
        first sum at least as much. So where k's second sum is the lesser so is j's, and where j's
        first sum is the lesser so is k's.
        """
        first_within = _subsets(self.members[: self.count])
        second_within = _subsets(self.members[self.count :])
        first_lead = self.booked_lead[: self.count] - self.booked_lead[self.count :]
        return np.asarray(first_within & second_within.T & (first_lead[:, None] <= first_lead))


def _subsets(members: csr_array) -> Flags:
    """[k, j] says that every member of sum k is a member of sum j."""
    size = members.sum(axis=1)
    shared = (members @ members.T).tocoo()  # sparse, as sums of different spans share few requests
    is_subset = np.zeros(shared.shape, dtype=bool)
    is_subset[shared.row, shared.col] = shared.data == size[shared.row]
    is_subset[size == 0] = True
    return is_subset


class _OnFlowsAlone(LazyRows):
    """Lazy rows on flows and loads, with each load replaced by one sum of flows."""

    def __init__(self, lazy_rows: Convex, members: csr_array, booked_lead: Floats) -> None:
        self._lazy_rows = lazy_rows
        self._members = members
        self._booked_lead = booked_lead

    def tightest(self, point: Floats) -> Sequence[tuple[Hashable, float]]:
        return self._lazy_rows.tightest(self._with_loads(point))

    def tangent(self, key: Hashable, point: Floats) -> Tangent:
        tangent = self._lazy_rows.tangent(key, self._with_loads(point))
        on_flows, on_loads = np.split(tangent.gradient, [len(point)])
        return tangent._replace(gradient=on_flows + on_loads @ self._members)

    def name(self, key: Hashable) -> str:
        return self._lazy_rows.name(key)

    def _with_loads(self, flow: Floats) -> Floats:
        return np.append(flow, self._members @ flow + self._booked_lead)
