"""The offers that the EU's rules sell: the given ones if they fit, or else those worked out."""

from functools import cached_property

from flowauction.auction.builders import feasible_set
from flowauction.auction.builders import offers as offer_limits
from flowauction.auction.inventory import Inventory
from flowauction.auction.offers.layout import Layout
from flowauction.auction.offers.working_out import check_one_route_each, inventory_for, work_out
from flowauction.base.errors import InputError
from flowauction.base.tolerances import SOLVER_NOISE
from flowauction.constraints.feasible_set import FeasibleSet
from flowauction.mechanism.calendar import Calendar
from flowauction.scenario.products import Offers
from flowauction.verify.checks import worst


class Operator:
    """The seller of a scenario's capacity. It works out or tests its offers only when asked."""

    def __init__(self, inventory: Inventory, feasible: FeasibleSet) -> None:
        self._feasible = feasible
        self._inventory = inventory
        self._scenario = inventory.scenario

    @property
    def has_plans(self) -> bool:
        """Whether the scenario states offers, a forecast or a part to set aside."""
        scenario = self._scenario
        return (
            scenario.offers is not None or scenario.forecast is not None or scenario.set_aside > 0
        )

    def calendar(self) -> Calendar:
        """The offers, all of which can be used at once. An `InputError` says why there are none."""
        return self._calendar

    @cached_property
    def offers(self) -> Offers:
        """The rows that are on offer."""
        scenario = self._scenario
        if scenario.offers is not None:
            check_one_route_each(scenario)
            self._check_usable_at_once(scenario.offers)
            return scenario.offers
        if scenario.network.cycle:
            raise InputError(
                "on a meshed network it sells only offers that are given. Add a table of offers."
            )
        return tuple(row.offer for row in work_out(self._inventory))

    @cached_property
    def _calendar(self) -> Calendar:
        self._check_no_other_limits()
        calendar = Layout(self._inventory, self.offers).calendar
        if self._scenario.offers is not None:
            return calendar
        basis = (
            "the demands of all requests, whatever their bids"
            if self._scenario.forecast is None
            else "the forecast"
        )
        notice = (
            f"No offers are given, so the EU's rules sell those worked out from {basis}. "
            "`flowauction offer` shows them."
        )
        return calendar._replace(notices=[notice])

    def _check_no_other_limits(self) -> None:
        """Offers are made to fit the network. A limit of another sort could still be broken."""
        # The feasible set's rows are the network's, the offers', and those of any other builder.
        of_offers = offer_limits.constraints(self._inventory)
        known = len(self._inventory.rows) + sum(len(block.limit) for block in of_offers)
        if len(self._feasible.limit) > known:
            raise InputError(
                "a limit that is neither the network's nor an offer ties the products together. "
                'Choose a rule for networks, such as "vcg".'
            )

    def _check_usable_at_once(self, offers: Offers) -> None:
        all_sold = inventory_for(offers, self._inventory)
        check = worst("offers", SOLVER_NOISE, feasible_set(all_sold).faults(all_sold.demand))
        if not check.ok:
            raise InputError(
                f"the offers cannot all be used at once: {check.fault}. Lower them, or start from "
                "those of `flowauction offer`."
            )
