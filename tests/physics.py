"""Pressure by integrating along each pipe, sharing no code with the package."""

import math
from itertools import pairwise

import networkx as nx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq


def arriving(gas, pipe, bar, flow, rise=0.0):
    """The pressure at the far end, for a flow in 1000 m³/h."""
    mass, area = flow / 3.6 * gas.norm_density, math.pi * pipe.diameter**2 / 4
    reynolds, t = mass * pipe.diameter / (area * 1.1e-5), gas.temperature / gas.critical_temperature
    rough, length = pipe.roughness / (3.71 * pipe.diameter), 1000 * pipe.length
    friction = (
        flow and brentq(lambda x: x + 2 * math.log10(2.51 * x / reynolds + rough), 1e-3, 30) ** -2
    )

    def slope(_, square):
        pascals = math.sqrt(max(square[0], 1.0))
        p = pascals / 1e5 / gas.critical_pressure
        z = 1 - 3.52 * p * math.exp(-2.26 * t) + 0.274 * p * p * math.exp(-1.878 * t)
        density = gas.norm_density * pascals / 101_325 * 273.15 / gas.temperature / z
        drag = friction * mass**2 / (2 * pipe.diameter * area**2 * density)
        return [-2 * pascals * (drag + density * 9.81 * rise / length)]

    end = solve_ivp(slope, (0, length), [(bar * 1e5) ** 2], rtol=1e-9).y[0, -1]
    return math.sqrt(max(end, 0.0)) / 1e5


def least_margin(outcome):
    """Over all pairs of a tree of single pipes, and stations without limits of their own."""
    network, tree, load = outcome.scenario.network, nx.Graph(), {}
    tree.add_edges_from((arc.tail, arc.head, {"arc": arc}) for arc in network.arcs)
    for row in outcome.bidders.itertuples():
        for step in pairwise(nx.shortest_path(tree, row.source, row.sink)):
            load[step] = load.get(step, 0) + row.allocated
    known = {}

    def at(u, v):
        """The least pressure that reaches v by way of u, from any start."""
        if (u, v) not in known:
            arc, here = tree[u][v]["arc"], network.node[u]
            bar = min([here.pressure_max, *(at(w, u) for w in tree[u] if w != v)])
            if arc.kind == "pipe":
                rise = network.node[v].height - here.height
                bar = arriving(network.gases[0], arc, bar, load.get((u, v), 0), rise)
            elif not load.get(arc.ends) or (arc.kind == "compressor") == (u == arc.tail):
                bar = math.inf
            known[u, v] = bar
        return known[u, v]

    return min(at(u, v) - network.node[v].pressure_min for v in tree for u in tree[v])
