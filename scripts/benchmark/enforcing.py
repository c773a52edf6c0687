"""Auctions under binding pressure, against release 0.1. As a script, it times one of them."""

import sys

import instances
import networkx as nx
import numpy as np
import pandas as pd
from releases import numbers_at
from timing import HERE, Rows, numbers_from, timed

import flowauction as fa

DEMAND = {"Greece": 2000, "Vestmark": 2500, "Highmoor": 1200}


def scenario(name: str, requests: int = 120, **options) -> fa.Scenario:
    """Three shared priors, and so much demand that only the pressure holds it back."""
    made_up = HERE.parents[1] / f"networks/{name.lower()}.net"
    network = fa.load_network(instances.gaslib_file(name) if name == "Greece" else made_up)
    random, graph = np.random.default_rng(1), network.graph
    ends = {n: kind for n, kind in graph.nodes(data="kind") if kind != "inner"}
    pairs = [(u, v) for u in ends for v in ends if (ends[u], ends[v]) == ("entry", "exit")]
    pairs = [pair for pair in pairs if nx.has_path(graph, *pair)]
    table = pd.DataFrame(random.choice(pairs, requests), columns=["source", "sink"])
    table["demand"] = (random.uniform(0.2, 1.8, requests) * DEMAND[name] / requests).round(2)
    table["prior"], table["bid"] = np.arange(requests) % 3, random.integers(10, 20, requests)
    priors = dict(enumerate(instances.priors(3, 10, True, random)))
    options |= {"alpha": 0.5, "value_basis": "per_unit", "capacity": dict.fromkeys(ends, 1e4)}
    return fa.make_scenario(
        network, table.rename_axis("bidder"), priors, pressure="enforce", **options
    )


def pressure() -> Rows:
    yield ["Network", "Release 0.1", "Now", "Ratio", "A draw without payments"]
    for name in DEMAND:
        if name == "Greece" and not instances.gaslib_file(name):
            continue
        auction = fa.Auction(scenario(name))
        (now,) = numbers_from("enforcing.py", name)
        (draw,) = timed(lambda a=auction: a.expect(200, threads=1), repeats=3) / 200
        row = [name, "–", f"{now:.3f} s", "–", f"{1e3 * draw:.1f} ms"]
        if name != "Highmoor":  # whose parallel pipes that release refuses
            (then,) = numbers_at("0.1", "enforcing.py", name)
            row[1], row[3] = f"{then:.2f} s", f"{then / now:.0f}"
        yield row


if __name__ == "__main__":
    made = scenario(sys.argv[1])
    outcome = fa.Auction(made).clear()
    assert outcome.verify().ok and outcome.edges["pressure_price"].any()
    print(*timed(lambda: fa.Auction(made).clear().bidders, repeats=3))
