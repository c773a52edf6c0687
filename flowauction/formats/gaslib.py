"""GasLib networks, in 1000 m³/h and bar."""

from collections.abc import Collection
from dataclasses import astuple, replace
from pathlib import PurePosixPath
from statistics import fmean

from flowauction.base import limits
from flowauction.base.errors import InputError, Problems, at, check_choice, listing, suggest
from flowauction.formats.reading import xml
from flowauction.formats.reading.files import Archive, Inputs
from flowauction.formats.reading.xml import (
    DIFFERENCE,
    FLOW,
    HEIGHT,
    LENGTH,
    PRESSURE,
    TEMPERATURE,
    Element,
    only,
)
from flowauction.gas.capacity import within_pressure
from flowauction.gas.fluid import compressibility
from flowauction.gas.units import GASLIB_UNIT
from flowauction.network.elements import Arc, Capacity, Gas, Loss, Node, Station
from flowauction.network.network import Network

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
    problems, nodes, gases, calorific = Problems(), [], [], {}
    for element in node_elements:
        with problems.catch(element.place(file)):
            nodes.append(_node(element))
            if element.tag == "source":
                gases += _gas(element)
                if value := element.optional("calorificValue", only("MJ_per_m_cube")):
                    calorific[element.text("id")] = value
    problems.check()

    by_id, arcs = {node.id: node for node in nodes}, []
    for element in arc_elements:
        with problems.catch(element.place(file)):
            arcs.append(_arc(element, by_id, bool(gases)))
    problems.check()

    notices = [
        f'{file}: {arc.kind} "{arc.id}" has a diameter of 0, so it carries nothing.'
        for arc in arcs
        if arc.diameter == 0 and (arc.forward or arc.backward)
    ]
    gases_differ = len(set(calorific.values())) > 1
    with at(file):
        network = Network(
            PurePosixPath(file).stem,
            tuple(nodes),
            tuple(arcs),
            GASLIB_UNIT,
            fmean(calorific.values()) if calorific else None,
            tuple(notices),
            gases=tuple(sorted(set(gases), key=astuple)),
            calorific_values=tuple(sorted(calorific.items())) if gases_differ else (),
        )
    return within_pressure(network)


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


def _gas(source: Element) -> list[Gas]:
    """A source's gas, if it states one."""
    if not any(child.tag in _GAS for child in source.children):
        return []
    gas = Gas(*(values := [source.quantity(tag, units) for tag, units in _GAS.items()]))
    if not all(values) or not 0.2 < compressibility(gas, 50.0) < 2:
        raise InputError(f"no gas has these properties. Check {', '.join(_GAS)} and their units.")
    return [gas]


def _arc(element: Element, nodes: Collection[str], gas_known: bool) -> Arc:
    """With its flow bounds as capacities."""
    check_choice("kind of connection", element.tag, _ARCS)
    tail, head = ends = element.text("from"), element.text("to")
    for end in ends:
        if end not in nodes:
            raise InputError(f'unknown node "{end}". {suggest(end, nodes)}')
    least, most = (element.quantity(tag, FLOW, signed=True) for tag in ("flowMin", "flowMax"))
    if least > most:
        raise InputError(f"flowMin {least:g} is above flowMax {most:g}. Correct one.")
    forward, backward = (Capacity(q, "flow bound") if q > 0 else None for q in (most, -least))
    rating = element.optional("pressureMax", PRESSURE)
    arc = Arc(
        element.text("id"), tail, head, forward, backward, _ARCS[element.tag], 0.0, rating=rating
    )
    if element.tag == "pipe":
        arc = _pipe(element, arc)
    elif element.tag == "resistor":
        loss = _loss(element, "")
        arc = replace(arc, loss=loss, diameter=loss.diameter if loss.drag else None)
    elif element.tag in ("controlValve", "compressorStation"):
        station = _station(element)
        arc = replace(arc, station=station, backward=backward if station.bypass else None)
    losses = [arc.loss, *((arc.station.inlet_loss, arc.station.outlet_loss) if arc.station else ())]
    if not gas_known and (arc.roughness or any(loss and loss.drag for loss in losses)):
        raise InputError(f"no source says what gas it carries. Give one {', '.join(_GAS)}.")
    return arc


def _pipe(element: Element, arc: Arc) -> Arc:
    length, diameter = (element.quantity(tag, LENGTH) for tag in ("length", "diameter"))
    roughness = element.quantity("roughness", LENGTH) if diameter and length else None
    if roughness is not None and not 0 < roughness < diameter:
        raise InputError(
            f"its roughness is {roughness:g} m and its diameter {diameter:g} m. "
            "Give a roughness above 0 and below the diameter."
        )
    return replace(arc, length=length / 1000, diameter=diameter, roughness=roughness)


def _loss(element: Element, side: str) -> Loss:
    drag = element.optional(f"dragFactor{side}", only("")) or 0.0
    diameter = element.quantity(f"diameter{side}", LENGTH) if drag else 0.0
    if side and drag and not diameter:
        raise InputError(f"diameter{side} is 0, but it has a drag factor. Correct one.")
    return Loss(element.optional(f"pressureLoss{side}", DIFFERENCE) or 0.0, drag, diameter)


def _station(element: Element) -> Station:
    bypass = element.attributes.get("internalBypassRequired", "1").strip().lower()
    check_choice("internalBypassRequired", bypass, ("0", "1", "false", "true"))
    least, most = (element.optional(f"pressureDifferential{x}", DIFFERENCE) for x in ("Min", "Max"))
    if least and most is not None and least > most:
        raise InputError(
            f"its least differential, {least:g}, is above its most, {most:g}. Correct one."
        )
    outlets = [element.optional(tag, PRESSURE) for tag in ("pressureOutMax", "pressureSet")]
    return Station(
        bypass in ("1", "true"),
        element.optional("pressureInMin", PRESSURE) or 0.0,
        min((limit for limit in outlets if limit is not None), default=None),
        least or 0.0,
        most,
        _loss(element, "In"),
        _loss(element, "Out"),
    )
