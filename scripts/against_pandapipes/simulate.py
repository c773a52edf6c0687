"""Find the least pressure margin of each sale on a tree, in pandapipes.

Reads [{"network": path, "sales": [[[source, sink, allocated], ...], ...]}, ...] from standard
input, with flows in 1000 m³/h. Prints, for each network, a list with each sale's margin in bar and
the place where it is least. The margin is -Infinity where the gas does not arrive.

For all nodes u and v, gas that leaves u at its highest pressure has to arrive above v's lowest,
with every winner that flows towards v in full use. Less pressure at the start of a pipe means less
at its end, so only the worst start behind a pipe counts, and each is simulated once each way.

This shares no code with flowauction, so that it shares no mistakes.
"""

import json
import math
import sys
import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass
from graphlib import TopologicalSorter
from statistics import fmean
from xml.etree import ElementTree

import pandapipes as pp
from pandapipes.component_models.component_toolbox import p_correction_height_air as ambient
from pandapipes.pf.pipeflow_setup import PipeflowNotConverged
from pandapipes.properties.fluids import FluidProperty, create_constant_fluid

VISCOSITY = 1.1e-5  # Pa s
SECTION = 2000  # m
TRICKLE = 0.05  # kg/s in an idle pipe: Colebrook's law needs a flow, and this costs no pressure
NOTHING = 1e-6  # 1000 m³/h; less is a solver's rounding, and opens no station
STATIONS = {"compressorStation", "controlValve"}
# Factor and offset to m, absolute bar and K.
UNITS = {
    "m": (1, 0),
    "meter": (1, 0),
    "km": (1000, 0),
    "mm": (0.001, 0),
    "bar": (1, 0),
    "barg": (1, 1.01325),
    "K": (1, 0),
    "Celsius": (1, 273.15),
    "kg_per_m_cube": (1, 0),
    "kg_per_kmol": (1, 0),
}
GAS = [
    "gasTemperature",
    "normDensity",
    "molarMass",
    "pseudocriticalPressure",
    "pseudocriticalTemperature",
]


@dataclass
class Network:
    nodes: dict  # by name
    links: dict  # links[a][b] lists the arcs between a and b, whichever way they point
    gas: dict


def read_element(element):
    """An element's attributes, its kind, and those quantities whose unit is known."""
    fields = {**element.attrib, "kind": element.tag.rpartition("}")[2]}
    for child in element:
        name, unit = child.tag.rpartition("}")[2], child.get("unit")
        unit = unit or ("m" if name == "height" else None)
        if unit in UNITS:
            factor, offset = UNITS[unit]
            fields[name] = float(child.get("value")) * factor + offset
        elif name in ("flowMin", "flowMax"):  # only their signs are used
            fields[name] = float(child.get("value"))
        elif name.startswith(("pressure", "height")):  # optional, so nothing would miss them
            raise ValueError(f'{fields["id"]}: {name} has the unknown unit "{unit}".')
    return fields


def read_network(path):
    root = ElementTree.parse(path).getroot()
    nodes = {node["id"]: node for node in map(read_element, root.find("{*}nodes"))}
    links = {name: defaultdict(list) for name in nodes}
    for arc in map(read_element, root.find("{*}connections")):
        for a, b in ((arc["from"], arc["to"]), (arc["to"], arc["from"])):
            links[a][b].append(arc)
            # A pipe's rating holds at both of its ends.
            nodes[a]["pressureMax"] = min(nodes[a]["pressureMax"], arc.get("pressureMax", math.inf))
    entries = [node for node in nodes.values() if node["kind"] == "source"]
    return Network(nodes, links, {key: fmean(entry[key] for entry in entries) for key in GAS})


class Papay(FluidProperty):
    """The compressibility z(p), at the gas's one temperature."""

    def __init__(self, gas):
        super().__init__()
        reduced = gas["gasTemperature"] / gas["pseudocriticalTemperature"]
        self.linear = -3.52 * math.exp(-2.26 * reduced) / gas["pseudocriticalPressure"]
        self.square = 0.274 * math.exp(-1.878 * reduced) / gas["pseudocriticalPressure"] ** 2

    def get_at_value(self, bar, *_):
        return 1 + self.linear * bar + self.square * bar**2


