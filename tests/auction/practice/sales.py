"""Seeded small sales for the tests of offers. All of it is made up."""

import numpy as np
import pandas as pd
from helpers import IRREGULAR

import flowauction as fa

DAYS = pd.date_range("2028-02-26", periods=4)
PRODUCTS = [("0", "*"), ("1", "*"), ("*", "2"), ("*", "3"), ("*", "4"), ("0", "4"), ("1", "3")]
CLOCK = {"large_step": 1, "small_step": 0.25}


def rows(random, count, **columns):
    products = [PRODUCTS[k] for k in random.integers(len(PRODUCTS), size=count)]
    terms = np.sort(random.choice([0, 0, 1, 2, 3, 3], (count, 2)))
    table = pd.DataFrame(products, columns=["source", "sink"])
    return table.assign(start=DAYS[terms[:, 0]], end=DAYS[terms[:, 1]], **columns)


def tables(seed, count=12):
    """A two-way tree, requests of every kind for four days, a booking and an outage."""
    random = np.random.default_rng(seed)
    network = pd.DataFrame(
        [(f"e{k}", random.integers(k), k, *random.integers(4, 16, 2)) for k in range(1, 5)],
        columns=["id", "from", "to", "capacity", "reverse_capacity"],
    )
    requests = rows(
        random,
        count,
        bidder=[f"r{k}" for k in range(count)],
        shipper=random.choice(["North", "South", "West"], count),
        demand=random.uniform(1, 12, count).round(2),
        bid=random.choice([2, 3, 3.5, 5], count),
        prior="any",
    )
    requests["minimum"] = requests["demand"] * random.choice([0, 0, 0, 0.5], count)
    return {
        "network": network,
        "requests": requests,
        "priors": {"any": IRREGULAR},
        "bookings": rows(random, 2, quantity=[1.5, 2.0]),
        "outages": pd.DataFrame({"id": ["e1"], "capacity": 4, "start": DAYS[2], "end": DAYS[2]}),
        "alpha": 0.5,
        "value_basis": "per_unit_day",
        "reserve_price": 2,
        "clock": CLOCK,
        "rule": "eu_uniform",
    }


def sale(seed, count=12, **changes):
    return fa.make_scenario(**tables(seed, count) | changes)


def on_day(table, day):
    """The sum of a table's quantities on one day, by product."""
    within = table[(table["start"] <= day) & (day <= table["end"])]
    return within.groupby(["source", "sink"])["quantity"].sum().to_dict()


def pipe(capacity=100):
    return pd.DataFrame({"from": ["border"], "to": "hub", "capacity": capacity})


def on_the_pipe(*requests, columns=("bidder", "demand", "bid", "start", "end")):
    return pd.DataFrame(requests, columns=columns).assign(source="border", sink="hub")
