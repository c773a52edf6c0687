"""Finding how bidders shade their bids, on the Greek case at α = 1 with a reserve of 16."""

import os
import time
from dataclasses import replace
from pathlib import Path

from timing import Rows

import flowauction as fa

DRAWS = 10_000


def shading() -> Rows:
    yield ["Rule", "Time", "Regret", "Revenue", "With honest bids"]
    path = Path(os.environ.get("GASLIB_DIR", ""), "../cases/greece/scenario.toml")
    if not path.exists():
        return
    greece = replace(fa.load_scenario(path), alpha=1, reserve_price=16)
    for rule in ("pay_as_bid", "uniform", "eu_uniform", "vcg", "optimal"):
        auction = fa.Auction(replace(greece, rule=rule))
        start = time.perf_counter()
        shaded = auction.expect(DRAWS, bidding="equilibrium")
        seconds = time.perf_counter() - start
        revenues = [f"{each.revenue:,.0f}" for each in (shaded, auction.expect(DRAWS))]
        yield [rule, f"{seconds:.1f} s", f"{shaded.regret or 0:.1%}", *revenues]
