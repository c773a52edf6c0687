"""Test the verdict "safe" in the simulator pandapipes, on made-up auctions.

    python scripts/against_pandapipes [NETWORK ...]

Exits 1 if a sale called safe is more than 0.1 bar short, if one where the pressure binds leaves
more than 1 bar, or if an auction cannot be cleared.

pandapipes needs other versions of pandas and SciPy, so it runs under the Python that
PANDAPIPES_PYTHON names. GasLib's network is looked for in GASLIB_DIR.
"""

import argparse
import json
import os
import random
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd

import flowauction as fa

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# Each network's file, and about the most that it carries, in 1000 m³/h.
NETWORKS = {
    "GasLib-134": (Path(os.environ.get("GASLIB_DIR", "networks/gaslib"), "GasLib-134-v2.net"), 900),
    "vestmark": (ROOT / "networks/vestmark.net", 1100),
    "highmoor": (ROOT / "networks/highmoor.net", 500),
}
# Each auction's `pressure`, and the range of its total demand as a multiple of that most.
AUCTIONS = [("enforce", (2, 5))] * 20 + [("check", (0.3, 1.5))] * 10
SHORT, SPARE = 0.1, 1.0  # bar
COLUMNS = [
    "Network",
    "Auctions",
    "Called safe",
    "Pressure binds",
    "Least margin, called safe",
    "Largest margin, pressure binds",
    "Largest difference, called safe",
    "Largest margin, called unsafe",
]


def made_up_scenario(network, total, pressure, chance):
    graph = network.graph
    entries, exits = (
        sorted(node for node, kind in graph.nodes(data="kind") if kind == wanted)
        for wanted in ("entry", "exit")
    )
    pairs = [(a, b) for a in entries for b in exits if nx.has_path(graph, a, b)]
    # Each auction favours other places, so that other paths are the tightest.
    favour = {node: chance.expovariate(1) for node in entries + exits}
    weights = [favour[a] * favour[b] for a, b in pairs]
    routes = chance.choices(pairs, weights, k=chance.randint(30, 120))
    sizes = [chance.uniform(1, 5) for _ in routes]
    values = {name: sorted(chance.sample(range(10, 60), 4)) for name in ("city", "works", "power")}
    rows = []
    for k, (route, size) in enumerate(zip(routes, sizes, strict=True)):
        prior = chance.choice(list(values))
        demand = round(total * size / sum(sizes), 2)
        rows.append([f"request{k}", *route, demand, chance.choice(values[prior]), prior])
    return fa.make_scenario(
        network,
        pd.DataFrame(rows, columns=["bidder", "source", "sink", "demand", "bid", "prior"]),
        {name: fa.Prior(grid, [0.25] * 4) for name, grid in values.items()},
        alpha=chance.choice([0, 0.5, 1]),
        value_basis="per_unit",
        pressure=pressure,
        capacity=dict.fromkeys(entries + exits, 2 * total),  # or these would bind first
    )


def clear_auctions(name):
    path, most = NETWORKS[name]
    network = fa.load_network(path)
    for seed, (pressure, heaviness) in enumerate(AUCTIONS):
        chance = random.Random(f"{name} {seed}")
        scenario = made_up_scenario(network, most * chance.uniform(*heaviness), pressure, chance)
        outcome = fa.Auction(scenario).clear()
        yield {
            "network": name,
            "sale": outcome.bidders[["source", "sink", "allocated"]].to_numpy().tolist(),
            "safe": bool(outcome.pressure.safe),
            "claimed": outcome.pressure.margin,
            "binds": pressure == "enforce" and (outcome.edges["pressure_price"] > 0).any(),
        }


def simulate(auctions):
    """Add each sale's least margin and its place to the tables of auctions, by network."""
    jobs = [
        {"network": str(NETWORKS[name][0]), "sales": table.sale.tolist()}
        for name, table in auctions.items()
    ]
    command = [os.environ.get("PANDAPIPES_PYTHON", sys.executable), HERE / "simulate.py"]
    done = subprocess.run(command, input=json.dumps(jobs), stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit("The simulation failed. PANDAPIPES_PYTHON has to name a Python with pandapipes.")
    return {
        name: table.join(pd.DataFrame(found, columns=["margin", "place"]))
        for (name, table), found in zip(auctions.items(), json.loads(done.stdout), strict=True)
    }


def summary(table):
    safe, binds, unsafe = table[table.safe], table[table.binds], table[~table.safe]
    difference = (safe.claimed - safe.margin).abs()
    bars = [safe.margin.min(), binds.margin.max(), difference.max(), unsafe.margin.max()]
    return [len(table), len(safe), len(binds), *("" if pd.isna(x) else f"{x:.2f}" for x in bars)]


def faults(table):
    for row in table.itertuples():
        auction = f"{row.network}, auction {row.Index}"
        if row.safe and row.margin < -SHORT:
            yield f"{auction}: called safe, but {-row.margin:.2f} bar short at {row.place}."
        if row.binds and row.margin > SPARE:
            yield f"{auction}: the pressure binds, but {row.margin:.2f} bar is left at {row.place}."


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("networks", nargs="*", metavar="NETWORK", help=", ".join(NETWORKS))
    names = parser.parse_args().networks or list(NETWORKS)
    for name in names:
        if name not in NETWORKS:
            parser.error(f"there is no network {name}. Choose from {', '.join(NETWORKS)}.")
        if not NETWORKS[name][0].is_file():
            parser.error(f"{NETWORKS[name][0]} is missing. Set GASLIB_DIR, or name the others.")
    auctions, failures = {}, []
    for name in names:
        try:
            auctions[name] = pd.DataFrame(clear_auctions(name))
        except (fa.InputError, fa.SolverError) as error:
            failures.append(f"{name}: not cleared. {error}")
    auctions = simulate(auctions)
    rows = [COLUMNS, ["---"] * len(COLUMNS)]
    rows += [[name, *summary(table)] for name, table in auctions.items()]
    for row in rows:
        print("|", " | ".join(map(str, row)), "|")
    print("\nMargins are simulated, in bar. -inf means that the gas does not arrive.")
    failures += [fault for table in auctions.values() for fault in faults(table)]
    for failure in failures:
        print(failure, file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
