"""GasLib networks, in 1000 m³/h and bar."""

from pathlib import PurePosixPath
from statistics import fmean

from flowauction.base import limits
from flowauction.base.errors import InputError, Problems, at, check_choice, listing, suggest
from flowauction.formats.reading import xml
from flowauction.formats.reading.files import Archive, Inputs
from flowauction.formats.reading.xml import (
    FLOW,
    HEIGHT,
    LENGTH,
    PRESSURE,
    TEMPERATURE,
    Element,
    only,
)
from flowauction.gas.pipes import REFERENCE_PRESSURE, Gas, pipe_capacity, pipe_drag
from flowauction.gas.units import GASLIB_UNIT
from flowauction.network.network import Arc, Capacity, Network, Node

_NODES = {"source": "entry", "sink": "exit", "innode": "inner"}
_ARCS = {
    "pipe": "pipe",
    "shortPipe": "short pipe",
    "resistor": "resistor",
    "valve": "valve",
    "controlValve": "control valve",
    "compressorStation": "compressor",
}
_GAS = {
    "gasTemperature": TEMPERATURE,
    "normDensity": only("kg_per_m_cube"),
    "molarMass": only("kg_per_kmol"),
    "pseudocriticalPressure": PRESSURE,
    "pseudocriticalTemperature": TEMPERATURE,
}


def read_zipped(archive: Archive, member: str | None, inputs: Inputs) -> Network:
    members = archive.members(".net")
    if member is not None:
        with at(archive.name):
            check_choice("member", member, members)
    elif len(members) != 1:
        raise InputError(
            f"{archive.name} holds {len(members)} .net files ({listing(members) or 'none'}). "
            f'Unpack one, or name it: network = {{ file = "{archive.name}", member = "NAME.net" }}.'
        )
    member = member or members[0]
    return read_net(archive.read(member), PurePosixPath(member).name, inputs)


def read_net(data: bytes, file: str, inputs: Inputs) -> Network:
    root = xml.parse(data, file, "network", "a GasLib .net file", inputs)
    node_elements, arc_elements = (
        [child for group in root.all(tag) for child in group.children]
        for tag in ("nodes", "connections")
    )
    if not node_elements:
        raise InputError(f"{file} has no nodes. List them under <framework:nodes>.")
    with at(file):
        limits.check_size(len(node_elements), limits.NODES, "nodes")
    problems, nodes, gases, calorific = Problems(), [], [], []
    for element in node_elements:
        with problems.catch(element.place(file)):
            nodes.append(_node(element))
            if element.tag == "source":
                gases += _gas(element)
                calorific.append(element.optional("calorificValue", only("MJ_per_m_cube")))
    problems.check()

    gas = Gas(*map(fmean, zip(*gases, strict=True))) if gases else None
    by_id, arcs = {node.id: node for node in nodes}, []
    for element in arc_elements:
        with problems.catch(element.place(file)):
            arcs.append(_arc(element, by_id, gas))
    problems.check()

    known = [value for value in calorific if value]
    notices = [
        f'{file}: {arc.kind} "{arc.id}" has a diameter of 0, so it carries nothing.'
        for arc in arcs
        if any(way and way.origin == "diameter" for way in (arc.forward, arc.backward))
    ]
    if known and max(known) > 1.01 * min(known):
        notices.append(
            f"{file}: calorific values range from {min(known):.2f} to {max(known):.2f} MJ/m³. "
            f"Units of energy go by their mean, {fmean(known):.2f}, unless calorific_value is set."
        )
    with at(file):
        return Network(
            PurePosixPath(file).stem,
            tuple(nodes),
            tuple(arcs),
            GASLIB_UNIT,
            fmean(known) if known else None,
            tuple(notices),
            tuple(_broken_assumptions(arc_elements, by_id, gas)),
        )


