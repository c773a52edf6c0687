"""The records that a user meets at a prompt fit a screen, whatever their size."""

import pandas as pd
import pytest
from helpers import ROOT

import flowauction as fa
from flowauction.gas.pressure import PressureCheck
from flowauction.gas.steady import SteadyState
from flowauction.network.elements import Node
from flowauction.network.network import Network
from flowauction.network.nomination import Nomination

LONG = "long\n" * 1000
RANGES = {f"n{k}": (0.0, 1.0) for k in range(1000)}
TABLE = pd.DataFrame(RANGES).T


@pytest.mark.parametrize(
    "record",
    [
        Network(name=LONG, nodes=tuple(map(Node, RANGES)), arcs=(), unit=LONG, notices=(LONG,)),
        Nomination(name=LONG, entries=RANGES, exits=RANGES, pressures=RANGES),
        PressureCheck(safe=False, source=LONG, sink=LONG, notes=(LONG,) * 99, oversold=LONG),
        SteadyState(part=0.5, nodes=TABLE, arcs=TABLE, node=LONG, why=LONG),
    ],
)
def test_a_repr_is_short(record):
    assert len(repr(record)) < 400 and "\n" not in repr(record)


def test_a_repr_says_what_matters():
    network = fa.load_network(ROOT / "networks/vestmark.net")
    assert repr(network).endswith(": nodes=60, arcs=59, unit='1000 m³/h'>")
    check = PressureCheck(safe=True, source="a", sink="b", margin=1.5)
    assert repr(check) == "<PressureCheck: safe=True, source='a', sink='b', margin=1.5, notes=0>"
