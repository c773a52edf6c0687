"""Ties shared pro rata, against ties by order and against release 0.2."""

import os
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import instances
from releases import numbers_at
from timing import Rows, numbers_from, timed

import flowauction as fa

SIZES = (1000, 10_000)


def pro_rata() -> Rows:
    yield ["Network", "Requests", "By order", "Pro rata", "Growth", "Release 0.2", "Its growth"]
    for shape in instances.SHAPES:
        smaller = None
        for requests in SIZES:
            by_order, now, then = _times(shape, requests)
            growth = (
                [f"{now / smaller[0]:.0f}", f"{then / smaller[1]:.0f}"] if smaller else ["", ""]
            )
            times = [f"{1e3 * seconds:,.1f} ms" for seconds in (by_order, now, then)]
            yield [shape, requests, *times[:2], growth[0], times[2], growth[1]]
            smaller = now, then
    greece = Path(os.environ.get("GASLIB_DIR", ""), "../cases/greece/scenario.toml")
    if greece.exists():
        made = fa.load_scenario(greece)
        auctions = [fa.Auction(replace(made, ties=ties)) for ties in ("order", "pro_rata")]
        times = timed(*(partial(auction.expect, 10_000, threads=1) for auction in auctions))
        draws = [f"{100 * seconds:.1f} µs" for seconds in times]
        yield ["A draw of the Greek case", len(made.requests), *draws, "", "", ""]


def _times(shape: str, requests: int) -> list[float]:
    """The seconds by order, pro rata, and pro rata in release 0.2."""
    with tempfile.TemporaryDirectory() as folder:
        made = instances.tables(shape, 134, requests, ties=True)
        path = instances.write(Path(folder), made, shape)
        assert fa.Auction(replace(fa.load_scenario(path), ties="pro_rata")).clear().verify().ok
        return [
            *numbers_from("clear_again.py", path, "order"),
            *numbers_from("clear_again.py", path, "pro_rata"),
            *numbers_at("0.2", "clear_again.py", path, "pro_rata"),
        ]