def empty_net(gas):
    z = Papay(gas)
    fluid = create_constant_fluid(
        "gas",
        "gas",
        density=gas["normDensity"],
        molar_mass=gas["molarMass"],
        viscosity=VISCOSITY,
        heat_capacity=2200,  # required, but idle at one temperature
        der_compressibility=z.linear + 2 * z.square * 50,  # only steers Newton's method
    )
    fluid.add_property("compressibility", z)
    return pp.create_empty_network(fluid=fluid)


def add_junctions(net, gas, nodes, guesses):
    heights = [node.get("height", 0) for node in nodes]
    return pp.create_junctions(net, len(nodes), guesses, gas["gasTemperature"], height_m=heights)


def add_pipes(net, tails, heads, pipes):
    pp.create_pipes_from_parameters(
        net,
        tails,
        heads,
        length_km=[pipe["length"] / 1000 for pipe in pipes],
        inner_diameter_mm=[pipe["diameter"] * 1000 for pipe in pipes],
        k_mm=[pipe["roughness"] * 1000 for pipe in pipes],
        sections=[math.ceil(pipe["length"] / SECTION) for pipe in pipes],
    )


def hold_pressures(net, gas, junctions, bars):
    """GasLib's pressures are absolute; those of pandapipes are above the air's at that height."""
    gauge = bars - ambient(net.junction.height_m[junctions].to_numpy())
    pp.create_ext_grids(net, junctions, p_bar=gauge, t_k=gas["gasTemperature"])


def mass_flow(gas, flow):
    return flow * 1000 / 3600 * gas["normDensity"]


def solve(net):
    """The junctions' absolute pressures, or None if no steady state is found."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a search that fails passes through negative pressures
        try:
            pp.pipeflow(
                net,
                friction_model="colebrook",
                max_iter_hyd=40,
                max_iter_colebrook=100,
                tolerance_colebrook=1e-8,
                use_numba=False,
            )
        except PipeflowNotConverged:
            return None
    bars = (net.res_junction.p_bar + ambient(net.junction.height_m)).to_numpy()
    return bars if (bars > 0).all() else None


def through_pipes(network, cases):
    """The pressure at b for each case (a, b, pressure at a, flow).

    The cases are islands of one net, because a call to pandapipes costs far more than a pipe does.
    """
    if not cases:
        return []
    gas, net = network.gas, empty_net(network.gas)
    starts, ends, bars, flows = map(list, zip(*cases, strict=True))
    tails = add_junctions(net, gas, [network.nodes[a] for a in starts], bars)
    heads = add_junctions(net, gas, [network.nodes[b] for b in ends], bars)
    pipes = [
        (tail, head, pipe)
        for a, b, tail, head in zip(starts, ends, tails, heads, strict=True)
        for pipe in network.links[a][b]
    ]
    add_pipes(net, *map(list, zip(*pipes, strict=True)))
    hold_pressures(net, gas, tails, bars)
    pp.create_sinks(net, heads, [max(mass_flow(gas, flow), TRICKLE) for flow in flows])
    if (found := solve(net)) is not None:
        return found[heads].tolist()
    if len(cases) == 1:
        return [-math.inf]
    half = len(cases) // 2  # one island fails them all, so look for it
    return through_pipes(network, cases[:half]) + through_pipes(network, cases[half:])


def through_fitting(arc, a, bar, flow):
    """For gas from a: the most that an arc other than a pipe delivers, and its inlet's margin."""
    kind, idle = arc["kind"], flow < NOTHING
    if kind in ("shortPipe", "valve"):
        return bar, math.inf
    if kind == "resistor" and "pressureLoss" in arc:
        return bar if idle else bar - arc["pressureLoss"], math.inf
    if kind not in STATIONS:
        raise ValueError(f"{arc['id']}: this kind of {kind} is not simulated.")
    if idle:  # shut, so the far side has only its own bounds
        return math.inf, math.inf
    if a != arc["from"]:  # backwards, which takes a bypass
        return -math.inf if arc.get("internalBypassRequired") == "0" else bar, math.inf
    inlet = bar - arc.get("pressureLossIn", 0)
    outlet = arc.get("pressureOutMax", math.inf)
    if kind == "controlValve":
        outlet = min(outlet, inlet - arc.get("pressureDifferentialMin", 0))
    return outlet - arc.get("pressureLossOut", 0), inlet - arc.get("pressureInMin", 0)


