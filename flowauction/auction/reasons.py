"""Why each request is not fully served, in words."""

from functools import cache, cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from flowauction.auction.market import Market
from flowauction.auction.sale import spread
from flowauction.base.arrays import Flags, Floats, Ints, columns_of, ranges
from flowauction.base.errors import listing
from flowauction.base.numbers import show
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.constraints.capacities import same_rows
from flowauction.constraints.constraint import Solution
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.constraints.lesser_loads import NO_LOAD
from flowauction.engines.results import BELOW_MINIMUM, Clearing
from flowauction.mechanism.budgets import ABSENT
from flowauction.mechanism.ties import Ties

FULL = 1 - SOLVER_NOISE
"""A row with this much of its limit in use is full."""


class Standing(NamedTuple):
    """Where each request stood in an auction."""

    bid: Floats
    """As it was made; NaN if blank."""
    value: Floats
    """What the bid counts as, per unit of flow; NaN if it abstains."""
    budget: Floats
    at_margin: Flags
    """Whether the budget equals the price of the route."""


def reasons_for(market: Market, clearing: Clearing, standing: Standing) -> Any:
    """An array with a reason for each request, which is empty if it is fully served."""
    setting = market.setting
    bid, value, budget, _ = standing
    demand = setting.feasible.demand
    short = clearing.solution.flow < demand
    # Each later reason takes the place of those before it.
    reasons = _Blame(market, clearing, standing.at_margin).reasons(short & (budget >= 0))
    reasons[short & (budget < 0)] = "negative budget"
    reasons[budget == ABSENT] = "below the reserve price"
    only_by_rounding = (bid * setting.bid_to_flow_price >= setting.reserve) & (
        value < setting.reserve
    )
    for i in np.flatnonzero((budget == ABSENT) & only_by_rounding):
        counted = show(value[i] / setting.bid_to_flow_price[i])
        reasons[i] = (
            f"its bid rounds down to {counted} in its prior, which is below the reserve price"
        )
    reasons[np.isnan(value)] = "abstained: bid below its prior's lowest value"
    reasons[np.isnan(bid)] = "abstained: no bid"
    reasons[demand == 0] = "asked for nothing"
    return reasons


class _HeldSide(NamedTuple):
    """The side of a row's lesser load that is held down."""

    words: str
    requests: set[int]


