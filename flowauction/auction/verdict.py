"""What the pressure says to a sale."""

from dataclasses import replace

import numpy as np

from flowauction.auction.market import Market, planned
from flowauction.base.arrays import Floats
from flowauction.gas.pressure import PressureCheck, Tightest, tightest, verdict, why_no_pressure
from flowauction.gas.weymouth import Zones

_WEYMOUTH = "0.1."
"""The releases that went by the Weymouth law."""


def judge(market: Market, flow: Floats, version: str) -> tuple[PressureCheck, Tightest | None]:
    """The verdict, and the path that it rests on. `version` is the release that made the sale."""
    scenario = market.scenario
    why = why_no_pressure(scenario.network) if scenario else "there is no network"
    if why or not scenario or scenario.pressure == "off":
        return PressureCheck(None, notes=(why or 'the scenario sets pressure = "off"',)), None
    network, load = scenario.network, market.setting.problem.load(flow)
    if network.assumes_weymouth:
        found = Zones(network).check(load)
        if found.safe and not version.startswith(_WEYMOUTH):
            why = "the network comes from a result of release 0.1, whose model was optimistic"
            found = replace(found, safe=None, notes=(why, *found.notes))
        return found, None
    loads = {(edge.tail, edge.head): load[k : k + 1] for k, edge in enumerate(network.edges)}
    settled = planned(scenario) if scenario.pressure == "enforce" else None
    path, notes = tightest(network, loads, np.arange(1), settled)
    return verdict(network, path, notes), path