def is_open(network, a, b):
    """Whether gas may flow from a to b."""
    return any(
        arc["flowMax"] > 0
        if arc["from"] == a
        else arc["flowMin"] < 0 and arc.get("internalBypassRequired") != "0"
        for arc in network.links[a][b]
    )


def directions_from(network, start, backwards):
    """The directions that gas from a node can take; or, `backwards`, those that lead to it."""
    queue = [(start, None)]
    for near, came_from in queue:
        for far in network.links[near]:
            direction = (far, near) if backwards else (near, far)
            if far != came_from and is_open(network, *direction):
                queue.append((far, near))
                yield direction


def loads(network, sale):
    """The flow sold in each direction (a, b). Opposite flows do not cancel.

    Entry capacity has the sink "*", and exit capacity that source. Their flow is the lesser sum.
    """
    entries, exits = Counter(), Counter()
    for source, sink, allocated in sale:
        if sink == "*":
            entries.update(dict.fromkeys(directions_from(network, source, False), allocated))
        elif source == "*":
            exits.update(dict.fromkeys(directions_from(network, sink, True), allocated))
    sold = entries & exits
    for source, sink, allocated in (row for row in sale if "*" not in row[:2]):
        before, queue = {source: None}, [source]
        for a in queue:
            onward = [b for b in network.links[a] if b not in before]
            before.update(dict.fromkeys(onward, a))
            queue += onward
        while sink != source:
            sold[before[sink], sink] += allocated
            sink = before[sink]
    return sold


def margins(network, sales):
    """Each sale's least margin, and its place."""
    nodes, links = network.nodes, network.links
    sold = [loads(network, sale) for sale in sales]
    room = min((node["pressureMax"] - node["pressureMin"], name) for name, node in nodes.items())
    least = [room] * len(sales)
    arrives = {}  # by sale and direction, from the worst start behind it
    behind = {(a, b): [(c, a) for c in links[a] if c != b] for a in links for b in links[a]}
    order = TopologicalSorter(behind)
    order.prepare()  # raises on a mesh
    while ready := order.get_ready():
        piped = {}
        for a, b in ready:
            arcs = links[a][b]
            for k in range(len(sales)):
                if least[k][0] == -math.inf:
                    continue
                bar = min([nodes[a]["pressureMax"], *(arrives[k, *way] for way in behind[a, b])])
                if all(arc["kind"] == "pipe" for arc in arcs):
                    piped[k, a, b] = (a, b, bar, sold[k][a, b])
                else:
                    (arc,) = arcs  # only pipes may be parallel
                    arrives[k, a, b], inlet = through_fitting(arc, a, bar, sold[k][a, b])
                    outlet = arrives[k, a, b] - nodes[b]["pressureMin"]
                    least[k] = min(least[k], (inlet, arc["id"]), (outlet, b))
        cases = list(dict.fromkeys(piped.values()))  # idle pipes are alike in many sales
        found = dict(zip(cases, through_pipes(network, cases), strict=True))
        for (k, a, b), case in piped.items():
            arrives[k, a, b] = found[case]
            least[k] = min(least[k], (found[case] - nodes[b]["pressureMin"], b))
        order.done(*ready)
    return least


if __name__ == "__main__":
    jobs = json.load(sys.stdin)
    json.dump([margins(read_network(job["network"]), job["sales"]) for job in jobs], sys.stdout)
