"""A slow reference auction from the definitions, with SciPy's LP and a row for every day.

It shares no code with the package, and tries every discrete choice.
"""

from itertools import pairwise, product

import networkx as nx
import numpy as np
import rational
from scipy.optimize import linprog

SLACK = 1e-10


def days_of(made):
    """Every day that is named, with one before and one after; and each edge's capacity on it."""
    named = [
        *np.ravel(made.requests.terms),
        *(day for row in (*made.bookings, *made.outages) for day in (row.start, row.end)),
    ]
    named = [int(day) for day in named if np.isfinite(day)] or [0]
    for day in range(min(named) - 1, max(named) + 2):
        cuts = [row for row in made.outages if row.start <= day <= row.end]
        yield (
            day,
            {
                (u, v): min(
                    [edge["capacity"], *(row.capacity for row in cuts if row.id == edge["id"])]
                )
                for u, v, edge in made.network.graph.edges(data=True)
            },
        )


def fixed_routes(made):
    """The one choice of a plain scenario: rows, limits, and each request's bounds."""
    requests, rows, limits = made.requests, [], []

    def uses(edge, day, source, sink, start, end):
        return start <= day <= end and edge in pairwise(
            nx.shortest_path(made.network.graph, source, sink)
        )

    for day, capacity in days_of(made):
        for edge, limit in capacity.items():
            own = zip(requests.sources, requests.sinks, *requests.terms, strict=True)
            rows.append([uses(edge, day, *row) for row in own])
            held = (
                b.quantity
                for b in made.bookings
                if uses(edge, day, b.source, b.sink, b.start, b.end)
            )
            limits.append(max(limit - sum(held), 0))
    return [(np.array(rows, float), np.array(limits), 0 * requests.demands, requests.demands)]


def any_routes(made):
    """After the requests' flows, a variable for each simple path of each row on each day."""
    requests, size = made.requests, len(made.requests)
    held = [(b.source, b.sink, b.start, b.end) for b in made.bookings]
    wanted = [*zip(requests.sources, requests.sinks, *requests.terms, strict=True), *held]
    days, rows, limits = dict(days_of(made)), [], []
    paths = [
        (k, day, set(pairwise(path)))
        for k, (source, sink, start, end) in enumerate(wanted)
        for day in days
        if start <= day <= end
        for path in nx.all_simple_paths(made.network.graph, source, sink)
    ]
    for k, day in {path[:2] for path in paths}:
        rows.append([i == k for i in range(size)] + [-(p[:2] == (k, day)) for p in paths])
        limits.append(0 if k < size else -made.bookings[k - size].quantity)
    for day, capacity in days.items():
        for edge, limit in capacity.items():
            rows.append([0] * size + [p[1] == day and edge in p[2] for p in paths])
            limits.append(limit)
    free = [(0, np.inf)] * len(paths)
    return [
        (np.array(rows, float), np.array(limits), *np.transpose([*served, *free]))
        for served in _who_is_served(requests)
    ]


def _who_is_served(requests):
    least = 0 * requests.demands if requests.minimums is None else requests.minimums
    pairs = zip(least, requests.demands, strict=True)
    return list(product(*([(m, d), (0, 0)] if m else [(0, d)] for m, d in pairs)))


def every_choice(made):
    """Which side of each overbooked edge is held down on each day, and who gets its minimum."""
    requests, graph = made.requests, made.network.graph
    held = [(b.source, b.sink, b.start, b.end) for b in made.bookings]
    wanted = [*zip(requests.sources, requests.sinks, *requests.terms, strict=True), *held]
    booked, size = np.array([b.quantity for b in made.bookings]), len(requests)

    def over(edge, source, sink):
        return nx.has_path(graph, source, sink) and edge in pairwise(
            nx.shortest_path(graph, source, sink)
        )

    def row(edge, day, side):
        ends = {"entry": lambda s, t: (s, edge[1]), "exit": lambda s, t: (edge[0], t)}
        kinds = ["entry" if t == "*" else "exit" if s == "*" else None for s, t, _, _ in wanted]
        return np.array(
            [
                start <= day <= end
                and kind in (None, side)
                and over(edge, *(ends[kind](s, t) if kind else (s, t)))
                for kind, (s, t, start, end) in zip(kinds, wanted, strict=True)
            ],
            float,
        )

    pairs = set()
    for day, capacity in days_of(made):
        for edge, limit in capacity.items():
            both = [row(edge, day, side) for side in ("entry", "exit")]
            limit = max(limit, min(r[size:] @ booked for r in both))
            pair = frozenset((tuple(r[:size]), limit - r[size:] @ booked) for r in both)
            if all(requests.demands @ r > room for r, room in pair):
                pairs.add(pair)
    return [
        (
            np.array([np.zeros(size), *(r for r, _ in sides)]),
            np.array([0, *(room for _, room in sides)]),
            *np.transpose(served),
        )
        for sides in product(*pairs)
        for served in _who_is_served(requests)
    ]


