"""Testing nominations against a network, and turning them into requests."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from flowauction.base.errors import InputError, Problems, suggest
from flowauction.base.numbers import show
from flowauction.gas.calorific import differing_gases
from flowauction.gas.circuit import Circuit
from flowauction.gas.delivery import deliver, has_steady_states, shortfall
from flowauction.gas.pressure import alike, modes_for, why_no_pressure
from flowauction.gas.stations import TOLERANCE, plan
from flowauction.gas.units import GASLIB_UNIT, conversion
from flowauction.network.elements import Pair
from flowauction.network.network import Network
from flowauction.network.nomination import Nomination, Ranges

Flows = dict[str, float]
IMBALANCE = 0.01
"""Entries and exits may differ by this fraction."""
FAULTS = ("balance", "directions", "limits", "pressure")


def quantities(network: Network, nomination: Nomination) -> tuple[Flows, Flows]:
    """Entries and exits in the network's unit. Ranges settle at the most that balances."""
    problems = Problems()
    for kind, ranges in (("entry", nomination.entries), ("exit", nomination.exits)):
        for name in ranges:
            if name not in network.node:
                problems.add(f'unknown node "{name}". {suggest(name, network.node)}')
            elif network.node[name].kind not in (kind, "node"):
                problems.add(f'"{name}" is not an {kind} of the network. Correct its type.')
    if problems.found:
        raise InputError(*(f'nomination "{nomination.name}": {text}' for text in problems.found))
    factor = conversion(GASLIB_UNIT, network.unit or GASLIB_UNIT, network.calorific_value)
    sides = [
        _in_volume(network, side, nomination.powers)
        for side in (nomination.entries, nomination.exits)
    ]
    total = min(math.fsum(most for _, most in side.values()) for side in sides)

    def settle(side: Ranges) -> Flows:
        low, high = (math.fsum(bounds[k] for bounds in side.values()) for k in (0, 1))
        part = max(total - low, 0.0) / (high - low) if high > low else 0.0
        return {name: factor * (a + part * (b - a)) for name, (a, b) in sorted(side.items())}

    return settle(sides[0]), settle(sides[1])


def _in_volume(network: Network, side: Ranges, by_power: Collection[str]) -> Ranges:
    """Ranges in GasLib's unit. A power counts by the entry's gas, or the leanest at the exit."""
    gases, found = differing_gases(network) if by_power else None, dict(side)
    for name in side.keys() & set(by_power):
        gas = gases.leanest_at(name) if gases else network.calorific_value
        per_kw = conversion("kW", GASLIB_UNIT, gas)
        found[name] = side[name][0] * per_kw, side[name][1] * per_kw
    return found


def check_nominations(network: Network, nominations: Iterable[Nomination]) -> pd.DataFrame:
    """Test each nomination's net flows. A row has `ok`, and words for each kind of fault."""
    if network.assumes_weymouth:
        raise InputError("a result of release 0.1 keeps too little of a network. Load its file.")
    if network.cycle and not has_steady_states(network):
        raise InputError(
            f'network "{network.name}" has the cycle {network.cycle}, but no pressure bounds, so '
            "a nomination does not settle its flows. Give a GasLib network, or a tree."
        )
    tester, days = _Tester(network), list({day.name: day for day in nominations}.values())
    tested = [tester.test(day) for day in days]
    rows = {day.name: row for day, (row, _) in zip(days, tested, strict=True)}
    if days and not why_no_pressure(network):
        _test_pressure(network, days, [flows for _, flows in tested], list(rows.values()))
    for day in days if network.cycle else ():
        state = deliver(network, tester.supply(day, [])[0], day.pressures)
        rows[day.name].update(
            pressure=shortfall(state), sink=state.node or "", deliverable=state.part
        )
    for row in rows.values():
        row["ok"] = not any(row[kind] for kind in FAULTS)
    columns = ["ok", "entries", "exits", *FAULTS, "source", "sink", "margin"]
    columns += ["deliverable"] * bool(network.cycle)
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="nomination"), columns)


