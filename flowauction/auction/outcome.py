"""The result of one auction."""

from __future__ import annotations

import logging
import math
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flowauction.auction.accounts import check_accounts, check_totals
from flowauction.auction.delivery import judge_mesh
from flowauction.auction.entry_exit import HELD, point_table
from flowauction.auction.free_routes import overbooked, own_paths
from flowauction.auction.market import open_market
from flowauction.auction.spans import Sale, row_prices, sale_of
from flowauction.auction.tables import Tables
from flowauction.auction.verdict import Judgement, judge, with_oversold
from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError
from flowauction.base.numbers import show
from flowauction.base.version import VERSION
from flowauction.formats import results
from flowauction.formats.reading.files import Inputs, PathLike
from flowauction.formats.run_folder import Written, write_run
from flowauction.formats.spreadsheets import csv_bytes, xlsx_bytes
from flowauction.gas.pressure import PressureCheck, why_no_pressure
from flowauction.gas.steady import SteadyState
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.problem import Solution
from flowauction.scenario.scenario import Scenario
from flowauction.verify.cross_check import Verification
from flowauction.verify.kkt import Claim


class Outcome:
    """Made by `Auction.clear` or `load_result`."""

    def __init__(
        self,
        tables: Tables,
        engine: str,
        bidders: pd.DataFrame,
        solution: Solution,
        version: str = VERSION,
    ) -> None:
        market = self._market = tables.market
        self._tables, self._setting, self._solution = tables, market.setting, solution
        self._rule = market.rule(engine)
        self.rule, self.engine, self.version = self._rule.name, engine, version
        self.bidders = bidders
        self.multipliers = solution.multipliers
        """The duals of the convex constraints that bind, by index or by pair of nodes."""
        self._judgement: tuple[Floats, Judgement] | None = None
        self._stored_totals: results.Json = {}

    def __repr__(self) -> str:
        return f"<Outcome: revenue {show(self.revenue)}, welfare {show(self.welfare)}>"

    @cached_property
    def edges(self) -> pd.DataFrame:
        return self._tables.edges(self._sale())

    @cached_property
    def spans(self) -> pd.DataFrame:
        """Each edge over time: its capacity, what is booked, sold and still free, and its price."""
        _ = self.scenario
        return self._tables.spans(self._sale())

    @property
    def points(self) -> pd.DataFrame:
        """The entry and exit capacity asked for and sold at each point."""
        sold = _column(self._in_request_order(), "allocated")
        return point_table(self.scenario.usage, self.scenario.requests.demands, sold)

    def _flow(self) -> Floats:
        """What is allocated, as the flows that load the network."""
        return _column(self._in_request_order(), "allocated") * self._market.request_volume

    def _in_request_order(self) -> pd.DataFrame:
        """The table of bidders, which its user may have sorted."""
        names = self._setting.names
        if tuple(self.bidders.index) == names:
            return self.bidders
        if sorted(self.bidders.index) != sorted(names):
            raise InputError("rows of the outcome were removed or added. Filter a copy.")
        return self.bidders.loc[list(names)]

    def _offered(self) -> pd.Series:
        """What each request bid for the part that it got."""
        return self._in_request_order()["bid"].fillna(0.0) * self._setting.per_unit * self._flow()

    def _sale(self) -> Sale:
        return sale_of(self._market, self._solution)

    def _route(self, i: int) -> pd.DataFrame:
        """A request's edges during its term, in the order that the gas passes them."""
        edges, usage = self.edges, self._market.rows.usage
        if usage:
            edges = self._tables.edges(self._sale(), slice(usage.first[i], usage.stop[i]))
        routes = self.scenario.routes
        steps, route = routes.of(i), routes.of_request[i]
        if routing := self._setting.problem.routing:  # its main route, or else its cheapest
            paths = own_paths(routing, self._solution.flow, i)
            cheapest = routing.shortest(routing.trips_of(i)[:1], self._solution.price)
            arcs = (paths[0].cells if paths else cheapest[0][1]) // routing.spans
            entry = np.array([routes.edges[k].kind == "entry" for k in steps], dtype=bool)
            steps = np.concatenate([steps[entry], arcs, steps[~entry]])
        if side := routes.side[route]:  # and the bottlenecks at which its side is held down
            held = np.flatnonzero(edges["held"] == HELD[side - 1])
            steps = np.append(steps, np.intersect1d(routes.reach[[route]].indices, held))
        return edges.iloc[steps]

    def _prices(self) -> Floats:
        """Of the problem's rows, by the tables as they stand."""
        spans = self.spans if self._market.rows.usage else None
        return row_prices(self._market, self.edges, spans)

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
        if routing := self._setting.problem.routing:
            own = (*own, *overbooked(self.scenario.usage, routing))
        return (*own, *self._rule.notices(_column(self.bidders, "bid")))

    @property
    def shippers(self) -> pd.DataFrame:
        """The requests added up by shipper, in order of first appearance."""
        shipper, names = self._setting.shipper, self._setting.shipper_names
        rows = self._in_request_order()
        totals = {"requests": np.bincount(shipper, minlength=len(names))} | {
            name: np.bincount(shipper, _column(rows, name), len(names)).astype(float)
            for name in ("demand", "allocated", "payment")
        }
        return pd.DataFrame(totals, pd.Index(names, name="shipper", dtype=str))

    @property
    def pressure(self) -> PressureCheck:
        """Whether the capacity sold is safe however the winners use it."""
        return self._judged()[0]

    @property
    def steady_state(self) -> SteadyState | None:
        """On a mesh, the evidence for `pressure.deliverable`: the tables `nodes` and `arcs`."""
        state = self._judged()[1]
        return state if isinstance(state, SteadyState) else None

    def _judged(self) -> Judgement:
        flow = self._flow()
        if not (self._judgement and np.array_equal(self._judgement[0], flow)):
            self._judgement = flow.copy(), judge(self._market, flow, self.version)
        return self._judgement[1]

    def verify(self) -> Verification:
        """Test the tables, as they stand, with the checks that fit the rule.

        With discrete choices the solves get `time_limit` seconds. The checks that are not
        finished by then are `unchecked`, and the result is not `ok`.
        """
        setting = self._setting
        return cross_check(self, setting.time_limit if setting.problem.discrete else math.inf)

    def save(self, folder: PathLike, *, xlsx: bool = False) -> list[Path]:
        """Write bidders.csv, edges.csv and result.json, and result.xlsx if asked.

        The files of an earlier run in the folder are replaced or removed.
        """
        verification = self.verify()
        written = save_run(self, Path(folder), verification, table_files(self, xlsx))
        for notice in written.notices:
            logging.getLogger("flowauction").warning(notice)
        return written.paths


