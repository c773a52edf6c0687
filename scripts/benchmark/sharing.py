"""Ties shared pro rata, against ties by order."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import instances
from timing import Rows, timed

import flowauction as fa


def pro_rata() -> Rows:
    yield ["Network", "Requests", "By order", "Pro rata"]
    for shape in instances.SHAPES:
        for requests in (1000, 10_000):
            made = fa.make_scenario(**instances.tables(shape, 134, requests, ties=True))
            auctions = [fa.Auction(replace(made, ties=ties)) for ties in ("order", "pro_rata")]
            assert auctions[1].clear().verify().ok
            times = timed(*(auction.clear for auction in auctions), repeats=3)
            yield [shape, requests, *(f"{1e3 * seconds:,.1f} ms" for seconds in times)]
    greece = Path(os.environ.get("GASLIB_DIR", ""), "../cases/greece/scenario.toml")
    if greece.exists():
        made = fa.load_scenario(greece)
        auctions = [fa.Auction(replace(made, ties=ties)) for ties in ("order", "pro_rata")]
        times = timed(*(partial(auction.expect, 10_000, threads=1) for auction in auctions))
        yield [
            "A draw of the Greek case",
            len(made.requests),
            *(f"{100 * t:.1f} µs" for t in times),
        ]
