"""Branch and bound over the discrete choices, in a tree that is kept from search to search.

The leaves cover all the choices, whatever the budgets, and the prices of earlier solves still bound
them. So for other budgets a leaf is solved again, or split, only if its bound says that it might
hold a better allocation than the best one known.
"""

import heapq
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats
from flowauction.constraints.certificate import NO_PARENT, Decision, Node, Prices
from flowauction.constraints.constraint import Choices, Kind, Split
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.engines.search.bounds import Bounds, Solve
from flowauction.engines.search.no_room import prices_that_show_no_room
from flowauction.engines.search.progress import State
from flowauction.engines.search.ranking import Ranking, Relaxation

LEVEL_BITS = 32
"""Bounds that agree in so many bits count as level, so that rounding does not order the leaves."""


@dataclass
class _Node:
    parent: int
    choices: Choices
    split: Split | None = None
    """Its parent's split, of which it is the branch `answer`."""
    answer: int = 0
    prices: list[Prices] = field(default_factory=list)
    is_empty: bool = False


class _Waiting(NamedTuple):
    """A leaf that might hold a better allocation. The highest bound goes first, then the newest."""

    minus_level: float
    minus_arrival: int
    leaf: int
    bound: float
    relaxed_flow: Floats | None
    """The optimum of its relaxation, once that is solved for the present budgets."""


class _Frontier:
    """The leaves that one search has yet to settle."""

    def __init__(self) -> None:
        self.heap: list[_Waiting] = []
        self._arrivals = count()

    def add(self, leaf: int, bound: float, relaxed_flow: Floats | None = None) -> None:
        fraction, exponent = math.frexp(bound)
        level = math.ldexp(np.rint(math.ldexp(fraction, LEVEL_BITS)), exponent - LEVEL_BITS)
        heapq.heappush(
            self.heap, _Waiting(-level, -next(self._arrivals), leaf, bound, relaxed_flow)
        )


class Found(NamedTuple):
    """The best feasible allocation that a search has found."""

    flow: Floats
    proven: bool
    """Whether the search has shown that none ranks before it."""


