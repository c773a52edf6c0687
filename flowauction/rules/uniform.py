"""Congestion pricing: the most Σ bid × flow, at the sum of the edge prices along each route."""

from types import MappingProxyType

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.constraints.constraint import Kind
from flowauction.engines.results import BatchResult
from flowauction.mechanism.bids import Bids
from flowauction.rules.optimising import Optimising
from flowauction.rules.replies import Replies
from flowauction.rules.rule import JUST_ABOVE
from flowauction.rules.traits import Pays, Traits
from flowauction.verify.checks import Check, Claim
from flowauction.verify.payments import pays


class Uniform(Optimising):
    """The auction in which all who use an edge pay the same for it."""

    traits = Traits(
        name="uniform",
        charges="Each unit costs the edge prices along its route, or the reserve price if that is "
        "higher.",
        pays=Pays.EDGE_PRICES,
    )
    refuses = MappingProxyType(
        {
            Kind.MINIMUMS: "cannot honour minimums: a request held at its minimum could face edge "
            'prices above its bid. Choose "vcg" or "eu_uniform".'
        }
    )

    def settle(self, bids: Bids, batch: BatchResult, payers: Ints) -> Floats:
        """Each request's route price or its reserve, whichever is higher, times its flow."""
        feasible = self.setting.feasible
        if feasible.polytope:
            capacities = feasible.capacities
            by_route = capacities.uses[:, feasible.series.narrowest] @ batch.price.T
            price = by_route[capacities.route].T
        else:  # a batch has only the rows' prices, which are then not all of a route's
            price = [feasible.unit_price(self.engine.allocate(row)) for row in self.budgets(bids)]
        return np.asarray(np.maximum(price, self.setting.reserve) * batch.flow)

    def replies(self, bids: Bids, menus: Floats) -> Replies:
        """A request served in part sets its route's price. Else its dearest unit's threshold does.

        Where several sets of edge prices fit, the price may be above that threshold. A higher bid
        only lets more sets fit. So if the lowest price is chosen at the top of a request's menu, it
        is chosen at every bid. Otherwise that request's bids are cleared one by one.
        """
        top_bids = menus[:, -1] * JUST_ABOVE
        options = np.column_stack([menus, top_bids]) * self.setting.bid_to_flow_price[:, None]
        curves = self.engine.own_bid_curves(self.budgets(bids), options, self.setting.reserve)
        if not curves:
            return super().replies(bids, menus)
        flow_in_part = curves.flow - curves.whole_flow
        payment = options * flow_in_part + curves.whole_cost
        replies = Replies(curves.flow[:, :-1], payment[:, :-1])
        real_payment = self._mean_payments_at(bids, top_bids)
        agrees = np.isclose(payment[:, -1], real_payment, rtol=SOLVER_NOISE, atol=0)
        for i in np.flatnonzero(~agrees).tolist():
            replies.flow[i], replies.payment[i] = self._replies_by_clearing(bids, i, menus[i])
        return replies

    def _mean_payments_at(self, bids: Bids, own_bids: Floats) -> Floats:
        """What each request would pay on average, if it alone changed to its `own_bids`."""
        is_own = np.eye(len(own_bids), dtype=bool)
        total = np.zeros(len(own_bids))
        for profile in bids.amounts:
            tried = Bids.given(self.setting, np.where(is_own, own_bids, profile))
            total += self.clear_batch(tried, self.everyone).payment.diagonal()
        return total / len(bids.amounts)

    def checks(self, claim: Claim) -> list[Check]:
        """That each unit costs its route's price, by the prices that the result states."""
        price = np.maximum(self.setting.feasible.unit_price(claim.solution), self.setting.reserve)
        return [pays(self.setting, claim, price, "the route's price")]
