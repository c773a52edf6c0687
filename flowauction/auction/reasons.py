"""Why each request is not fully served, in words."""

from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np

from flowauction.auction.market import Market
from flowauction.auction.spans import spread
from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.base.errors import listing
from flowauction.base.numbers import show
from flowauction.engines.base import BELOW_MINIMUM, Clearing
from flowauction.mechanism.ties import Ties

FULL = 1 - 1e-9
"""An edge with this much of its capacity in use is full."""


def reasons_for(
    market: Market, clearing: Clearing, bids: Floats, value: Floats, budget: Floats, margin: Flags
) -> Any:
    """An array of text. Those at the `margin` have a budget equal to their route's price."""
    setting, demand = market.setting, market.setting.problem.demand
    short = clearing.solution.flow < demand
    reasons = _Blame(market, clearing, margin).of(short & (budget >= 0))
    reasons[short & (budget < 0)] = "negative budget"
    reasons[budget == -np.inf] = "below the reserve price"
    rounded = (bids * setting.per_unit >= setting.reserve) & (value < setting.reserve)
    for i in np.flatnonzero((budget == -np.inf) & rounded):
        counted = show(value[i] / setting.per_unit[i])
        reasons[i] = (
            f"its bid rounds down to {counted} in its prior, which is below the reserve price"
        )
    reasons[np.isnan(value)] = "abstained: bid below its prior's lowest value"
    reasons[np.isnan(bids)] = "abstained: no bid"
    reasons[demand == 0] = "asked for nothing"
    return reasons


class _Blame:
    """Names the priced edges on a short request's route, or else the full ones."""

    def __init__(self, market: Market, clearing: Clearing, margin: Flags) -> None:
        self.market, self.clearing, self.margin = market, clearing, margin
        solution, self.flow = clearing.solution, clearing.solution.flow
        problem = self.problem = market.setting.problem.given(self.flow)
        self.filled = problem.load(self.flow) >= problem.capacity * FULL
        self.priced = spread(market, solution.price) > 0
        # Lists, as they are read one number at a time.
        self.has_price, self.whole = self.priced.tolist(), (problem.capacity * FULL).tolist()
        self.held, self.named = self._held(), cache(market.rows.names)
        self.convex = [
            (problem.convex.name(key), problem.convex.tangent(key, self.flow).gradient)
            for key in solution.multipliers
            if problem.convex
        ]
        self.tied = "shared a tie" if market.setting.ties is Ties.PRO_RATA else "lost a tie"
        self.plain = problem.plain and not self.held and not clearing.causes

    def of(self, short: Flags) -> Any:
        reasons, tie = np.full(len(short), "", dtype=object), self.clearing.lost_tie
        # Like losers on one route have one reason, so that only the first of them is worked out.
        alike = short & (self.flow == 0) & self.plain
        losers, kind = np.flatnonzero(alike), 4 * self.problem.route + 2 * self.margin + tie
        _, first, same = np.unique(kind[alike], return_index=True, return_inverse=True)
        who = np.append(np.flatnonzero(short & ~alike), losers[first])
        cases = who.tolist(), self.flow[who].tolist(), tie[who].tolist(), self._tight_rows(who)
        reasons[who] = list(map(self._reason, *cases))
        reasons[losers] = reasons[losers[first]][same]
        return reasons

    def _tight_rows(self, who: Ints) -> Iterator[list[int]]:
        """For each of them, the full or priced rows of its fixed route."""
        tight = np.flatnonzero(self.filled | self.priced)
        routes = self.problem.uses[:, tight][self.problem.route[who]]
        routes.sort_indices()
        steps, bounds = tight[routes.indices], routes.indptr.tolist()
        return (steps[bounds[k] : bounds[k + 1]].tolist() for k in range(len(who)))

    def _reason(self, i: int, flow: float, tie: bool, rows: list[int]) -> str:
        problem, cause = self.problem, self.clearing.causes.get(i)
        spent = [k for k in rows if flow >= self.whole[k]]
        if routing := problem.routing:
            cuts = routing.cuts(i, self.priced) or ([] if rows else routing.cuts(i, self.filled))
            rows = sorted([*rows, *(k for cut in cuts for k in cut.tolist())])
            cuts = [cut for cut in cuts if flow >= problem.capacity[cut].sum() * FULL]
            spent += sorted(k for cut in cuts for k in cut.tolist())
        priced = [k for k in rows if self.has_price[k]]
        if self.held and cause != BELOW_MINIMUM:
            sides = [self.held[k] for k in priced or rows if k in self.held]
            if words := [text for text, members in sides if i in members]:
                return listing(words, 3) + f"; {self.tied}" * tie
        if spent and problem.packing and (flow > 0 or not problem.least[i]):
            return f"no more capacity on {listing(self._names(spent))}"
        if self.plain and len(priced) < len(rows) and not tie and self.margin[i]:
            priced = self._beyond_ties(i, priced, rows)
        limits = list({name: 0 for name, rates in self.convex if rates[i] > 0})
        where = listing(self._names(priced) + limits or self._names(rows))
        if cause is not None:
            return cause.format(where or self._in_the_way(i))
        return (self.tied if tie else "outbid") + (where and f" on {where}")

    def _beyond_ties(self, i: int, priced: list[int], rows: list[int]) -> list[int]:
        """One that won a tie on each priced edge is stopped by a full edge without a price."""
        rivals = self._served_at_margin - (self.flow[i] > 0)
        if not all(rivals[k] for k in priced):
            return priced
        return [k for k in rows if not rivals[k]] or priced

    @cached_property
    def _served_at_margin(self) -> Floats:
        """How many, on each row."""
        return self.problem.load((self.margin & (self.flow > 0)).astype(float))

    def _names(self, rows: Iterable[int]) -> list[str]:
        return list(self.named(tuple(rows)))

    def _held(self) -> dict[int, tuple[str, set[int]]]:
        """For each row with entry-exit capacity: the side that is held down, and its requests."""
        sides, rows, found = self.market.setting.problem.sides, self.market.rows, {}
        if not sides:
            return {}
        side = sides.lesser(self.flow)
        members, sums = sides.chosen(side)[0], sides.members @ self.flow
        for row, k in enumerate(sides.of_row.tolist()):
            if k >= 0:
                where = f"{('entries before', 'exits beyond')[side[k]]} {rows.names([row])[0]}"
                held_to = sums[side[k] * len(sides) + k] / self.market.edge_volume[rows.edge[row]]
                words = f"{where} are held to {show(held_to)}"
                found[row] = words, set(members[[k]].indices.tolist())
        return found

    def _in_the_way(self, i: int) -> str:
        """For a request that is short though no edge of its route is full."""
        problem = self.market.setting.problem
        if problem.convex:
            return "what the pressure allows"
        own = np.intersect1d(problem.uses[[problem.route[i]]].indices, problem.series.narrowest)
        return listing(self._names(own.tolist()))
