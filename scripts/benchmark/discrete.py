"""Minimums, and entry and exit capacity, with shared priors and with payments."""

import instances
import numpy as np
from timing import Rows, agree, timed

import flowauction as fa
from flowauction.verify.optimum import Optimiser

SHAPE = "Greece" if "Greece" in instances.REAL else "deep tree"
SIZES = {"a third with minimums": 100, "entry and exit": 120}


def scenario(kind: str, requests: int, **options) -> fa.Scenario:
    made = instances.tables(SHAPE, 134, requests, ties=True, cuts=30)
    table, random = made["requests"], np.random.default_rng(3)
    third = np.arange(requests) % 3 == 0
    if kind == "entry and exit":  # a third are entries, which ask for as much as the exits
        table.loc[third, "sink"], table.loc[~third, "source"] = "*", "*"
        table["demand"] *= np.where(third, 3, 1.5)
    else:
        table["minimum"] = table["demand"] * third * random.choice([0.5, 0.8, 1], requests)
    return fa.make_scenario(**made, **options)


def discrete() -> Rows:
    yield ["Kind", "Requests", "Time", "HiGHS afresh", "Ratio"]
    for kind, requests in SIZES.items():
        auction = fa.Auction(scenario(kind, requests))
        outcome, (ours,) = auction.clear(), timed(auction.clear, repeats=3)
        assert outcome.verify().ok
        theirs = _afresh(auction._setting, outcome.bidders)
        yield [kind, requests, f"{ours:.2f} s", f"{theirs:.1f} s", f"{theirs / ours:.0f}"]


def _afresh(setting, found) -> float:
    """A new integer program for the shares, and for each lower budget at which a winner gets any.

    Every fifth winner is charged, and the time scaled up. It breaks ties as it likes.
    """
    levels, flow = setting.budgets.levels(found["bid"].to_numpy()), found["allocated"].to_numpy()
    budget, winners = setting.budgets.at(levels), np.flatnonzero(flow)

    def charge() -> None:
        for i in winners[::5]:
            lower, last = levels.copy(), budget[i]
            for level in range(levels[i] - 1, -1, -1):
                lower[i] = level
                changed = setting.budgets.at(lower)
                if changed[i] < 0 or (
                    changed[i] < last and Optimiser(setting).relaxed(changed)[i] <= 0
                ):
                    break
                last = changed[i]

    first, rest = timed(
        lambda: agree(Optimiser(setting).best(budget), budget.clip(0) @ flow), charge, repeats=1
    )
    return first + rest * len(winners) / len(winners[::5])


def discrete_limit() -> Rows:
    """Doubles the size until five minutes are not enough."""
    yield ["Kind", "Requests", "Time"]
    for kind, requests in SIZES.items():
        while True:
            requests *= 2
            auction = fa.Auction(scenario(kind, requests, time_limit=300))
            try:
                yield [kind, requests, f"{timed(auction.clear, repeats=1)[0]:.1f} s"]
            except fa.SolverError:
                yield [kind, requests, "over 300 s"]
                break