def cross_check(outcome: Outcome, time_limit: float) -> Verification:
    """`Outcome.verify`, with so many seconds for the checks that take solves."""
    market, rule, bidders = outcome._market, outcome._rule, outcome.bidders
    setting = market.setting
    if tuple(bidders.index) != setting.names or len(outcome.edges) != len(market.edges):
        raise InputError("rows of the outcome were moved or removed. Sort or filter a copy.")
    bids = Bids.given(setting, _column(bidders, "bid"))
    flow = _column(bidders, "share") * setting.problem.demand
    claim = Claim(
        budget=rule.budgets(bids)[0],
        solution=Solution(flow, outcome._prices(), outcome.multipliers),
        surplus=setting.shares(_column(bidders, "surplus")),
        payment=_column(bidders, "payment"),
    )
    worth = np.nan_to_num(rule.values(bids)[0])
    spans = outcome.spans if market.rows.usage else None
    checks = [check_accounts(market, claim, worth, bidders, outcome.edges, spans)]
    if outcome._stored_totals:
        checks.append(check_totals(outcome._stored_totals, _totals(outcome)))
    return rule.verify(claim, checks, time_limit)


def _totals(outcome: Outcome) -> dict[str, Any]:
    """What the rows add up to, under the keys of result.json."""
    totals = {"revenue": outcome.revenue, "welfare": outcome.welfare}
    return totals | {"shippers": outcome.shippers.reset_index(), "points": outcome.points}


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
        "unchecked": verification.unchecked,
        "why_unchecked": verification.why_unchecked or None,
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
        **(
            {"steady_state": results.state_to_json(state)}
            if (state := outcome.steady_state)
            else {}
        ),
    } | _more_tables(outcome)


def _more_tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    tables = {"spans": outcome.spans} if outcome.scenario.by_span else {}
    return tables | ({"points": outcome.points} if outcome.scenario.routes.side.any() else {})


def table_files(outcome: Outcome, xlsx: bool) -> dict[str, bytes]:
    """An outcome's tables as CSV files, and as one workbook if asked, by file name."""
    tables = {"bidders": outcome.bidders.reset_index(), "edges": outcome.edges}
    if outcome.scenario.requests.shippers:
        tables["shippers"] = outcome.shippers.reset_index()
    tables |= _more_tables(outcome)
    if state := outcome.steady_state:
        tables |= {"pressures": state.nodes.reset_index(), "flows": state.arcs.reset_index()}
    files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    return files | ({"result.xlsx": xlsx_bytes(tables)} if xlsx else {})


def save_run(
    outcome: Outcome, folder: Path, verification: Verification | None, files: dict[str, bytes]
) -> Written:
    """Write result.json and some other `files` of an outcome, in the place of an earlier run."""
    document = results.result_document(summary(outcome, verification), outcome.scenario)
    return write_run(folder, document, files, outcome.scenario.inputs)


def load_result(path: PathLike) -> Outcome:
    """Open a result.json, or the folder that holds one. It needs none of the inputs."""
    stored = results.read_result(Path(path), Inputs())
    market = open_market(stored.scenario)
    with results.intact(Path(path)):
        problem = market.setting.problem
        if stored.multipliers and not problem.convex:
            raise ValueError("it has prices for a pressure that is not enforced")
        price = row_prices(market, stored.edges, stored.spans)
        flow = _column(stored.bidders, "allocated") * market.request_volume
        solution = Solution(flow, price, stored.multipliers)
        problem.unit_price(solution)
        outcome = Outcome(Tables(market), stored.engine, stored.bidders, solution, stored.version)
        if stored.state:
            judged = judge_mesh(stored.scenario, solution.flow, stored.state)
            outcome._judgement = solution.flow.copy(), with_oversold(market, judged)
        elif stored.scenario.network.cycle and stored.version.startswith("0.1."):
            unchecked = PressureCheck(None, notes=(str(why_no_pressure(stored.scenario.network)),))
            outcome._judgement = solution.flow.copy(), (unchecked, None)
    outcome.edges, outcome._stored_totals = stored.edges, stored.totals
    if stored.spans is not None:
        outcome.spans = stored.spans
    return outcome
