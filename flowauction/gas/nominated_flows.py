"""The flows that a nomination stands for, at its nodes and between pairs of them."""

import math
from collections.abc import Collection
from functools import lru_cache

import networkx as nx
import numpy as np

from flowauction.base.arrays import Floats
from flowauction.base.errors import InputError, Problems, suggest
from flowauction.gas.calorific import differing_gases
from flowauction.gas.units import GASLIB_UNIT, conversion
from flowauction.network.network import Network
from flowauction.network.nomination import Nomination, Ranges

Flows = dict[str, float]
"""A flow in the network's unit, by the id of a node."""

_FITTING_ROUNDS = 50
"""How often a split is scaled to the entries and to the exits. It may never fit both exactly."""
_TRACE_OF_SUPPLY = 1e-12
"""Each entry gets this part of the total more, so that an idle one serves what only it reaches."""
_LEAST_DIVISOR = 1e-200
"""Stands for the total of an entry that reaches no exit, to avoid dividing by 0."""
_LEAST_SHARE = 1e-6
"""A pair with a smaller part of its exit's quantity is left over from the fitting, and dropped."""

_descendants = lru_cache(64)(nx.descendants)


def quantities(network: Network, nomination: Nomination) -> tuple[Flows, Flows]:
    """The flows at a nomination's entries and at its exits, in the network's unit.

    Ranges settle at the most that balances.
    """
    _check_nodes(network, nomination)
    factor = conversion(GASLIB_UNIT, network.unit or GASLIB_UNIT, network.calorific_value)
    entries = _in_volume(network, nomination.entries, nomination.powers)
    exits = _in_volume(network, nomination.exits, nomination.powers)
    total = min(math.fsum(most for _, most in side.values()) for side in (entries, exits))
    return _settled(entries, total, factor), _settled(exits, total, factor)


def pair_up(network: Network, nomination: Nomination) -> list[tuple[str, str, float]]:
    """The source, sink and demand of each pair with an open route, by exit and then by entry.

    Each exit's quantity is split over the entries that reach it. The split is fitted
    proportionally, so that the entries' totals also match as far as the directions allow.
    """
    entries, exits = quantities(network, nomination)
    exits = {name: quantity for name, quantity in exits.items() if quantity > 0}
    if not exits:
        return []
    reached = [_descendants(network.graph, entry) for entry in entries]
    has_route = np.array([[float(name in nodes) for nodes in reached] for name in exits])
    for name, row in zip(exits, has_route, strict=True):
        if not row.any():
            raise InputError(
                f'nomination "{nomination.name}": none of its entries reaches {name}. '
                "Add one that does, or open a direction."
            )
    demands = _fitted_split(has_route, entries, exits)
    return [
        (source, sink, demand)
        for sink, row in zip(exits, demands.tolist(), strict=True)
        for source, demand in zip(entries, row, strict=True)
        if demand
    ]


def _check_nodes(network: Network, nomination: Nomination) -> None:
    """Raise an InputError unless the nomination's entries and exits are such in the network."""
    problems = Problems()
    for kind, ranges in (("entry", nomination.entries), ("exit", nomination.exits)):
        for name in ranges:
            if name not in network.node:
                problems.add(f'unknown node "{name}". {suggest(name, network.node)}')
            elif network.node[name].kind not in (kind, "node"):
                problems.add(f'"{name}" is not an {kind} of the network. Correct its type.')
    if problems.found:
        raise InputError(*(f'nomination "{nomination.name}": {text}' for text in problems.found))


def _in_volume(network: Network, ranges: Ranges, by_power: Collection[str]) -> Ranges:
    """Ranges in GasLib's unit. A power counts by the entry's gas, or the leanest at the exit."""
    gases = differing_gases(network) if by_power else None
    volumes = dict(ranges)
    for name in ranges.keys() & set(by_power):
        calorific_value = gases.leanest_at(name) if gases else network.calorific_value
        per_kw = conversion("kW", GASLIB_UNIT, calorific_value)
        least, most = ranges[name]
        volumes[name] = (least * per_kw, most * per_kw)
    return volumes


def _settled(ranges: Ranges, total: float, factor: float) -> Flows:
    """Flows equally far up their ranges, so as to add up to `total`; each then times `factor`."""
    least_total = math.fsum(least for least, _ in ranges.values())
    most_total = math.fsum(most for _, most in ranges.values())
    part = 0.0
    if most_total > least_total:
        part = max(total - least_total, 0.0) / (most_total - least_total)
    return {
        name: factor * (least + part * (most - least))
        for name, (least, most) in sorted(ranges.items())
    }


def _fitted_split(has_route: Floats, entries: Flows, exits: Flows) -> Floats:
    """A table of flows, exits by entries, whose rows add up exactly and whose columns nearly do."""
    taken = np.array(list(exits.values()))[:, None]
    given = np.array(list(entries.values())).clip(min=0) + _TRACE_OF_SUPPLY * taken.sum()
    table = has_route.copy()
    for _ in range(_FITTING_ROUNDS):
        table *= given / np.maximum(table.sum(axis=0), _LEAST_DIVISOR)
        table *= taken / table.sum(axis=1, keepdims=True)
    table[table < _LEAST_SHARE * taken] = 0.0
    table *= taken / table.sum(axis=1, keepdims=True)
    return table
