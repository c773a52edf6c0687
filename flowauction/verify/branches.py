"""The tree of a certificate: what its decisions mean, and whether they leave anything out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Ints, columns_of
from flowauction.constraints.certificate import NO_PARENT, Decision, Node
from flowauction.constraints.constraint import OPEN, Kind
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.constraints.lesser_loads import LesserLoads


class Flawed(ValueError):
    """A certificate is no proof. The message says why, as the end of a sentence."""


class Region(NamedTuple):
    """What is known of the allocations at a node."""

    must_be_served: Flags
    may_be_served: Flags
    stand_in: Ints
    """For each lesser load, the number of a sum that is no larger, or OPEN."""


def regions(feasible: FeasibleSet, nodes: Sequence[Node]) -> list[Region]:
    """The region of each node. It raises `Flawed` unless the leaves cover every allocation."""
    _check_branches(nodes)
    requests = len(feasible.demand)
    sums = _Sums(feasible.lesser_loads) if feasible.lesser_loads else None
    root = Region(
        must_be_served=np.zeros(requests, dtype=bool),
        may_be_served=np.ones(requests, dtype=bool),
        stand_in=np.full(sums.loads if sums else 0, OPEN, dtype=np.int32),
    )
    found = [root]
    for node in nodes[1:]:
        assert node.decision
        kind, number = node.decision.question
        if kind is Kind.MINIMUMS and 0 <= number < requests:
            found.append(_with_minimum(found[node.parent], number, node.decision.answer))
        elif kind is Kind.LESSER_LOADS and sums and 0 <= number < sums.loads:
            found.append(sums.with_side(found[node.parent], node.decision))
        else:
            raise Flawed("it branches on a choice that this sale does not have")
    return found


def _check_branches(nodes: Sequence[Node]) -> None:
    """Each node has to be a leaf, or to have the two answers to one question as its children."""
    if not nodes or nodes[0].parent != NO_PARENT or nodes[0].decision:
        raise Flawed("its tree has no root")
    children: dict[int, list[Decision]] = {}
    for number, node in enumerate(nodes[1:], start=1):
        if not (node.decision and 0 <= node.parent < number):
            raise Flawed(f"node {number} is no branch of an earlier node")
        children.setdefault(node.parent, []).append(node.decision)
    for parent, decisions in children.items():
        questions = {decision.question for decision in decisions}
        answers = sorted(decision.answer for decision in decisions)
        if len(questions) > 1 or answers != [0, 1]:
            raise Flawed(f"the branches of node {parent} leave out some allocations")


def _with_minimum(region: Region, request: int, answer: int) -> Region:
    is_it = np.arange(len(region.may_be_served)) == request
    if answer == 1:
        return region._replace(must_be_served=region.must_be_served | is_it)
    return region._replace(may_be_served=region.may_be_served & ~is_it)


class _Sums:
    """The sums of the lesser loads, each as a set of requests and a booked quantity."""

    def __init__(self, loads: LesserLoads) -> None:
        self.loads = loads.count
        self._members = [set(columns_of(loads.members, k).tolist()) for k in range(2 * loads.count)]
        self._booked = loads.booked_lead.tolist()
        self._known_to_follow: set[tuple[int, int, int]] = set()

    def with_side(self, region: Region, decision: Decision) -> Region:
        """A region within which one sum of a load is the lesser, with the stand-ins that follow."""
        lesser = decision.question.number + decision.answer * self.loads
        stand_in = region.stand_in.copy()
        for load, number in decision.stand_ins.items():
            if (lesser, load, number) not in self._known_to_follow:
                self._check_stand_in(lesser, load, number)
                self._known_to_follow.add((lesser, load, number))
            stand_in[load] = number
        return region._replace(stand_in=stand_in)

    def _check_stand_in(self, lesser: int, load: int, stand_in: int) -> None:
        """A stand-in must not exceed its load, given that `lesser` is the lesser of its pair."""
        exist = 0 <= load < self.loads and 0 <= stand_in < 2 * self.loads
        own_sums = load, load + self.loads
        if not (exist and all(self._is_at_most(stand_in, own, lesser) for own in own_sums)):
            raise Flawed("it counts more on a pipe than entry and exit capacity have to put there")

    def _is_at_most(self, small: int, large: int, lesser: int) -> bool:
        """Whether one sum is at most another, given that `lesser` is the lesser of its pair.

        That holds if it has no more requests and no more booked. It also holds by the chain
        small ≤ lesser ≤ greater ≤ large, in which each booked quantity is an offset.
        """
        members, booked = self._members, self._booked
        if members[small] <= members[large] and booked[small] <= booked[large]:
            return True
        greater = (lesser + self.loads) % (2 * self.loads)
        return (
            members[small] <= members[lesser]
            and members[greater] <= members[large]
            and booked[small] - booked[large] <= booked[lesser] - booked[greater]
        )
