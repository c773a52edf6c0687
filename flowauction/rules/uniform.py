"""Congestion pricing: the most Σ bid × flow, at the sum of the edge prices along each route."""

from types import MappingProxyType

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.constraints.constraint import Kind
from flowauction.engines.results import BatchResult
from flowauction.mechanism.bids import Bids
from flowauction.rules.optimising import Optimising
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

    def checks(self, claim: Claim) -> list[Check]:
        """That each unit costs its route's price, by the prices that the result states."""
        price = np.maximum(self.setting.feasible.unit_price(claim.solution), self.setting.reserve)
        return [pays(self.setting, claim, price, "the route's price")]
