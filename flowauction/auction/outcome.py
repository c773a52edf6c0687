"""The result of one auction."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from flowauction.auction.market import Market, open_market
from flowauction.auction.verdict import judge
from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.base.numbers import show
from flowauction.base.version import VERSION
from flowauction.formats import results
from flowauction.formats.reading.files import PathLike, write_all
from flowauction.formats.spreadsheets import csv_bytes, xlsx_bytes
from flowauction.gas.pressure import PressureCheck, Tightest
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.problem import Solution
from flowauction.scenario.scenario import Scenario
from flowauction.verify.checks import Check, tolerance_for, worst
from flowauction.verify.kkt import Claim, Verification


class Outcome:
    """Made by `Auction.clear` or `load_result`."""

    def __init__(
        self,
        market: Market,
        engine: str,
        bidders: pd.DataFrame,
        edges: Callable[[], pd.DataFrame],
        multipliers: dict[Hashable, float],
        version: str = VERSION,
    ) -> None:
        self._market, self._setting, self._make_edges = market, market.setting, edges
        self._rule = market.rule(engine)
        self.rule, self.engine, self.version = self._rule.name, engine, version
        self.bidders = bidders
        self.multipliers = multipliers
        """The duals of the convex constraints that bind, by index or by pair of nodes."""
        self._judgement: tuple[Floats, tuple[PressureCheck, Tightest | None]] | None = None

    def __repr__(self) -> str:
        return f"<Outcome: revenue {show(self.revenue)}, welfare {show(self.welfare)}>"

    @cached_property
    def edges(self) -> pd.DataFrame:
        return self._make_edges()

    @property
    def scenario(self) -> Scenario:
        if self._market.scenario is None:
            raise InputError("this outcome has no network. Use its tables, bidders and edges.")
        return self._market.scenario

    @property
    def revenue(self) -> float:
        return math.fsum(self.bidders["payment"])

    @property
    def welfare(self) -> float:
        """Σ value·share, where a value is the bid; the optimal rule rounds it down to its prior."""
        return math.fsum(self.bidders["value"].fillna(0.0) * self.bidders["share"])

    @property
    def notices(self) -> tuple[str, ...]:
        own = self._market.scenario.notices if self._market.scenario else ()
        return (*own, *self._rule.notices())

    @property
    def shippers(self) -> pd.DataFrame:
        """The requests added up by shipper, in order of first appearance."""
        shipper, names = self._setting.shipper, self._setting.shipper_names
        rows = self.bidders.loc[list(self._setting.names)]
        totals = {"requests": np.bincount(shipper, minlength=len(names))} | {
            name: np.bincount(shipper, _column(rows, name), len(names)).astype(float)
            for name in ("demand", "allocated", "payment")
        }
        return pd.DataFrame(totals, pd.Index(names, name="shipper", dtype=str))

    @property
    def pressure(self) -> PressureCheck:
        """Whether the capacity sold is safe however the winners use it."""
        return self._judged()[0]

    def _judged(self) -> tuple[PressureCheck, Tightest | None]:
        flow = _column(self.bidders, "allocated")
        if not (self._judgement and np.array_equal(self._judgement[0], flow)):
            self._judgement = flow.copy(), judge(self._market, flow, self.version)
        return self._judgement[1]

    def verify(self) -> Verification:
        """Test the tables, as they stand, with the checks that fit the rule."""
        setting, demand = self._setting, self._setting.problem.demand
        if tuple(self.bidders.index) != setting.names or len(self.edges) != len(self._market.edges):
            raise InputError("rows of the outcome were moved or removed. Sort or filter a copy.")
        bids = Bids.given(setting, _column(self.bidders, "bid"))
        flow = _column(self.bidders, "share") * demand
        solution = Solution(flow, _column(self.edges, "price"), self.multipliers)
        surplus = setting.shares(_column(self.bidders, "surplus"))
        claim = Claim(
            self._rule.budgets(bids)[0], solution, surplus, _column(self.bidders, "payment")
        )
        accounts = self._check_accounts(flow, np.nan_to_num(self._rule.values(bids)[0]))
        return self._rule.verify(claim, [accounts])

    def _check_accounts(self, flow: Floats, worth: Floats) -> Check:
        setting, payment = self._setting, _column(self.bidders, "payment")
        load, most = setting.problem.load(flow), worth * flow

        def off(excess: Floats, size: Floats) -> Floats:
            return excess / np.where(size > 0, size, 1.0)

        def request(words: str) -> Callable[[int], str]:
            return lambda i: f'request "{setting.names[i]}" {words}'

        faults = [
            (off(payment - most, most), request("pays more than its bid for what it got")),
            (off(setting.reserve * flow - payment, most), request("pays too little")),
            (
                off(np.abs(_column(self.bidders, "allocated") - flow), flow),
                request("is allocated something other than its share of its demand"),
            ),
            (
                off(np.abs(_column(self.edges, "flow") - load), load),
                lambda k: f"{setting.limit_title(k)} has a flow other than its winners' sum",
            ),
        ]
        return worst("payments and totals", tolerance_for(setting.problem), faults)

    def save(self, folder: PathLike, *, xlsx: bool = False) -> list[Path]:
        """Write bidders.csv, edges.csv and result.json, and result.xlsx if asked."""
        return write_all(
            result_files(self, Path(folder), self.verify(), xlsx), self.scenario.inputs
        )


def _column(table: pd.DataFrame, name: str) -> Floats:
    return table[name].to_numpy(dtype=float)


def summary(outcome: Outcome, verification: Verification | None) -> results.Json:
    """What `--json` prints, and result.json holds beside the scenario."""
    checked = verification and {
        "ok": verification.ok,
        "objective": verification.objective,
        "optimum": verification.optimum,
        "gap": verification.gap,
        "checks": [check.record() for check in verification.checks],
    }
    return {
        "version": outcome.version,
        "rule": outcome.rule,
        "truthful": outcome._rule.truthful,
        "ties": outcome.scenario.ties,
        "engine": outcome.engine,
        "unit": outcome.scenario.network.unit,
        "currency": outcome.scenario.currency,
        "revenue": outcome.revenue,
        "welfare": outcome.welfare,
        "verification": checked or {"ok": None},
        "pressure": vars(outcome.pressure),
        "multipliers": results.multiplier_rows(outcome.multipliers),
        "notices": outcome.notices,
        "bidders": outcome.bidders.reset_index(),
        "shippers": outcome.shippers.reset_index(),
        "edges": outcome.edges,
    }


def result_files(
    outcome: Outcome, folder: Path, verification: Verification | None, xlsx: bool
) -> dict[Path, bytes]:
    tables = {"bidders": outcome.bidders.reset_index(), "edges": outcome.edges}
    if outcome.scenario.requests.shippers:
        tables["shippers"] = outcome.shippers.reset_index()
    files = {folder / f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    files[folder / results.FILE] = results.result_bytes(
        summary(outcome, verification), outcome.scenario
    )
    return files | ({folder / "result.xlsx": xlsx_bytes(tables)} if xlsx else {})


def load_result(path: PathLike) -> Outcome:
    """Open a result.json, or the folder that holds one. It needs none of the inputs."""
    stored = results.read_result(Path(path))
    market = open_market(stored.scenario)
    with results.intact(Path(path)):
        problem = market.setting.problem
        if stored.multipliers and not problem.convex:
            raise ValueError("it has prices for a pressure that is not enforced")
        problem.unit_price(Solution(problem.demand, problem.capacity, stored.multipliers))
    return Outcome(
        market, stored.engine, stored.bidders, stored.edges.copy, stored.multipliers, stored.version
    )
