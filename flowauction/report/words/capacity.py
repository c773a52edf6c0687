"""How much was sold, without adding what does not add up.

Entry capacity, exit capacity and capacity on a route are different goods, and so are a year and a
month of the same one. Terms that differ are therefore weighed by their days, and told as a part of
what was asked for.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from flowauction.auction.sale import MOST_DAYS
from flowauction.scenario.products import kind_of

if TYPE_CHECKING:
    import pandas as pd

    from flowauction.scenario.labels import Labels

KINDS = {"entry": "Entry capacity", "exit": "Exit capacity", "route": "Capacity on routes"}


def adds_up(requests: pd.DataFrame) -> bool:
    """Whether some rows of requests are all of one kind and one term, and so can be added."""
    return len(set(kinds_of(requests))) <= 1 and _has_one_term(requests)


def kinds_of(requests: pd.DataFrame) -> list[str]:
    """For each row with a `source` and a `sink`: "entry", "exit" or "route"."""
    return [kind_of(ends) for ends in zip(requests["source"], requests["sink"], strict=True)]


def part_sold(requests: pd.DataFrame, sold: str = "allocated") -> float:
    """The column `sold` as a part of the `demand`, counting each day of each term; NaN if none."""
    days = np.ones(len(requests))
    if "start" in requests:
        days = ((requests["end"] - requests["start"]).dt.days + 1).fillna(MOST_DAYS).to_numpy()
    asked = float(requests["demand"].to_numpy() @ days)
    return float(requests[sold].to_numpy() @ days) / asked if asked else np.nan


def sold_by_kind(requests: pd.DataFrame, labels: Labels) -> list[tuple[str, str]]:
    """For each kind of capacity among some requests, its name and how much of it is allocated."""
    kinds = np.array(kinds_of(requests))
    facts = []
    for kind, name in KINDS.items():
        rows = requests[kinds == kind]
        if not rows["demand"].any():
            continue
        if _has_one_term(rows):
            sold, asked = labels.flow(rows["allocated"].sum()), labels.flow(rows["demand"].sum())
            facts.append((name, f"{sold} of the {asked} asked for ({part_sold(rows):.0%})"))
        else:
            facts.append((name, f"{part_sold(rows):.0%} of what was asked for, weighed by days"))
    return facts


def _has_one_term(requests: pd.DataFrame) -> bool:
    return "start" not in requests or len(requests[["start", "end"]].drop_duplicates()) <= 1