class _Tester:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.parts = [sorted(part) for part in nx.connected_components(network.skeleton)]
        self.edges = {(edge.tail, edge.head): edge for edge in network.edges}

    def test(self, nomination: Nomination) -> tuple[dict[str, Any], dict[Pair, float]]:
        """All but the pressure, and the net flows."""
        network, (entries, exits) = self.network, quantities(self.network, nomination)
        faults: dict[str, list[str]] = {kind: [] for kind in FAULTS}
        for name, quantity in (entries | exits).items():
            if (limit := network.node[name].limit) and quantity > limit.amount * (1 + 1e-9):
                faults["limits"].append(f"{name}: {show(quantity)} over {show(limit.amount)}")
        supply, doubt = self.supply(nomination, faults["balance"])
        flows = {} if network.cycle else self._net_flows(supply)
        for (u, v), flow in flows.items():
            edge = self.edges.get((u, v))
            if not edge and flow > doubt:
                arc = network.skeleton[u][v]["arcs"][0]
                faults["directions"].append(f"{arc.id}: {show(flow)} the closed way, {u} -> {v}")
            elif edge and flow > edge.capacity + doubt:
                faults["limits"].append(f"{edge.id}: {show(flow)} over {show(edge.capacity)}")
        row: dict[str, Any] = {"source": "", "sink": "", "margin": math.nan}
        totals = {"entries": math.fsum(entries.values()), "exits": math.fsum(exits.values())}
        words = {kind: "; ".join(found) for kind, found in faults.items()}
        return row | totals | words, flows

    def supply(self, nomination: Nomination, faults: list[str]) -> tuple[Flows, float]:
        """What enters at each node, with entries scaled to balance; and the doubt that leaves."""
        (entries, exits), supply, doubt = quantities(self.network, nomination), {}, 0.0
        for part in self.parts:
            given, taken = (math.fsum(side.get(n, 0.0) for n in part) for side in (entries, exits))
            if abs(given - taken) > IMBALANCE * max(given, taken):
                faults.append(f"{show(given)} enters but {show(taken)} leaves")
            doubt += min(abs(given - taken), IMBALANCE * taken) + 1e-9 * taken
            for name in part:
                share = entries.get(name, 0.0) / given if given else 0.0
                supply[name] = share * taken - exits.get(name, 0.0) * bool(given)
        return supply, doubt

    def _net_flows(self, supply: Flows) -> dict[Pair, float]:
        """Signed, both ways along each link of a tree."""
        flows, need = {}, {name: -quantity for name, quantity in supply.items()}
        for parent, child in reversed(self.network.links):
            flows[parent, child], flows[child, parent] = need[child], -need[child]
            need[parent] += need[child]
        return flows


def _test_pressure(
    network: Network,
    days: Sequence[Nomination],
    flows: Sequence[dict[Pair, float]],
    rows: Sequence[dict[str, Any]],
) -> None:
    """Fill in the rows, for all the days at once that pass the same stations."""
    net = {pair: np.array([own[pair] for own in flows]) for pair in flows[0]}
    rounding = 1e-9 * np.array([row["exits"] for row in rows])
    loads = {pair: np.where(flow > rounding, flow, 0.0) for pair, flow in net.items()}
    for used, members in alike(network, loads, np.arange(len(days))):
        circuit = Circuit(network, modes_for(plan(network, used), used), firm=False)
        lowest, highest = (np.tile(b, len(members)) for b in (circuit.lowest, circuit.highest))
        for case, day in enumerate(members):
            for name, (least, most) in days[day].pressures.items():
                at = circuit.number[name], case
                lowest[at], highest[at] = max(lowest[at], least), min(highest[at], most)
        own = {pair: load[members] for pair, load in loads.items()}
        found = circuit.margins(own, len(members), (lowest, highest))
        for day, bar, start, end in zip(members, *found, strict=True):
            source, sink = circuit.points[start].name, circuit.points[end].name
            if bar < np.inf:
                rows[day].update(source=source, sink=sink, margin=float(bar))
            if bar < -TOLERANCE:
                clash, short = f"{sink}: its bounds miss the network's", f"{-bar:.2f} bar short"
                rows[day]["pressure"] = clash if start == end else f"{source} -> {sink}: {short}"


_reach = lru_cache(64)(nx.descendants)


def pair_up(network: Network, nomination: Nomination) -> list[tuple[str, str, float]]:
    """Source, sink and demand for each pair with an open route, by exit and then by entry.

    Each exit's quantity is split over the entries that reach it. The split is fitted
    proportionally, so that the entries' totals also match as far as the directions allow.
    """
    entries, exits = quantities(network, nomination)
    exits = {name: quantity for name, quantity in exits.items() if quantity > 0}
    reached = [_reach(network.graph, entry) for entry in entries]
    table = np.array([[float(name in nodes) for nodes in reached] for name in exits])
    for name, row in zip(exits, table, strict=True):
        if not row.any():
            raise InputError(
                f'nomination "{nomination.name}": none of its entries reaches {name}. '
                "Add one that does, or open a direction."
            )
    if not exits:
        return []
    taken = np.array(list(exits.values()))[:, None]
    # An idle entry keeps a trace of supply, for the exits that only it can reach.
    given = np.array(list(entries.values())).clip(min=0) + 1e-12 * taken.sum()
    for _ in range(50):
        table *= given / np.maximum(table.sum(axis=0), 1e-200)
        table *= taken / table.sum(axis=1, keepdims=True)
    table[table < 1e-6 * taken] = 0.0
    table *= taken / table.sum(axis=1, keepdims=True)
    return [
        (source, sink, demand)
        for sink, row in zip(exits, table.tolist(), strict=True)
        for source, demand in zip(entries, row, strict=True)
        if demand
    ]
