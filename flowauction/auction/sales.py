"""The table of the sales in which the EU's rules sell offers."""

import numpy as np
import pandas as pd

from flowauction.auction.market import price_to_flow_price
from flowauction.auction.workings import Workings
from flowauction.base.numbers import twelve_digits
from flowauction.base.tolerances import ROUNDING
from flowauction.rules.points import ByPoint
from flowauction.scenario.timeline import as_dates

_FIGURES = ("offered", "demand", "allocated", "reserve_price", "price")


def sells_offers(workings: Workings) -> bool:
    """Whether an auction's rule sells offers, product by product and term by term."""
    return isinstance(workings.rule, ByPoint) and workings.rule.calendar is not None


def sales_table(workings: Workings, bidders: pd.DataFrame) -> pd.DataFrame:
    """A row for each sale of an offer, by product and then in the order held. It may be empty."""
    scenario = workings.scenario
    rule = workings.rule
    sales = []
    if isinstance(rule, ByPoint) and rule.calendar:
        sales = list(rule.sales(workings.bids(bidders)))
    example = np.array([sale.lot.requests[0] for sale in sales], dtype=np.int64)
    demand = workings.setting.feasible.demand
    to_flow_price = price_to_flow_price(scenario)
    reserves = scenario.reserves
    figures = []
    for i, sale in zip(example.tolist(), sales, strict=True):
        asked = demand[sale.lot.requests] @ (sale.bids[0] >= 0)
        flows = np.array([sale.offer.item(), asked, sale.flow.sum()])
        quantities = map(twelve_digits, flows / workings.market.flow_per_unit[i])
        is_above_reserve = sale.price[0] > sale.lot.reserve * (1 + ROUNDING)
        price = twelve_digits(sale.price[0] / to_flow_price[i]) if is_above_reserve else reserves[i]
        figures.append([*quantities, reserves[i], price])

    starts, ends = scenario.requests.terms
    products = {
        "source": pd.Series([scenario.requests.sources[i] for i in example], dtype=str),
        "sink": pd.Series([scenario.requests.sinks[i] for i in example], dtype=str),
        "start": as_dates(starts[example]),
        "end": as_dates(ends[example]),
    }
    return pd.DataFrame(products).join(pd.DataFrame(figures, columns=_FIGURES, dtype=float))