class Tree:
    """The discrete choices of one auction, as far as any search has had to make them."""

    def __init__(self, feasible: FeasibleSet, relaxation: Relaxation, budget: Floats) -> None:
        self.budget = budget
        """The budgets of the first search. Those of later ones should differ in few places."""
        self.solves = 0
        self.splits: Counter[Kind] = Counter()
        """How often it has branched on each kind of constraint."""
        self._feasible = feasible
        self._relaxation = relaxation
        self._nodes = [_Node(parent=NO_PARENT, choices=feasible.no_choices())]
        self._leaves = {0: NO_PARENT}
        """The parent of each leaf that is not known to be empty."""
        self._bounds = Bounds(feasible, budget)

    @property
    def size(self) -> int:
        """About how many numbers it holds."""
        root = self._nodes[0].choices
        return (self.solves + len(self._nodes)) * (len(root.lower) + len(root.stand_in))

    def search(
        self, ranking: Ranking, start: Floats, solve_limit: float, tick: Callable[[State], None]
    ) -> Found:
        """Improve on a feasible allocation, best bound first. `tick` precedes each solve."""
        best = start
        bar = ranking.bar_set_by(best)
        frontier = self._frontier(ranking.budget, bar)
        last_solve = self.solves + solve_limit
        while frontier.heap:
            _, _, leaf, bound, flow = heapq.heappop(frontier.heap)
            if bound < bar:
                continue
            if flow is None:
                if self.solves >= last_solve:
                    return Found(best, proven=False)
                tick(State(self.splits, found=ranking.worth(best), bound=bound))
                flow = self._solve(leaf, ranking)
                if flow is not None:
                    frontier.add(leaf, ranking.worth(flow), flow)
            elif ranking.prefers(flow, best):
                split = self._feasible.split(self._nodes[leaf].choices, flow, ranking.budget)
                if split:
                    for child in self._grow(leaf, split):
                        frontier.add(child, bound)
                else:  # it is feasible, though rounding may have left a flow just below its minimum
                    best = np.where(flow > 0, np.maximum(flow, self._feasible.minimum), 0.0)
                    bar = ranking.bar_set_by(best)
        return Found(best, proven=True)

    def agrees_on(self, ranking: Ranking, optimum: Floats, i: int) -> bool:
        """Whether the bounds show that every optimum gives request i what one `optimum` does."""
        if not len(self._bounds):
            return False
        worth = ranking.worth(optimum)
        nodes, bounds = self._bounds.at(ranking.budget)
        # Another optimum would have to reach such a bound exactly, which may force the flow.
        cannot_beat_optimum = bounds <= worth * (1 + ranking.rounding)
        forces_flow = self._bounds.force_flow(ranking.budget, i, optimum[i])
        bounds[cannot_beat_optimum & forces_flow] = -np.inf
        _, by_leaf = self._least_by_leaf(nodes, bounds)
        return bool((by_leaf < worth * (1 - ranking.rounding)).all())

    def as_proof(self) -> list[Node]:
        """The nodes, as a certificate states them."""
        return [self._as_stated(node) for node in self._nodes]

    def _frontier(self, budget: Floats, bar: float) -> _Frontier:
        """The leaves whose bounds, for some budgets, reach a bar."""
        frontier = _Frontier()
        if not len(self._bounds):
            frontier.add(0, math.inf)
            return frontier
        leaves, bounds = self._least_by_leaf(*self._bounds.at(budget))
        for place in np.flatnonzero(bounds >= bar).tolist():
            frontier.add(int(leaves[place]), float(bounds[place]))
        return frontier

    def _least_by_leaf(self, nodes: np.ndarray, bounds: Floats) -> tuple[np.ndarray, Floats]:
        """The leaves, and the least bound of each. A leaf's parent's bounds hold for it too."""
        by_node = np.full(len(self._nodes) + 1, np.inf)  # NO_PARENT reads the last
        np.minimum.at(by_node, nodes, bounds)
        leaves = np.fromiter(self._leaves, dtype=np.int64)
        parents = np.fromiter(self._leaves.values(), dtype=np.int64)
        return leaves, np.minimum(by_node[leaves], by_node[parents])

    def _solve(self, leaf: int, ranking: Ranking) -> Floats | None:
        """The optimum of a leaf's relaxation; None if it has no allocation for these budgets."""
        node = self._nodes[leaf]
        if (ranking.budget[node.choices.lower > 0] < 0).any():  # it serves one who takes no part
            return None
        self.solves += 1
        relaxed = self._relaxation.solve(ranking.budget, node.choices, ranking.depth)
        if relaxed is None:
            node.is_empty = True
            del self._leaves[leaf]
            return None
        node.prices.append(relaxed.prices)
        self._bounds.add(Solve(leaf, node.choices, ranking.budget, relaxed))
        return relaxed.flow

    def _grow(self, leaf: int, split: Split) -> list[int]:
        """Give a leaf two children, and return them with the likelier last."""
        self.splits[split.question.kind] += 1
        del self._leaves[leaf]
        children = [len(self._nodes), len(self._nodes) + 1]
        for answer, choices in enumerate(split.branches):
            self._leaves[children[answer]] = leaf
            self._nodes.append(_Node(parent=leaf, choices=choices, split=split, answer=answer))
        return children if split.likelier == 1 else children[::-1]

    def _as_stated(self, node: _Node) -> Node:
        decision = None
        if node.split:
            stand_in = node.choices.stand_in
            loads = np.flatnonzero(stand_in != self._nodes[node.parent].choices.stand_in)
            stand_ins = dict(zip(loads.tolist(), stand_in[loads].tolist(), strict=True))
            decision = Decision(node.split.question, node.answer, stand_ins)
        no_room = None
        if node.is_empty:
            no_room = prices_that_show_no_room(self._feasible, self._relaxation, node.choices)
        return Node(parent=node.parent, decision=decision, bounds=node.prices, no_room=no_room)
