"""Seeded, congested auctions. Requests, bids, priors and the derating are made up."""

import os
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import flowauction as fa

GASLIB = {"Greece": "GasLib-134-v2.net", "GasLib-582": "GasLib-582.net"}
MADE_UP = ("line", "star", "deep tree")


def gaslib_file(shape: str) -> Path | None:
    path = Path(os.environ.get("GASLIB_DIR", "networks/gaslib"), GASLIB[shape])
    return path if path.exists() else None


REAL = [shape for shape in GASLIB if gaslib_file(shape)]
SHAPES = [*REAL, *MADE_UP]


def _made_up(shape: str, nodes: int, requests: int, random: np.random.Generator):
    """A one-way tree, and pairs of nodes with a route."""
    number = np.arange(1, nodes)
    if shape == "star":  # the first half of the arms lead in, and the rest out
        inward = number < nodes // 2
        tails, heads = number * inward, number * ~inward
        pairs = [random.choice(number[side], requests) for side in (inward, ~inward)]
    else:  # in a deep tree each node hangs from one of the ten before it
        back = 1 if shape == "line" else random.integers(1, 11, nodes - 1)
        tails, heads = np.maximum(number - back, 0), number
        above = [[]]
        for parent in tails.tolist():
            above.append([*above[parent], parent])
        sinks = random.choice(number, requests)
        pairs = [[above[k][random.integers(len(above[k]))] for k in sinks], sinks]
    return pd.DataFrame({"from": tails, "to": heads, "capacity": 1e9}), np.transpose(pairs)


def _real(shape: str, requests: int, random: np.random.Generator):
    network = fa.load_network(gaslib_file(shape))
    graph, kind = network.graph, dict(network.graph.nodes(data="kind"))
    entries = [name for name in graph if kind[name] == "entry"]
    pairs = [(u, v) for u in entries for v in sorted(nx.descendants(graph, u)) if kind[v] == "exit"]
    return network, random.choice(pairs, requests)


def priors(count: int, values: int, ties: bool, random: np.random.Generator):
    """Without ties each request has a regular prior of its own; with them all share three."""
    if ties:
        weights = random.integers(1, 10, (3, values))
        return [fa.Prior(range(10, 10 + values), row / row.sum()) for row in weights]
    return [
        fa.Prior((low + np.linspace(0, span, values)).round(6), [1 / values] * values)
        for low, span in random.uniform(8, 16, (count, 2))
    ]


def tables(
    shape: str, nodes: int, requests: int, values: int = 10, ties: bool = False, cuts: int = 40
) -> dict:
    """The arguments of `make_scenario`.

    A tenth of the edges in use, and at least `cuts`, get from 25% to 60% of their bookings.
    """
    random = np.random.default_rng(1)
    if shape in GASLIB:
        network, pairs = _real(shape, requests, random)
    else:
        network, pairs = _made_up(shape, nodes, requests, random)
    table = pd.DataFrame(pairs, columns=["source", "sink"]).rename_axis("bidder")
    table["demand"] = random.integers(1, 100, requests) * (2 / requests if shape in GASLIB else 1)
    made_priors = priors(requests, values, ties, random)
    table["prior"] = np.arange(requests) % len(made_priors)
    supports = np.array([prior.values for prior in made_priors], dtype=float)
    table["bid"] = supports[table["prior"], random.integers(values, size=requests)]
    made = {"network": network, "requests": table, "priors": dict(enumerate(made_priors))}
    made |= {"alpha": 0.5, "value_basis": "per_unit", "routing": "shortest"}

    market = fa.Auction(fa.make_scenario(**made))._market
    feasible = market.setting.feasible
    booked = pd.Series(feasible.load(feasible.demand), [e.id for e in market.edges])
    booked = booked.groupby(level=0).max()
    booked = booked[(booked > 0) & ~booked.index.str.contains("+", regex=False)]
    cut = booked.sample(min(max(cuts, len(booked) // 10), len(booked)), random_state=random)
    cut *= random.uniform(0.25, 0.6, len(cut))
    return made | {"capacity": (cut if shape in GASLIB else np.ceil(cut)).to_dict()}


def auction(*arguments, **options) -> fa.Auction:
    return fa.Auction(fa.make_scenario(**tables(*arguments, **options)))


def write(folder: Path, made: dict, shape: str = "") -> Path:
    """A scenario as files."""
    network = gaslib_file(shape).resolve() if shape in GASLIB else folder / "network.csv"
    if shape not in GASLIB:
        made["network"].to_csv(network, index=False)
    made["requests"].to_csv(folder / "requests.csv")
    rows = [
        (name, float(value), probability)
        for name, prior in made["priors"].items()
        for value, probability in zip(prior.values, prior.probabilities, strict=True)
    ]
    pd.DataFrame(rows, columns=["prior", "value", "probability"]).to_csv(folder / "priors.csv")
    lines = [f"network = '{network}'", 'requests = "requests.csv"', 'priors = "priors.csv"']
    lines += [f"{key} = {made[key]!r}" for key in ("alpha", "value_basis", "routing")]
    lines += ["[capacity]"]
    lines += [f'"{name}" = {capacity}' for name, capacity in made["capacity"].items()]
    (folder / "scenario.toml").write_text("\n".join(lines))
    return folder / "scenario.toml"
