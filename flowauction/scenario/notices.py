"""What is allowed in a scenario, but may not be what was meant."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flowauction.base.errors import listing
from flowauction.base.numbers import show
from flowauction.gas.capacity import shut_by_pressure
from flowauction.scenario.scenario import Scenario

FAR = 2.0
"""A number this many times a prior's highest value is far above it."""
MUCH, MANY = 0.05, 0.1
"""The part of the bids' worth that rounding may take, and of the bids that may lie below."""


def notices_of(scenario: Scenario) -> list[str]:
    network = scenario.network
    found = shut_by_pressure(network, scenario.routes.directions())
    found += scenario.usage.notices() if scenario.by_span else []
    if network.cycle:
        kind = "free" if scenario.routes.free else "shortest paths"
        found.append(f"The network is meshed: routes are {kind}, contractual, not physical.")
    return [*found, *_of_gases(scenario), *_of_nodes(scenario), *_of_bids(scenario)]


def under_rule(scenario: Scenario, rule: str) -> Scenario:
    """The variant with another rule, and with that rule's notices in the place of its own."""
    if rule == scenario.rule:
        return scenario
    variant, stale = replace(scenario, rule=rule), set(_of_bids(scenario))
    kept = [notice for notice in scenario.notices if notice not in stale]
    return replace(variant, notices=(*kept, *_of_bids(variant)))


def _of_gases(scenario: Scenario) -> Iterator[str]:
    volumes, edges = scenario.volumes, scenario.routes.edges
    if not volumes.gases_differ:
        return
    values = [value for _, value in scenario.network.calorific_values]
    yield (
        f"Calorific values range from {min(values):.2f} to {max(values):.2f} MJ/m³. A request "
        "loads the pipes by that of its entry, and exit capacity by the leanest that can reach it."
    )
    if volumes.mixed:
        names = dict.fromkeys(edges[k].id for k in volumes.mixed)
        yield (
            f"Several gases share these limits: {listing(names, 5)}. Their capacities, flows and "
            "prices are given for the richest, so leaner gas counts for more than its energy. "
            "That holds for a limit in [capacity] or an outage too."
        )
    if scenario.network.cycle:
        yield "The flows of a steady state are given for gas of the entries' mean calorific value."


def _of_nodes(scenario: Scenario) -> Iterator[str]:
    network, requests = scenario.network, scenario.requests
    odd = [
        name
        for name, source, sink in zip(requests.names, requests.sources, requests.sinks, strict=True)
        if getattr(network.node.get(source), "kind", "") == "exit"
        or getattr(network.node.get(sink), "kind", "") == "entry"
    ]
    if odd:
        yield f"These start at an exit or end at an entry, with no limit there: {listing(odd)}."
    alike = defaultdict(list)
    for name in network.node:
        alike[name.casefold()].append(f'"{name}"')
    if twins := [" and ".join(names) for names in alike.values() if names[1:]]:
        yield f"These differ only in case, but are separate nodes: {listing(twins, 4)}."
    wanted = scenario.routes.wanted
    ends = {*wanted.sources, *wanted.sinks}
    for node in network.nodes if ends else ():
        limited = node.id in wanted.limited or (
            node.limit and (node.kind == "node" or node.limit.origin == "override")
        )
        if limited and node.id not in ends and network.graph.out_degree(node.id):
            into = [edge.id for edge in network.edges if edge.head == node.id]
            if into:
                yield (
                    f"The limit on {node.id} holds only for gas that enters or leaves there, and "
                    f"none does. To limit what passes, limit {listing(into)}."
                )


def _of_bids(scenario: Scenario) -> Iterator[str]:
    requests = scenario.requests
    if scenario.rule != "optimal" or requests.bids is None or scenario.why_no_priors():
        return
    bids, members = requests.bids, defaultdict(list)
    for i, name in enumerate(requests.priors):
        members[name].append(i)
    counted, top = np.zeros((2, len(bids)))
    for name, own in members.items():
        values = np.array([np.nan, *map(float, scenario.designed_priors[name].values)])
        counted[own], top[own] = (
            values[values[1:].searchsorted(bids[own] * (1 + 1e-12), "right")],
            values[-1],
        )
    given = ~np.isnan(bids)
    below, above = given & np.isnan(counted), bids > FAR * top

    def some(which: np.ndarray) -> str:
        names = listing([requests.names[i] for i in np.flatnonzero(which)], 3)
        return f"{which.sum():,} of {given.sum():,} bids ({names})"

    if above.any():
        yield (
            f"{some(above)} lie far above their priors, and count as the highest value there. "
            "Check that bids and priors have the same unit."
        )
    if below.sum() > MANY * given.sum():
        yield (
            f"{some(below)} lie below their priors, and get nothing. Check their unit, or widen "
            "the priors before the next auction."
        )
    rest = given & ~below & ~above
    weight = (requests.demands if scenario.value_basis != "total" else np.ones(len(bids)))[rest]
    if (worth := bids[rest] @ weight) and (lost := 1 - counted[rest] @ weight / worth) > MUCH:
        yield (
            f"Rounding down to the priors' values takes {show(100 * float(lost), 2)}% off the "
            "bids. Finer priors, or prior_spread, would lose less in the next auction."
        )
