"""What the rules of Regulation (EU) 2017/459 share: each product is sold on its own.

Where the network's limits are independent points, each is one sale. Anywhere else the operator
fixes offers first, and each product and term is a sale, from the longest term down.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.base.errors import InputError
from flowauction.base.tolerances import ROUNDING
from flowauction.engines.base import Engine
from flowauction.engines.results import BatchResult, Clearing
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.calendar import Calendar
from flowauction.mechanism.setting import Setting
from flowauction.rules.lots import Lot, lots_of_calendar, lots_of_points, why_not_points
from flowauction.rules.replies import Replies, sum_by_bid, with_each_bid
from flowauction.rules.rule import Rule

NOTHING_LEFT = "nothing was on offer in {}"
OUTBID = "outbid on {}"


class HeldSale(NamedTuple):
    """One sale as it was held. Its arrays have a row for each profile of bids."""

    lot: Lot
    offer: Floats
    """In one column: what earlier sales had left for it."""
    bids: Floats
    flow: Floats
    """With a column for each of the lot's requests."""
    price: Floats
    """Per unit of flow, or 0 if it stayed at the reserve."""


class ByPoint(Rule):
    """A rule that holds one sale after another, each of one product."""

    def __init__(self, setting: Setting, make_engine: Callable[[], Engine]) -> None:
        super().__init__(setting, make_engine)
        self.calendar: Calendar | None = None
        """The offers that it sells; None if it sells the network's own limits."""
        seller = setting.seller
        why_not = why_not_points(setting)
        try:
            if seller and (why_not or seller.has_plans):
                self.calendar = seller.calendar()
                self.lots = lots_of_calendar(setting, self.calendar)
            elif why_not:
                raise InputError(f'{why_not}. Choose a rule for networks, such as "vcg".')
            else:
                self.lots = lots_of_points(setting)
        except InputError as error:
            refusal = f'the rule "{self.traits.name}" sells each product on its own, but'
            raise InputError(*(f"{refusal} {why}" for why in error.problems)) from None

    @property
    def quick(self) -> bool:
        """It is, as it calls no solver."""
        return True

    @abstractmethod
    def sell(self, lot: Lot, offer: Floats, bids: Floats) -> tuple[Floats, Floats]:
        """The flows and the price of one sale, all as in `HeldSale`."""

    @abstractmethod
    def causes_in(self, sale: HeldSale) -> dict[int, str]:
        """Why requests are short in a sale of one profile, if they were not simply outbid."""

    def sales(self, bids: Bids) -> Iterator[HeldSale]:
        """Hold the sales in their order. Each takes what it sells from the later ones."""
        budgets = self.budgets(bids)
        left = _Left(self.calendar, len(budgets)) if self.calendar else None
        for lot in self.lots:
            offer = left.open_sale(lot) if left else self._limit_of(lot, len(budgets))
            its_bids = budgets[:, lot.requests]
            flow, price = self.sell(lot, offer, its_bids)
            if left:
                left.take(lot, flow.sum(axis=1, keepdims=True))
            yield HeldSale(lot=lot, offer=offer, bids=its_bids, flow=flow, price=price)

    def clear_batch(self, bids: Bids, payers: Ints) -> BatchResult:
        """Hold each sale. A request that needs none gets its demand, at its reserve."""
        feasible = self.setting.feasible
        flow = np.where(self.budgets(bids) >= 0, feasible.demand, 0.0)
        row_price = np.zeros((len(flow), len(feasible.series.narrowest)))
        paid_per_unit = np.tile(self.setting.reserve, (len(flow), 1))
        for k, sale in enumerate(self.sales(bids)):
            flow[:, sale.lot.requests] = sale.flow
            paid_per_unit[:, sale.lot.requests] = np.maximum(sale.price[:, None], sale.lot.reserve)
            if not self.calendar:  # the price of an offer belongs to no row of the network
                row_price[:, k] = sale.price
        return BatchResult(flow=flow, price=row_price, payment=paid_per_unit * flow)

    def clear(self, bids: Bids) -> Clearing:
        """Clear one profile, with the cause for each request that is short."""
        clearing = super().clear(bids)
        causes: dict[int, str] = {}
        reasons = {}
        for sale in self.sales(bids):
            causes |= self.causes_in(sale)
            if self.calendar:
                for i in sale.lot.requests.tolist():
                    cause = causes.get(i, OUTBID) if sale.offer.any() else NOTHING_LEFT
                    reasons[i] = cause.format(sale.lot.title)
        return clearing._replace(causes=causes, reasons=reasons)

    def notices(self, bids: Floats | None) -> list[str]:
        """Also says where the offers come from, if they are not given."""
        return [*super().notices(bids), *(self.calendar.notices if self.calendar else ())]

    def thresholds(self, bids: Bids, i: int) -> Floats:
        """Request i's reserve, and the bids of its rivals."""
        budget = self.budgets(bids)[0]
        thresholds = [super().thresholds(bids, i)]
        for lot in self.lots:
            if i in lot.requests:
                rivals = budget[lot.requests[lot.requests != i]]
                thresholds.append(rivals[rivals >= 0])
        return np.concatenate(thresholds)

    def replies(self, bids: Bids, menus: Floats) -> Replies:
        """Hold each request's own sale again at each bid. The sales before it stay as they are."""
        demand = self.setting.feasible.demand
        options = menus * self.setting.bid_to_flow_price[:, None]
        flow = np.repeat(demand[:, None], menus.shape[1], axis=1)
        payment = flow * self.setting.reserve[:, None]
        for sale in self.sales(bids):
            requests = sale.lot.requests
            # In the other profiles everyone gets its demand at the reserve, whatever it bids.
            is_scarce = sale.offer[:, 0] < demand[requests].sum()
            if not is_scarce.any():
                continue
            flow[requests] *= 1 - is_scarce.mean()
            payment[requests] *= 1 - is_scarce.mean()
            # A request that is alone in its sale gets the same by any bid.
            bids_tried = menus.shape[1] if len(requests) > 1 else 1
            offer = np.repeat(sale.offer[is_scarce], bids_tried, axis=0)
            for k, i in enumerate(requests.tolist()):
                menu = options[i, :bids_tried]
                flows, price = self.sell(
                    sale.lot, offer, with_each_bid(sale.bids[is_scarce], k, menu)
                )
                paid = flows[:, k] * np.maximum(price, sale.lot.reserve)
                flow[i] += sum_by_bid(flows[:, k], menu) / len(is_scarce)
                payment[i] += sum_by_bid(paid, menu) / len(is_scarce)
        return Replies(flow, payment)

    def _limit_of(self, lot: Lot, profiles: int) -> Floats:
        return np.full((profiles, 1), self.setting.feasible.limit[lot.row])


class _Left:
    """What is left of the offers in each profile, as the sales go on product by product."""

    def __init__(self, calendar: Calendar, profiles: int) -> None:
        self._calendar = calendar
        self._product = -1
        self._sold = np.zeros((profiles, calendar.offer.shape[1]))
        """By profile and span, what is sold of the present product. Its long terms go first."""

    def open_sale(self, lot: Lot) -> Floats:
        """Go on to a lot, and return the least that is left of its product on any of its days."""
        calendar = self._calendar
        i = lot.requests[0]
        if calendar.product[i] != self._product:
            self._product = calendar.product[i]
            self._sold[:] = 0.0
        offers = calendar.long_offer if calendar.is_long[i] else calendar.offer
        whole = offers[self._product, self._spans(lot)]
        left = whole - self._sold[:, self._spans(lot)]
        left[left <= ROUNDING * whole] = 0.0
        return np.asarray(left.min(axis=1, keepdims=True))

    def take(self, lot: Lot, sold: Floats) -> None:
        """Note what a lot's sale has sold, in a column with a row for each profile."""
        self._sold[:, self._spans(lot)] += sold

    def _spans(self, lot: Lot) -> slice:
        i = lot.requests[0]
        return slice(self._calendar.first[i], self._calendar.stop[i])
