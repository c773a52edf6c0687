"""Free routes with payments. The requests, bids and priors are made up."""

import ast
import os
import sys
from pathlib import Path

import highspy
import instances
import networkx as nx
import numpy as np
import pandas as pd
from timing import Rows, agree, numbers_from, timed
from warm_highs import WarmHighs
from whole_run import peak

import flowauction as fa
from flowauction.verify.optimum import Optimiser

EUROPE = Path(
    os.environ.get("GASLIB_DIR", "networks/gaslib"), "../networks/gas_network_dataset.csv"
)
SIZES = {"GasLib-582": 200, "Europe": 500}


def _europe() -> tuple[pd.DataFrame, nx.DiGraph, list[str], list[str]]:
    """SciGRID_gas's pipelines, with 30 of the best joined nodes of the main part as entries."""
    pipes = pd.read_csv(EUROPE)
    table = pd.DataFrame(list(map(ast.literal_eval, pipes["node_id"])), columns=["from", "to"])
    table["id"], table["length"], table["capacity"] = (
        pipes["id"],
        pipes["length_km"],
        pipes["Capacity_GWh_h"],
    )
    table["reverse_capacity"] = table["capacity"] * (pipes["is_bothDirection"] == 1)
    table = table[table["from"] != table["to"]]
    graph = nx.from_pandas_edgelist(table, "from", "to", create_using=nx.DiGraph)
    graph.add_edges_from(table.loc[table["reverse_capacity"] > 0, ["to", "from"]].to_numpy())
    main = sorted(max(nx.weakly_connected_components(graph), key=len))
    return table, graph, sorted(main, key=graph.degree)[-30:], main


def scenario(name: str, ties: bool) -> fa.Scenario:
    random, requests = np.random.default_rng(1), SIZES[name]
    if name == "Europe":
        (network, graph, entries, exits), size = _europe(), 3.0
    else:
        network, size = fa.load_network(instances.gaslib_file(name)), 150.0
        graph, kinds = network.graph, network.graph.nodes(data="kind")
        entries, exits = ([n for n, kind in kinds if kind == own] for own in ("entry", "exit"))
    pairs = [(u, v) for u in entries for v in sorted(nx.descendants(graph, u) & set(exits))]
    table = pd.DataFrame(random.choice(pairs, requests), columns=["source", "sink"])
    priors = instances.priors(requests, 10, ties, random)
    table["demand"] = (size * random.uniform(0.1, 1, requests)).round(2)
    table["prior"] = np.arange(requests) % len(priors)
    table["bid"] = [float(random.choice(priors[k].values)) for k in table["prior"]]
    options = {"alpha": 0.5, "value_basis": "per_unit", "routing": "any", "pressure": "off"}
    return fa.make_scenario(
        network, table.rename_axis("bidder"), dict(enumerate(priors)), **options
    )


class OverArcs(WarmHighs):
    """The cross-check's model, with a flow for each source on each arc, kept warm."""

    def __init__(self, setting) -> None:
        optimiser, self.budgets = Optimiser(setting), setting.budgets
        self.highs, self.unit = optimiser._program._highs, optimiser._unit
        self.columns = np.arange(len(setting.names), dtype=np.int32)

    def _solve(self) -> np.ndarray:
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError("HiGHS found no optimum")
        return np.array(self.highs.getSolution().col_value[: len(self.columns)]) * self.unit


def _compared(name: str) -> tuple[float, ...]:
    """HiGHS allocates once, and its time for the payments of 20 winners is scaled up to all."""
    auction, tied = (fa.Auction(scenario(name, ties)) for ties in (False, True))
    outcome, setting = auction.clear(), auction._setting
    ours, with_ties = timed(auction.clear, tied.clear, repeats=3)
    memory = peak()
    found, peer = outcome.bidders, OverArcs(setting)
    flow, levels = found["allocated"].to_numpy(), setting.budgets.levels(found["bid"].to_numpy())
    winners = np.flatnonzero(flow)
    payers = winners[:: len(winners) // 20]
    first, rest = timed(
        lambda: agree(flow, peer.allocate(setting.budgets.at(levels))),
        lambda: agree(found["payment"].iloc[payers], peer.charge(levels, flow, payers)),
        repeats=1,
    )
    return (
        ours,
        memory,
        first + rest * len(winners) / len(payers),
        with_ties,
        (outcome.edges["price"] > 0).sum(),
    )


def meshes() -> Rows:
    yield [
        "Network",
        "Requests",
        "Priced edges",
        "Time",
        "Peak memory",
        "HiGHS",
        "Ratio",
        "With ties",
    ]
    present = {"GasLib-582": instances.gaslib_file("GasLib-582"), "Europe": EUROPE.exists()}
    for name in filter(present.get, SIZES):
        ours, memory, theirs, with_ties, priced = numbers_from("meshes.py", name)
        times = [f"{ours:.1f} s", f"{memory:,.0f} MB", f"{theirs:,.0f} s", f"{theirs / ours:.0f}"]
        yield [name, SIZES[name], int(priced), *times, f"{with_ties:.1f} s"]


if __name__ == "__main__":
    print(*_compared(sys.argv[1]))
