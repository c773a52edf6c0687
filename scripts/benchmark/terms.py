"""Terms from a day to a year, from the files to the payments."""

import tempfile
from pathlib import Path

import instances
import numpy as np
import pandas as pd
from releases import numbers_at
from timing import Rows, agree, numbers_from, timed
from warm_highs import WarmHighs

import flowauction as fa


def _tables(shape: str, aligned: bool, stretch: int) -> dict:
    """Days, months, quarters and years, which may start on any day. A day is `stretch` long."""
    made, random = instances.tables(shape, 134, 5000, cuts=30), np.random.default_rng(2)
    days = random.choice([1, 30, 90, 360], 5000)
    first = random.integers(0, 360 // days) * days if aligned else random.integers(0, 361 - days)
    start = pd.Timestamp("2027-10-01") + pd.to_timedelta(first * stretch, "D")
    made["requests"]["start"] = start
    made["requests"]["end"] = start + pd.to_timedelta(days * stretch - 1, "D")
    capacity = {name: round(c * days.mean() / 360, 2) for name, c in made["capacity"].items()}
    return made | {"capacity": capacity, "value_basis": "per_unit_day"}


def terms() -> Rows:
    yield [
        "Terms start",
        "Days",
        "Spans",
        "Contested",
        "Time",
        "Peak memory",
        "Release 0.2",
        "HiGHS",
        "Ratio",
    ]
    shape = "Greece" if "Greece" in instances.REAL else "deep tree"
    for aligned, stretch in ((True, 1), (True, 10), (False, 1)):
        with tempfile.TemporaryDirectory() as folder:
            path = instances.write(Path(folder), _tables(shape, aligned, stretch), shape)
            seconds, _, peak = numbers_from("whole_run.py", path, 1 + aligned)
            then, _, _ = numbers_at("0.2", "whole_run.py", path, 1 + aligned)
            auction = fa.Auction(scenario := fa.load_scenario(path))
        setting, theirs = auction._setting, ["–", "–"]
        if stretch == 1 and aligned:
            highs = _warm_highs(setting, auction.clear().bidders)
            theirs = [f"{highs:,.0f} s", f"{highs / seconds:,.0f}"]
        size = len(scenario.usage.timeline), len(setting.feasible.series.narrowest)
        name = "with the calendar" if aligned else "on any day"
        ours = f"{seconds:.1f} s", f"{peak:,.0f} MB"
        yield [name, 360 * stretch, *size, *ours, f"{then:.1f} s", *theirs]


def _warm_highs(setting, found: pd.DataFrame) -> float:
    """One allocation, and the payments of about 50 winners scaled up to all."""
    peer, flow = WarmHighs(setting), found["allocated"].to_numpy()
    levels, winners = setting.budgets.levels(found["bid"].to_numpy()), np.flatnonzero(flow)
    payers = winners[:: len(winners) // 50]
    first, rest = timed(
        lambda: agree(flow, peer.allocate(setting.budgets.at(levels))),
        lambda: agree(found["payment"].iloc[payers], peer.charge(levels, flow, payers)),
        repeats=1,
    )
    return first + rest * len(winners) / len(payers)
