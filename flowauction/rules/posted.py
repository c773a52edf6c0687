"""A posted tariff: first come, first served, in request order, at the reserve price."""

from types import MappingProxyType

import numpy as np

from flowauction.base.arrays import Floats, Ints, changed, columns_of
from flowauction.base.numbers import twelve_digits
from flowauction.base.tolerances import ROUNDING
from flowauction.constraints.constraint import Kind, Solution
from flowauction.constraints.convex import Convex
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.engines.results import BELOW_MINIMUM, BatchResult
from flowauction.mechanism.bids import Bids
from flowauction.rules.rule import Rule
from flowauction.rules.traits import Pays, Traits, Truthful
from flowauction.verify.checks import Check, Claim
from flowauction.verify.payments import pays
from flowauction.verify.points import first_come

FITS = 1e-14
"""While the most that fits is sought by halving, a limit may be exceeded by this part of it."""
NO_ROOM = 1e-11
"""If not even this part of a request fits, the room that seems to be left is rounding."""
HALVINGS = 60
"""After so many, the two ends agree to the last digit."""


class Posted(Rule):
    """No auction at all: capacity is booked at a fixed price while it lasts."""

    traits = Traits(
        name="posted",
        allocates="Requests that accept the reserve price are served in their order, while there "
        "is room.",
        charges="Each unit costs the reserve price.",
        truthful_for=Truthful.EACH_REQUEST,
        pays=Pays.THRESHOLD,
    )
    refuses = MappingProxyType(
        {
            Kind.FREE_ROUTES: 'books each request on a route of its own. Set routing = "shortest", '
            'or choose a rule that optimises, such as "vcg".',
            Kind.INEQUALITIES: "needs limits on plain sums of flows. Choose a rule that optimises, "
            'such as "vcg".',
        }
    )

    def clear_batch(self, bids: Bids, payers: Ints) -> BatchResult:
        """Serve one request after another, in all profiles at once. No edge has a price."""
        feasible = self.setting.feasible
        rows = feasible.series.narrowest
        limit = feasible.limit[rows]
        routes = feasible.capacities.uses[:, rows]
        wanted = np.where(self.budgets(bids) >= 0, feasible.demand, 0.0)
        flow = np.zeros(wanted.shape)
        spare = np.tile(limit[:, None], len(wanted))  # by row and profile
        for i, route in enumerate(feasible.capacities.route.tolist()):
            on_route = columns_of(routes, route)
            room = spare[on_route]
            room[room < ROUNDING * limit[on_route, None]] = 0.0
            flow[:, i] = np.minimum(wanted[:, i], room.min(axis=0, initial=np.inf))
            if feasible.lesser_loads:
                flow[:, i] = [_most_by_halving(feasible, profile, i) for profile in flow]
            elif feasible.convex:
                flow[:, i] = [_most_by_newton(feasible.convex, profile, i) for profile in flow]
            flow[flow[:, i] < feasible.minimum[i] * (1 - ROUNDING), i] = 0.0
            spare[on_route] = room - flow[:, i]
        no_prices = np.full((len(flow), len(rows)), np.nan)
        return BatchResult(flow=flow, price=no_prices, payment=self.setting.reserve * flow)

    def causes(self, budget: Floats, solution: Solution) -> dict[int, str]:
        """A request is short because of those before it, or of its own minimum."""
        feasible = self.setting.feasible
        causes = {}
        for i in np.flatnonzero(solution.flow < feasible.demand).tolist():
            left_out = feasible.minimum[i] and not solution.flow[i]
            causes[i] = BELOW_MINIMUM if left_out else "earlier requests filled {}"
        return causes

    def checks(self, claim: Claim) -> list[Check]:
        """That nobody was passed over, and that each unit costs the reserve price."""
        paid = pays(self.setting, claim, self.setting.reserve, "the reserve price")
        return [first_come(self.setting, claim), paid]


def _most_by_newton(convex: Convex, flow: Floats, i: int) -> float:
    """The most of its flow that request i can keep within convex constraints, found from above."""
    flow = flow.copy()
    while flow[i] > 0:
        key, excess = max(convex.tightest(flow), key=lambda pair: pair[1], default=(None, 0.0))
        if excess <= ROUNDING:
            break
        slope = convex.tangent(key, flow).gradient[i]
        if slope <= 0:
            break
        flow[i] = max(flow[i] - excess / slope, 0.0)
    return float(flow[i])


def _most_by_halving(feasible: FeasibleSet, flow: Floats, i: int) -> float:
    """The same within all constraints. A lesser load levels off, which would mislead Newton."""

    def fits(quantity: float) -> bool:
        tried = changed(flow, i, quantity)
        if not (feasible.load(tried) <= feasible.limit * (1 + FITS)).all():
            return False
        return feasible.convex is None or feasible.convex.holds(feasible.point(tried), FITS)

    low, high = 0.0, float(flow[i])
    if fits(high):
        return high
    if not fits(NO_ROOM * high):
        return 0.0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        if fits(middle):
            low = middle
        else:
            high = middle
    return twelve_digits(low) if fits(twelve_digits(low)) else low
