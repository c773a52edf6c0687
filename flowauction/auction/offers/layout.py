"""Offers by product and span, beside the requests that want them."""

import numpy as np

from flowauction.auction.inventory import Inventory
from flowauction.mechanism.calendar import Calendar
from flowauction.scenario.products import (
    Offers,
    added_up,
    are_long,
    name_of,
    products_of,
    timeline_of,
)
from flowauction.scenario.timeline import days_in_words


class Layout:
    """Some offers of the products that a scenario's requests ask for."""

    def __init__(self, inventory: Inventory, offers: Offers) -> None:
        scenario = inventory.scenario
        requests = scenario.requests
        of_request = products_of(requests)
        self.products = sorted(set(of_request))
        number = {product: k for k, product in enumerate(self.products)}
        product = np.array([number[each] for each in of_request], dtype=np.int64)
        self.flow_per_unit = np.ones(len(self.products))
        """For each product, the flow of one unit of its quantity."""
        self.flow_per_unit[product] = inventory.flow_per_unit
        self.timeline = timeline_of(requests, offers)

        offer = added_up(offers, self.products, self.timeline) * self.flow_per_unit[:, None]
        first, stop = self.timeline.spans(*requests.terms)
        titles = [name_of(each) for each in of_request]
        if requests.starts is not None:
            days = map(days_in_words, *requests.terms)
            titles = [f"{name} ({when})" for name, when in zip(titles, days, strict=True)]
        self.calendar = Calendar(
            offer=offer,
            long_offer=offer * (1 - scenario.set_aside),
            product=product,
            first=first,
            stop=stop,
            is_long=are_long(requests),
            titles=titles,
        )
