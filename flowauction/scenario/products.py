"""Products, and how much of each is offered or expected.

A *product* is a pair of source and sink: a route, an entry with ANYWHERE as its sink, or an exit
with ANYWHERE as its source.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Flags, Floats
from flowauction.network.routes import ANYWHERE
from flowauction.scenario.requests import Requests
from flowauction.scenario.timeline import Timeline

Product = tuple[str, str]
TERM_CLASSES = {"year": 365, "quarter": 89, "month": 28, "day": 1}
"""The standard lengths of a term, each with the fewest days that count as it."""


class Offer(NamedTuple):
    """A row of the offers, or of the forecast: a quantity of one product on some days."""

    source: str
    sink: str
    quantity: float
    """In the scenario's unit of flow."""
    start: float
    """The first gas day as an ordinal, or −∞."""
    end: float
    """The last gas day as an ordinal, or ∞."""
    place: str
    """Where it was read, for messages."""


Offers = tuple[Offer, ...]


def kind_of(product: Product) -> str:
    """Whether a product is an "entry", an "exit" or a "route"."""
    source, sink = product
    if sink == ANYWHERE:
        return "entry"
    return "exit" if source == ANYWHERE else "route"


def name_of(product: Product) -> str:
    """A product in words, such as "entry north" or "north → town"."""
    source, sink = product
    names = {"entry": f"entry {source}", "exit": f"exit {sink}", "route": f"{source} → {sink}"}
    return names[kind_of(product)]


def term_class(start: float, end: float) -> str:
    """Whether a term counts as a "year", a "quarter", a "month" or a "day"."""
    return next(name for name, days in TERM_CLASSES.items() if end - start + 1 >= days)


def are_long(requests: Requests) -> Flags:
    """For each request, whether its term is a year or more. An open-ended one is."""
    starts, ends = requests.terms
    return ends - starts + 1 >= TERM_CLASSES["year"]


def products_of(requests: Requests) -> list[Product]:
    """The product of each request."""
    return list(zip(requests.sources, requests.sinks, strict=True))


def demands_as_offers(requests: Requests) -> Offers:
    """A row for each request, with its demand. That is the forecast, unless one is given."""
    starts, ends = requests.terms
    return tuple(
        Offer(*product, float(requests.demands[i]), float(starts[i]), float(ends[i]), place="")
        for i, product in enumerate(products_of(requests))
    )


def timeline_of(requests: Requests, offers: Iterable[Offer]) -> Timeline:
    """The spans between the starts and ends of some requests and offers."""
    days = np.array([(offer.start, offer.end) for offer in offers]).reshape(-1, 2)
    starts, ends = np.hstack([requests.terms, days.T])
    return Timeline(starts, ends)


def added_up(offers: Iterable[Offer], products: Sequence[Product], timeline: Timeline) -> Floats:
    """The sum of some rows by product and span. Rows of other products are left out."""
    number = {product: k for k, product in enumerate(products)}
    table = np.zeros((len(products), len(timeline)))
    for offer in sorted(offers):  # so that not even the rounding depends on their order
        if (offer.source, offer.sink) in number:
            first, stop = timeline.cuts.searchsorted([offer.start, offer.end + 1])
            table[number[offer.source, offer.sink], first:stop] += offer.quantity
    return table


def lacks_offer(requests: Requests, offers: Offers) -> list[bool]:
    """For each request, whether nothing of its product is offered on some day of its term."""
    of_request = products_of(requests)
    number = {product: k for k, product in enumerate(dict.fromkeys(of_request))}
    timeline = timeline_of(requests, offers)
    offered = added_up(offers, list(number), timeline)
    firsts, stops = timeline.spans(*requests.terms)
    return [
        not offered[number[product], first:stop].all()
        for product, first, stop in zip(of_request, firsts, stops, strict=True)
    ]
