"""Terms from a day to a year, from the files to the payments."""

import tempfile
from pathlib import Path

import instances
import numpy as np
import pandas as pd
from timing import Rows, agree, numbers_from, timed
from warm_highs import WarmHighs

import flowauction as fa


def _tables(stretch: int) -> dict:
    """5,000 requests on a tree of 134 nodes. A `stretch` makes each day so many."""
    made, random = instances.tables("deep tree", 134, 5000, cuts=30), np.random.default_rng(2)
    days = random.choice([1, 7, 30, 91, 365], 5000)
    first = random.integers(0, 366 - days)
    start = pd.Timestamp("2027-10-01") + pd.to_timedelta(first * stretch, "D")
    made["requests"]["start"] = start
    made["requests"]["end"] = start + pd.to_timedelta(days * stretch - 1, "D")
    capacity = {name: np.ceil(c * days.mean() / 365) for name, c in made["capacity"].items()}
    return made | {"capacity": capacity, "value_basis": "per_unit_day"}


def terms() -> Rows:
    yield ["Days", "Spans", "Contested", "From the files", "Peak memory", "HiGHS", "Ratio"]
    for stretch in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            path = instances.write(Path(folder), _tables(stretch))
            seconds, _, peak = numbers_from("whole_run.py", path, 2)
            auction = fa.Auction(scenario := fa.load_scenario(path))
        setting, theirs = auction._setting, ["–", "–"]
        if stretch == 1:
            highs = _warm_highs(setting, auction.clear().bidders)
            theirs = [f"{highs:,.0f} s", f"{highs / seconds:,.0f}"]
        size = len(scenario.usage.timeline), len(setting.problem.series.narrowest)
        yield [365 * stretch, *size, f"{seconds:.1f} s", f"{peak:,.0f} MB", *theirs]


def _warm_highs(setting, found: pd.DataFrame) -> float:
    """One allocation, and the payments of about 30 winners scaled up to all."""
    peer, flow = WarmHighs(setting), found["allocated"].to_numpy()
    levels, winners = setting.budgets.levels(found["bid"].to_numpy()), np.flatnonzero(flow)
    payers = winners[:: len(winners) // 30]
    first, rest = timed(
        lambda: agree(flow, peer.allocate(setting.budgets.at(levels))),
        lambda: agree(found["payment"].iloc[payers], peer.charge(levels, flow, payers)),
        repeats=1,
    )
    return first + rest * len(winners) / len(payers)