def _most(choice, goal, more=()):
    """`more` are pairs of a row and the least that it has to reach. None if nothing is feasible."""
    rows, limits, lower, upper = choice
    rows = np.vstack([rows, *(-np.pad(row, (0, len(lower) - len(row))) for row, _ in more)])
    limits = np.append(limits, [SLACK * (1 + abs(least)) - least for _, least in more])
    goal = np.pad(goal, (0, len(lower) - len(goal)))
    found = linprog(-goal, rows, limits, bounds=np.column_stack([lower, upper]))
    return -found.fun if found.status == 0 else None


def _present(choices, budget):
    absent = np.flatnonzero(budget < 0)
    for rows, limits, lower, upper in choices:
        if not lower[absent].any():
            yield rows, limits, lower, np.where(np.isin(range(len(upper)), absent), 0, upper)


def optimum(choices, budget):
    values = (_most(choice, budget.clip(0)) for choice in _present(choices, budget))
    return max(value for value in values if value is not None)


def allocate(choices, budget, demand, ties="order"):
    """Budgets are per unit, and a negative one takes no part."""
    best, unit = optimum(choices, budget), np.eye(len(budget))
    kept = [(budget.clip(0), best)]
    choices = [c for c in _present(choices, budget) if _most(c, unit[0], kept) is not None]
    if ties == "order":
        for row in unit:
            reach = [_most(choice, row, kept) for choice in choices]
            most = max(value for value in reach if value is not None)
            choices = [
                c for c, x in zip(choices, reach, strict=True) if x is not None and x > most - 1e-6
            ]
            kept.append((row, most))
        return np.array([flow for _, flow in kept[1:]])

    ((rows, limits, lower, upper),) = choices
    wider = np.pad(rows, ((0, 0), (0, 1))), limits, np.append(lower, 0), np.append(upper, 1)
    share, flow = np.eye(len(lower) + 1)[-1], {}
    while rising := [i for i in range(len(budget)) if i not in flow]:
        floors = [
            (np.pad(unit[i], (0, len(share) - len(unit))) - demand[i] * share, 0) for i in rising
        ]
        level = _most(wider, share, kept + floors)
        held = kept + [(unit[i], level * demand[i]) for i in rising]
        stuck = [i for i in rising if _most(choices[0], unit[i], held) < level * demand[i] + 1e-6]
        flow |= {i: level * demand[i] for i in stuck}
        kept += [(unit[i], flow[i]) for i in stuck]
    return np.array([flow[i] for i in range(len(budget))])


def clear(made, choices, days=1):
    """Flows and payments under the optimal rule or vcg, for bids per unit and for so many days."""
    requests, everyone = made.requests, np.arange(len(made.requests))
    days = np.broadcast_to(days, len(requests))
    if made.rule == "vcg":
        budget = np.where(requests.bids >= made.reserves, requests.bids, -1) * days
        flow = allocate(choices, budget, requests.demands, made.ties)
        floors = (np.where(everyone == i, made.reserves * days, budget) for i in everyone)
        others = budget.clip(0) @ flow - budget.clip(0) * flow
        return flow, ([optimum(choices, b) for b in floors] - others) * (flow > 1e-7)
    priors = [made.priors[name] for name in requests.priors]
    tables = [
        np.array(rational.budgets(p.values, p.probabilities, made.alpha), float) for p in priors
    ]
    levels = [p.values.index(bid) for p, bid in zip(priors, requests.bids, strict=True)]
    budget = np.array([t[k] for t, k in zip(tables, levels, strict=True)]).round(12) * days
    flow, payment = allocate(choices, budget, requests.demands, made.ties), np.zeros(len(budget))
    for i in np.flatnonzero(flow > 1e-7):
        lower = [
            np.where(everyone == i, b.round(12) * days, budget) for b in tables[i][: levels[i]]
        ]
        curve = [allocate(choices, b, requests.demands, made.ties)[i] for b in lower] + [flow[i]]
        payment[i] = (
            days[i] * np.array(priors[i].values[: len(curve)], float) @ np.diff(curve, prepend=0)
        )
    return flow, payment
