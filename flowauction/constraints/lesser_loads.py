"""Lesser loads: a load on a capacity is the lesser of two sums of flows.

An edge carries no more than the entry capacity before it, and no more than the exit capacity beyond
it. So it is enough to hold down either sum. Which of the two *sides* is a discrete choice. The
first sum, side 0, is of the entries upstream. The second, side 1, is of the exits downstream.

What earlier bookings put on both sums has already been taken off the rows' limits. Only the amount
by which they put one sum above the other is counted here.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from flowauction.base.arrays import Flags, Floats, Ints, columns_of
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.capacities import Capacities
from flowauction.constraints.constraint import (
    OPEN,
    Choices,
    Constraint,
    Fault,
    Kind,
    Question,
    Split,
)
from flowauction.constraints.convex import Convex
from flowauction.constraints.formulation import Draft
from flowauction.constraints.stand_ins import StandIns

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


class _Nesting(NamedTuple):
    """For each load, whether one of its sums has only requests of another sum, and all of them."""

    is_within: Flags
    includes: Flags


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

    def stood_in(self, stand_in: Ints) -> StandIns:
        """The sums with some numbers, one for each load. OPEN gives a sum that is always 0."""
        return StandIns(self._members_or_none[stand_in], np.append(self.booked_lead, 0.0)[stand_in])

    def split(
        self, feasible: FeasibleSet, choices: Choices, flow: Floats, budget: Floats
    ) -> Split | None:
        """Hold down one side or the other of the open load that is most to blame for an excess."""
        sums = self.sums(flow)
        is_open = choices.side == OPEN
        counted = np.append(sums, 0.0)[choices.stand_in]  # OPEN reads the last
        blame = self._overload(feasible, flow) * is_open
        if feasible.convex and not (blame > 0).any():
            uncounted = (sums.min(axis=0) - counted) * is_open
            blame = self._rates_in_broken_row(feasible.convex, flow) * uncounted
        if not (blame > 0).any():
            return None
        load = int(blame.argmax())
        first, second = (
            self._held(choices, load, side, sums[side, load] > counted) for side in (0, 1)
        )
        likelier = 0 if sums[0, load] < sums[1, load] else 1
        return Split(Question(self.kind, load), (first, second), likelier)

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

    def _overload(self, feasible: FeasibleSet, flow: Floats) -> Floats:
        """For each load, the most by which a row that carries it is over its limit."""
        load = feasible.load(flow)
        over = np.flatnonzero(load > feasible.limit * (1 + ROUNDING))
        overload = np.zeros(self.count + 1)  # NO_LOAD writes to the last
        np.maximum.at(overload, self.load_of(over), (load - feasible.limit)[over])
        return overload[:-1]

    def _rates_in_broken_row(self, lazy_rows: Convex, flow: Floats) -> Floats:
        """Each load's coefficient in the lazy row that is most broken; 0 if none is."""
        point = np.append(flow, self.sums(flow).min(axis=0))
        key, value = max(lazy_rows.tightest(point), key=lambda pair: pair[1], default=(None, 0.0))
        if value <= BROKEN_LAZY_ROW:
            return np.zeros(self.count)
        return lazy_rows.tangent(key, point).gradient[len(flow) :]

    def _held(self, choices: Choices, load: int, side: int, counts_more: Flags) -> Choices:
        """The choices, and all that follows once the sum on one side of a load is its lesser.

        The same side is the lesser of each load that has no more on that side and no less on the
        other: for entries those upstream, and for exits those downstream. A load that has no less
        on either side is at least this sum, which stands in for it where that `counts_more`.
        """
        lesser = side * self.count + load
        greater = (1 - side) * self.count + load
        within_lesser, includes_lesser = self._nesting(lesser)
        includes_greater = self._nesting(greater).includes
        leads = self.booked_lead.reshape(2, -1)
        lead, other_lead = leads[side], leads[1 - side]

        is_booked_no_worse = lead - other_lead <= lead[load] - other_lead[load]
        has_same_side = within_lesser & includes_greater & is_booked_no_worse
        is_booked_no_less = (lead >= lead[load]) & (other_lead >= other_lead[load])
        is_no_less = includes_lesser & includes_greater & is_booked_no_less

        is_open = choices.side == OPEN
        own_sum = side * self.count + np.arange(self.count)
        stand_in = np.where(is_open & is_no_less & counts_more, lesser, choices.stand_in)
        return choices._replace(stand_in=np.where(is_open & has_same_side, own_sum, stand_in))

    def _nesting(self, number: int) -> _Nesting:
        """How each load's sum on the same side lies to the sum with some number."""
        is_member = np.zeros(self.members.shape[1])
        is_member[columns_of(self.members, number)] = 1.0
        side = number // self.count
        same_side = slice(side * self.count, (side + 1) * self.count)
        shared = (self.members @ is_member)[same_side]
        size = np.diff(self.members.indptr)
        return _Nesting(is_within=shared == size[same_side], includes=shared == size[number])

    @cached_property
    def _members_or_none(self) -> csr_array:
        """`members` with an empty row at the end, which OPEN picks."""
        return csr_array(vstack([self.members, csr_array((1, self.members.shape[1]))]))
