"""The rounds of an auction as a table, in the scenario's own names and units."""

from collections.abc import Sequence

import pandas as pd

from flowauction.auction.market import Market
from flowauction.engines.results import Round
from flowauction.rules.eu_clock import Tick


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
    """A row for each round of each point's clock."""
    table = pd.DataFrame(ticks, columns=list(Tick._fields))
    table.index = pd.Index(table.groupby("row").cumcount() + 1, name="round")
    volume = market.row_flow_per_unit[table["row"].to_numpy(dtype=int)]
    table[["demand", "offer"]] = table[["demand", "offer"]].div(volume, axis=0)
    table.insert(0, "edge", [_name(market, row) for row in table.pop("row")])
    return table


def _name(market: Market, row: int) -> str:
    return market.row_names([row])[0]