class _Blame:
    """Names the priced rows on a short request's route, or else the full ones."""

    def __init__(self, market: Market, clearing: Clearing, at_margin: Flags) -> None:
        solution = clearing.solution
        self._market = market
        self._clearing = clearing
        self._at_margin = at_margin
        self._flow = solution.flow
        self._feasible = _as_it_binds(market.setting.feasible, solution)
        self._is_full = self._feasible.load(solution.flow) >= self._feasible.limit * FULL
        self._is_priced = spread(market, solution.price) > 0
        self._tight_rows = np.flatnonzero(self._is_full | self._is_priced)
        self._tight_by_route = self._feasible.capacities.uses[:, self._tight_rows]
        self._tight_by_route.sort_indices()
        self._route = self._feasible.capacities.route
        # Python's own types, as they are read one number at a time.
        self._priced_rows = set(np.flatnonzero(self._is_priced).tolist())
        self._least_that_fills = FULL * float(
            self._feasible.limit[self._tight_rows].min(initial=np.inf)
        )
        self._held_sides = _held_sides(market, solution.flow)
        self._names = cache(lambda rows: tuple(market.row_names(list(rows))))
        self._binding_convex = [
            (convex.name(key), convex.tangent(key, solution.flow).gradient)
            for key in solution.multipliers
            if (convex := self._feasible.convex)
        ]
        self._tie = "shared a tie" if market.setting.ties is Ties.PRO_RATA else "lost a tie"
        self._only_prices_decide = (
            self._feasible.plain and not self._held_sides and not clearing.causes
        )

    def reasons(self, short: Flags) -> Any:
        """An array with the reason of each request that is `short`, and empty for the others."""
        # Like losers with the same tight rows have one reason, so only the first is worked out.
        is_plain_loser = short & (self._flow == 0) & self._only_prices_decide
        losers = np.flatnonzero(is_plain_loser)
        tight_rows = same_rows(self._tight_by_route)[self._route[losers]]
        # One number for the three: the two flags are its lowest bits.
        kind = 4 * tight_rows + 2 * self._at_margin[losers] + self._clearing.lost_tie[losers]
        _, first, kind_of_loser = np.unique(kind, return_index=True, return_inverse=True)
        asked = np.append(np.flatnonzero(short & ~is_plain_loser), losers[first])

        reasons = np.full(len(short), "", dtype=object)
        flows = self._flow[asked].tolist()
        ties = self._clearing.lost_tie[asked].tolist()
        reasons[asked] = list(map(self._reason, asked.tolist(), flows, ties, self._tight(asked)))
        reasons[losers] = reasons[losers[first]][kind_of_loser]
        return reasons

    def _tight(self, requests: Ints) -> list[list[int]]:
        """For each of some requests, the full or priced rows of its fixed route."""
        routes = self._route[requests]
        starts = self._tight_by_route.indptr[routes]
        stops = self._tight_by_route.indptr[routes + 1]
        rows = self._tight_rows[self._tight_by_route.indices[ranges(starts, stops)]].tolist()
        ends = np.cumsum(stops - starts).tolist()
        return [rows[start:end] for start, end in pairwise([0, *ends])]

    def _reason(self, i: int, flow: float, lost_tie: bool, tight: list[int]) -> str:
        if i in self._clearing.reasons:
            return self._clearing.reasons[i]
        cause = self._clearing.causes.get(i)
        filled_alone = []
        if flow >= self._least_that_fills:
            filled_alone = [row for row in tight if flow >= self._feasible.limit[row] * FULL]
        if self._feasible.free_routes:
            tight, filled_alone = self._with_cuts(i, flow, tight, filled_alone)
        priced = [row for row in tight if row in self._priced_rows]
        if self._only_prices_decide and priced and not (filled_alone or self._at_margin[i]):
            what = self._tie if lost_tie else "outbid"
            return f"{what} on {listing(self._market.row_names(priced))}"  # the commonest case

        if self._held_sides and cause != BELOW_MINIMUM:
            sides = [self._held_sides[row] for row in priced or tight if row in self._held_sides]
            held = [side.words for side in sides if i in side.requests]
            if held:
                return f"{listing(held, 3)}; {self._tie}" if lost_tie else listing(held, 3)
        if filled_alone and self._feasible.unit_coefficients:
            failed_its_minimum = flow == 0 and self._feasible.minimum[i] > 0
            if not failed_its_minimum:
                return f"no more capacity on {listing(self._names(tuple(filled_alone)))}"

        some_are_free = len(priced) < len(tight)
        if self._only_prices_decide and some_are_free and not lost_tie and self._at_margin[i]:
            priced = self._beyond_ties(i, priced, tight)
        convex = dict.fromkeys(name for name, gradient in self._binding_convex if gradient[i] > 0)
        where = listing((*self._names(tuple(priced)), *convex) or self._names(tuple(tight)))
        if cause is not None:
            return cause.format(where or self._in_the_way(i))
        what = self._tie if lost_tie else "outbid"
        return f"{what} on {where}" if where else what

    def _with_cuts(
        self, i: int, flow: float, tight: list[int], filled_alone: list[int]
    ) -> tuple[list[int], list[int]]:
        """Both lists of rows, with the cuts that block all of a request's free routes added."""
        routes = self._feasible.free_routes
        assert routes
        cuts = routes.cuts(i, self._is_priced)
        if not cuts and not tight:
            cuts = routes.cuts(i, self._is_full)
        filled_cuts = [cut for cut in cuts if flow >= self._feasible.limit[cut].sum() * FULL]
        return (
            sorted([*tight, *(row for cut in cuts for row in cut.tolist())]),
            filled_alone + sorted(row for cut in filled_cuts for row in cut.tolist()),
        )

    def _beyond_ties(self, i: int, priced: list[int], tight: list[int]) -> list[int]:
        """One that won a tie on each priced row is stopped by a full row without a price."""
        tied_rivals = self._served_at_margin - (self._flow[i] > 0)
        if not all(tied_rivals[row] for row in priced):
            return priced
        return [row for row in tight if not tied_rivals[row]] or priced

    @cached_property
    def _served_at_margin(self) -> Floats:
        """On each row, how many requests are served with a budget equal to their route's price."""
        return self._feasible.load((self._at_margin & (self._flow > 0)).astype(float))

    def _in_the_way(self, i: int) -> str:
        """What stops a request that is short though no row of its route is full."""
        feasible = self._market.setting.feasible
        if feasible.convex:
            return "what the pressure allows"
        on_route = columns_of(feasible.capacities.uses, feasible.capacities.route[i])
        can_bind = np.intersect1d(on_route, feasible.series.narrowest)
        return listing(self._names(tuple(can_bind.tolist())))


def _as_it_binds(feasible: FeasibleSet, solution: Solution) -> FeasibleSet:
    """A feasible set with the same full and priced rows at a solution, and without its sides."""
    if feasible.plain and not solution.price[~feasible.can_be_full].any():
        return feasible.thinned
    return feasible.with_sides_of(solution.flow)


def _held_sides(market: Market, flow: Floats) -> dict[int, _HeldSide]:
    """For each row that carries entry and exit capacity, the side that is held down."""
    loads = market.setting.feasible.lesser_loads
    if not loads:
        return {}
    sides = loads.lesser_sides(flow)
    lesser_sums = loads.lesser_sums(flow)
    sold = loads.members @ flow
    held = {}
    for row, load in enumerate(loads.load_of(np.arange(len(market.rows))).tolist()):
        if load == NO_LOAD:
            continue
        side = ("entries before", "exits beyond")[sides[load]]
        (edge,) = market.row_names([row])
        quantity = show(sold[lesser_sums[load]] / market.row_flow_per_unit[row])
        requests = set(columns_of(loads.members, lesser_sums[load]).tolist())
        held[row] = _HeldSide(f"{side} {edge} are held to {quantity}", requests)
    return held
