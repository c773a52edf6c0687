"""How much of each product can be offered, so that all of it can be used at once."""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from flowauction.auction.inventory import Inventory
from flowauction.auction.offers.filling import FORECAST, fill
from flowauction.auction.stations import OwnPressureModel
from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.base.numbers import twelve_digits
from flowauction.scenario.products import (
    Offer,
    Offers,
    Product,
    added_up,
    demands_as_offers,
    name_of,
    products_of,
)
from flowauction.scenario.requests import Requests
from flowauction.scenario.scenario import Scenario

ONLY_ROUNDING = 1e-11
"""An offer below this part of the largest booked load is what rounding leaves of a full limit."""


class WorkedOut(NamedTuple):
    """An offer, with the forecast that it comes from and what keeps it from being higher."""

    offer: Offer
    forecast: float
    limited_by: str


def as_sale(scenario: Scenario, rows: Offers) -> Scenario:
    """The scenario with a request for each of some rows in the place of its own, and no offers."""
    starts = np.array([row.start for row in rows], dtype=float)
    ends = np.array([row.end for row in rows], dtype=float)
    requests = Requests(
        names=tuple(map(str, range(len(rows)))),
        sources=tuple(row.source for row in rows),
        sinks=tuple(row.sink for row in rows),
        demands=np.array([row.quantity for row in rows], dtype=float),
        bids=None,
        priors=("",) * len(rows),
        starts=starts,
        ends=ends,
    )
    return replace(
        scenario,
        requests=requests,
        value_basis="per_unit",
        offers=None,
        forecast=None,
        set_aside=0.0,
        tariff=None,
    )


def inventory_for(rows: Offers, original: Inventory) -> Inventory:
    """The inventory of a sale in which some rows are the requests, on another's capacities."""
    scenario = as_sale(original.scenario, rows)
    if original.extra_capacity is None:
        return Inventory(scenario)
    # Only the nodes at which something enters or leaves have an edge, so the two lists may differ.
    extra = dict(zip(original.scenario.routes.edges, original.extra_capacity, strict=True))
    by_edge = np.array([extra.get(edge, 0.0) for edge in scenario.routes.edges])
    return Inventory(scenario, extra_capacity=by_edge)


def work_out(original: Inventory) -> list[WorkedOut]:
    """The offers for a scenario's forecast, by product and then by day. No bid has a say."""
    _check_can_be_worked_out(original.scenario)
    expected = _forecast(original)
    inventory = inventory_for(expected, original)
    scenario = inventory.scenario
    timeline = scenario.usage.timeline
    check_one_route_each(scenario)
    request_of = {product: i for i, product in enumerate(products_of(scenario.requests))}
    products = sorted(request_of)
    example = np.array([request_of[product] for product in products], dtype=np.int64)
    forecast = added_up(expected, products, timeline)
    volume = inventory.flow_per_unit[example, None]
    flow, limited_by = fill(inventory, scenario.routes.of_request[example], forecast * volume)

    flow[flow < ONLY_ROUNDING * scenario.usage.booked.max(axis=0, initial=0.0)] = 0.0
    quantity = np.where(limited_by == FORECAST, forecast, _rounded(flow / volume))
    rows = []
    for k, product in enumerate(products):
        figures = list(zip(quantity[k].tolist(), forecast[k].tolist(), limited_by[k], strict=True))
        for (offered, its_forecast, why), alike in groupby(
            range(len(timeline)), figures.__getitem__
        ):
            spans = list(alike)
            days = float(timeline.start[spans[0]]), float(timeline.end[spans[-1]])
            if its_forecast:
                rows.append(WorkedOut(Offer(*product, offered, *days, place=""), its_forecast, why))
    return rows


def check_one_route_each(scenario: Scenario) -> None:
    """Refuse a product whose requests take different routes, as they may around an outage."""
    first_request: dict[Product, int] = {}
    routes = scenario.routes
    for i, product in enumerate(products_of(scenario.requests)):
        first = first_request.setdefault(product, i)
        is_other = routes.of_request[i] != routes.of_request[first]
        if is_other and not np.array_equal(routes.of(i), routes.of(first)):
            raise InputError(
                f"{name_of(product)} takes another route during an outage, so it is not one "
                'product that could be offered. Set routing = "any", and give the offers.'
            )


def _forecast(inventory: Inventory) -> Offers:
    """The scenario's forecast, or else its demands. Their order is that of their contents."""
    scenario = inventory.scenario
    if scenario.forecast is not None:
        return tuple(sorted(scenario.forecast))
    rows = demands_as_offers(scenario.requests)
    return tuple(
        sorted(row._replace(quantity=row.quantity * inventory.demand_scale) for row in rows)
    )


def _check_can_be_worked_out(scenario: Scenario) -> None:
    if scenario.routes.free:
        raise InputError(
            "offers can be worked out only where each product has one route, but on this meshed "
            'network routes are free. Give offers, or set routing = "shortest".'
        )
    if scenario.pressure == "enforce" and isinstance(scenario.network, OwnPressureModel):
        raise InputError(
            "offers cannot be worked out with the pressure model of release 0.1. Load the "
            "scenario from its files."
        )


def _rounded(quantities: Floats) -> Floats:
    return np.reshape([twelve_digits(each) for each in quantities.ravel()], quantities.shape)
