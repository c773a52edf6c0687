"""Made-up gas years on the Greek network, with every feature of a sale at once.

Requests, bids, priors, bookings and the outage are made up. Only the network, and how large each
exit is beside the others, come from GasLib-134.
"""

from pathlib import Path
from typing import NamedTuple

import instances
import numpy as np
import pandas as pd

import flowauction as fa

NOMINATION = "GasLib-134-2012-02-09.scn"
USUAL_REQUESTS = 240
ENTRY_DEMAND = {"node_1": 24.0, "node_20": 42.0, "node_80": 47.0}
EXIT_DEMAND = 17.0
"""The mean demand of a request, in 1000 m³/h, in a year of USUAL_REQUESTS."""
PRIORS = {
    "supply": {4: 0.25, 5: 0.25, 6: 0.25, 8: 0.15, 11: 0.1},
    "city": {4: 0.3, 5: 0.25, 7: 0.15, 9: 0.2, 12: 0.1},
    "power": {3: 0.15, 4: 0.3, 5: 0.25, 7: 0.15, 10: 0.15},
}
FIRST_DAY = pd.Timestamp("2027-10-01")
SCENARIO = """\
network = '{network}'
requests = "requests.csv"
bookings = "bookings.csv"
outages = "outages.csv"
priors = "priors.csv"
rule = "vcg"
alpha = 0.5
value_basis = "per_unit_day"
reserve_price = 3
pressure = "enforce"
"""


class Year(NamedTuple):
    """What sets one made-up year apart from another."""

    seed: int
    requests: int = USUAL_REQUESTS
    entry_factor: int = 1
    """Entry capacity is worth so many times what it is in a plain year."""
    demand_factor: float = 1.0
    """All the requests together ask for so many times what they do in a plain year."""


def write(folder: Path, year: Year) -> Path:
    """Write a year's files, and return the path of its scenario."""
    network = instances.gaslib_file("Greece").resolve()
    (nomination,) = fa.load_nominations(network.with_name(NOMINATION))
    exit_flow = pd.Series({name: most for name, (_, most) in nomination.exits.items() if most > 0})
    priors = pd.DataFrame(
        (name, value * (year.entry_factor if name == "supply" else 1), probability)
        for name, prior in PRIORS.items()
        for value, probability in prior.items()
    ).set_axis(["prior", "value", "probability"], axis=1)
    outage = {"id": "cs", "capacity": 150, "start": "2028-07-03", "end": "2028-07-16"}

    folder.mkdir(parents=True, exist_ok=True)
    priors.to_csv(folder / "priors.csv", index=False)
    _requests(year, exit_flow, priors).to_csv(folder / "requests.csv", index=False)
    _bookings(exit_flow).to_csv(folder / "bookings.csv", index=False)
    pd.DataFrame([outage]).to_csv(folder / "outages.csv", index=False)
    (folder / "scenario.toml").write_text(SCENARIO.format(network=network))
    return folder / "scenario.toml"


def _requests(year: Year, exit_flow: pd.Series, priors: pd.DataFrame) -> pd.DataFrame:
    """A quarter are for entries. Larger points get more requests, and larger ones."""
    random = np.random.default_rng(year.seed)
    exit_size = np.sqrt(exit_flow)
    exit_demand = exit_size * EXIT_DEMAND / np.average(exit_size, weights=exit_size)
    scale = year.demand_factor * USUAL_REQUESTS / year.requests
    rows = []
    for number in range(year.requests):
        is_entry = number % 4 == 0
        mean_demand = pd.Series(ENTRY_DEMAND) if is_entry else exit_demand
        point = random.choice(mean_demand.index, p=mean_demand / mean_demand.sum())
        demand = round(scale * mean_demand[point] * random.uniform(0.45, 1.55), 2)
        kind_of_exit = "power" if mean_demand[point] > EXIT_DEMAND else "city"
        prior = "supply" if is_entry else kind_of_exit
        values = priors[priors["prior"] == prior]
        months = random.choice([1, 3, 12], p=[0.42, 0.29, 0.29])
        start = FIRST_DAY + pd.DateOffset(months=months * random.integers(12 // months))
        row = {
            "bidder": f"r{number}",
            "shipper": f"shipper {random.integers(8)}",
            "source": point if is_entry else "*",
            "sink": "*" if is_entry else point,
            "demand": demand,
            "minimum": demand * random.choice([np.nan, 0.5, 1.0], p=[0.86, 0.07, 0.07]),
            "bid": round(
                random.choice(values["value"], p=values["probability"]) + random.random(), 2
            ),
            "prior": prior,
            "start": start.date(),
            "end": (start + pd.DateOffset(months=months, days=-1)).date(),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _bookings(exit_flow: pd.Series) -> pd.DataFrame:
    """Two entries and the three largest exits are partly booked, one entry only in winter."""
    rows = [("node_20", "*", 85, "2028-09-30"), ("node_80", "*", 65, "2028-03-31")]
    largest = exit_flow.nlargest(3).index
    rows += [
        ("*", name, sold, "2028-09-30") for name, sold in zip(largest, (60, 28, 25), strict=True)
    ]
    bookings = pd.DataFrame(rows, columns=["source", "sink", "quantity", "end"])
    return bookings.assign(start=FIRST_DAY.date())
