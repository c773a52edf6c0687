"""Clear a scenario under a rule, with no cross-check: prints seconds, allocations and payments."""

import sys
import time
from dataclasses import replace
from pathlib import Path

import flowauction as fa

if __name__ == "__main__":
    # This loads the libraries and the kernel, which are not timed.
    fa.Auction(fa.load_scenario(Path(__file__).parents[2] / "scenarios/tiny.toml")).clear()
    auction = fa.Auction(replace(fa.load_scenario(sys.argv[1]), rule=sys.argv[2], time_limit=3600))
    start = time.perf_counter()
    bidders = auction.clear().bidders
    print(time.perf_counter() - start, *bidders["allocated"], *bidders["payment"])
