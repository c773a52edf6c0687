"""The rounds of an auction as a table, in the scenario's own names and units."""

from collections.abc import Sequence
from itertools import groupby

import pandas as pd

from flowauction.auction.market import Market
from flowauction.engines.results import Round
from flowauction.rules.eu_clock import Tick
from flowauction.rules.lots import NO_ROW


def buy_in_table(market: Market, rounds: Sequence[Round]) -> pd.DataFrame:
    """A row for each round of buy-in."""
    requests = market.setting.names

    def excess_of(step: Round) -> float:
        if step.edge is None:
            return float(step.excess / market.flow_per_unit[step.leaving])
        return float(step.excess / market.row_flow_per_unit[step.edge])

    def prices_of(step: Round) -> list[tuple[str, float]]:
        return [
            (_name(market, row), float(price * market.row_flow_per_unit[row]))
            for row, price in step.prices.items()
        ]

    rows = [
        {
            "edge": "" if step.edge is None else _name(market, step.edge),
            "request": "" if step.leaving is None else requests[step.leaving],
            "excess": excess_of(step),
            "prices": prices_of(step),
            "dropped": [requests[i] for i in step.dropped],
            "returned": [requests[i] for i in step.returned],
            "marginal": "" if step.marginal is None else requests[step.marginal],
        }
        for step in rounds
    ]
    columns = ["edge", "request", "excess", "prices", "dropped", "returned", "marginal"]
    return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="round"), columns)


def clock_table(market: Market, ticks: Sequence[Tick]) -> pd.DataFrame:
    """A row for each round of each sale's clock."""
    rows = []
    numbers = []
    for _, of_lot in groupby(ticks, key=lambda tick: id(tick.lot)):
        for number, (lot, step, price, demand, offer) in enumerate(of_lot, start=1):
            name = lot.title if lot.row == NO_ROW else _name(market, lot.row)
            volume = market.flow_per_unit[lot.requests[0]]
            rows.append((name, step, price, demand / volume, offer / volume))
            numbers.append(number)
    columns = ["edge", "step", "price", "demand", "offer"]
    return pd.DataFrame(rows, pd.Index(numbers, name="round"), columns)


def _name(market: Market, row: int) -> str:
    return market.row_names([row])[0]