def _node(element: Element) -> Node:
    check_choice("kind of node", element.tag, _NODES)
    lowest, highest = (element.quantity(tag, PRESSURE) for tag in ("pressureMin", "pressureMax"))
    if lowest > highest:
        raise InputError(f"pressureMin {lowest:g} is above pressureMax {highest:g}. Correct one.")
    x, y = (element.number(k) if element.attributes.get(k) else None for k in ("x", "y"))
    limit = None
    if element.tag != "innode":
        limit = Capacity(element.quantity("flowMax", FLOW), "node limit")
    height = element.optional("height", HEIGHT, signed=True)
    return Node(element.text("id"), _NODES[element.tag], x, y, height, lowest, highest, limit)


def _gas(source: Element) -> list[list[float]]:
    """A source's gas, if it states one."""
    if not any(child.tag in _GAS for child in source.children):
        return []
    values = [source.quantity(tag, units) for tag, units in _GAS.items()]
    if not all(values) or not 0.2 < Gas(*values).compressibility() < 2:
        raise InputError(f"no gas has these properties. Check {', '.join(_GAS)} and their units.")
    return [values]


def _arc(element: Element, nodes: dict[str, Node], gas: Gas | None) -> Arc:
    check_choice("kind of connection", element.tag, _ARCS)
    tail, head = ends = element.text("from"), element.text("to")
    for end in ends:
        if end not in nodes:
            raise InputError(f'unknown node "{end}". {suggest(end, nodes)}')
    least, most = (element.quantity(tag, FLOW, signed=True) for tag in ("flowMin", "flowMax"))
    if least > most:
        raise InputError(f"flowMin {least:g} is above flowMax {most:g}. Correct one.")

    length = element.quantity("length", LENGTH) if element.tag == "pipe" else 0.0
    drag = element.optional("dragFactor", only("")) if element.tag == "resistor" else None
    diameter = element.quantity("diameter", LENGTH) if element.tag == "pipe" or drag else None
    if element.tag == "pipe" and diameter:
        drag = pipe_drag(length, diameter, element.quantity("roughness", LENGTH))
    if drag and not gas:
        raise InputError(f"no source says what gas it carries. Give one {', '.join(_GAS)}.")
    resistance = gas.resistance(drag, diameter) if gas and drag and diameter else 0.0

    def capacity(bound: float, u: str, v: str) -> Capacity | None:
        if bound <= 0:
            return None
        if diameter == 0:
            return Capacity(0.0, "diameter")
        highest, lowest = nodes[u].pressure_max or 0.0, nodes[v].pressure_min or 0.0
        return pipe_capacity(bound, resistance if element.tag == "pipe" else 0.0, highest, lowest)

    forward, backward = capacity(most, tail, head), capacity(-least, head, tail)
    kind = _ARCS[element.tag]
    return Arc(element.text("id"), tail, head, forward, backward, kind, length / 1000, resistance)


def _broken_assumptions(arcs: list[Element], nodes: dict[str, Node], gas: Gas | None) -> list[str]:
    found = []
    fixed = [
        a.text("id") for a in arcs if a.tag == "resistor" and a.optional("pressureLoss", PRESSURE)
    ]
    if fixed:
        found.append(f"Fixed pressure losses are left out: {listing(sorted(fixed))}.")
    rated = [
        arc.text("id")
        for arc in arcs
        if (rating := arc.optional("pressureMax", PRESSURE)) is not None
        and any(rating < (nodes[arc.text(end)].pressure_max or 0.0) for end in ("from", "to"))
    ]
    if rated:
        found.append(
            f"Pipe ratings below their nodes' bounds are left out: {listing(sorted(rated))}."
        )
    lowest = min(((n.pressure_min or 0.0) + (n.pressure_max or 0.0)) / 2 for n in nodes.values())
    if gas and gas.compressibility(lowest) > 1.05 * gas.compressibility():
        found.append(
            f"Compressibility is taken at {REFERENCE_PRESSURE:g} bar, but some nodes work around "
            f"{lowest:.0f} bar, where pressure falls over 5% faster than is worked out."
        )
    return found
