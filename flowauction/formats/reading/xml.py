"""GasLib's XML: parsed safely, with line numbers, and its quantities in fixed units."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from flowauction.base import limits
from flowauction.base.errors import InputError, at
from flowauction.base.numbers import amount, finite
from flowauction.formats.reading.files import Inputs
from flowauction.formats.reading.text import CONTROL, check_encoding, decode, tidy

# Each unit's factor and offset. The first is the one used here; "" is GasLib's default.
Units = dict[str, tuple[float, float]]
LENGTH: Units = {"m": (1, 0), "meter": (1, 0), "km": (1e3, 0), "cm": (1e-2, 0), "mm": (1e-3, 0)}
HEIGHT: Units = LENGTH | {"": (1, 0)}
PRESSURE: Units = {"bar": (1, 0), "barg": (1, 1.01325), "Pa": (1e-5, 0)}
DIFFERENCE: Units = {unit: (factor, 0) for unit, (factor, _) in PRESSURE.items()}
FLOW: Units = {
    "1000m_cube_per_hour": (1, 0),
    "m_cube_per_hour": (1e-3, 0),
    "m_cube_per_s": (3.6, 0),
}
TEMPERATURE: Units = {"K": (1, 0), "Celsius": (1, 273.15), "Fahrenheit": (5 / 9, 459.67 * 5 / 9)}
POWER: Units = {"kW": (1, 0), "W": (1e-3, 0), "MW": (1e3, 0)}
_DEFAULTS = {
    "pressure(Loss|Differential).*": "bar",
    "pressure.*|pseudocriticalPressure": "barg",
    "flow(Min|Max)?": "m_cube_per_s",
    "length|diameter.*|roughness": "m",
    "(gas|pseudocritical)Temperature": "K",
}
"""Those of GasLib's schema, by tag."""


def only(unit: str) -> Units:
    return {unit: (1, 0), "": (1, 0)}


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)

    def all(self, tag: str) -> Iterator[Element]:
        return (child for child in self.children if child.tag == tag)

    def text(self, attribute: str) -> str:
        text = tidy(self.attributes.get(attribute, ""))
        if not text or CONTROL.search(text):
            raise InputError(f'<{self.tag}> has no usable "{attribute}". Give it one.')
        return text

    def number(self, attribute: str) -> float:
        text = self.text(attribute)
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text, re.ASCII):
            raise InputError(
                f'{attribute} of <{self.tag}> is "{text}", not a finite number. Write it like 12.5.'
            )
        return finite(float(text), self.tag)

    def measure(self, units: Units, signed: bool = False) -> float:
        unit = self.attributes.get("unit", "").strip()
        if unit not in units:
            cause = f'unknown unit "{unit}"' if unit else "no unit"
            known = ", ".join(filter(None, units))
            raise InputError(f"<{self.tag}> has {cause}. Convert it to one of: {known}.")
        value = self.number("value") * units[unit][0] + units[unit][1]
        return value if signed else amount(value, self.tag)

    def optional(self, tag: str, units: Units, signed: bool = False) -> float | None:
        values = {child.measure(units, signed) for child in self.all(tag)}
        if len(values) > 1:
            raise InputError(f"<{tag}> is given twice, with different values. Remove one.")
        return values.pop() if values else None

    def quantity(self, tag: str, units: Units, signed: bool = False) -> float:
        value = self.optional(tag, units, signed)
        if value is None:
            raise InputError(f"<{tag}> is missing. Add it.")
        return value

    def place(self, file: str) -> str:
        name = f' "{self.attributes["id"]}"' if "id" in self.attributes else ""
        return f"{file}, line {self.line}: {self.tag}{name}"


class _Builder(ContentHandler):
    def __init__(self, parser: Any) -> None:
        super().__init__()
        self.parser, self.open, self.count = parser, [Element("", {}, 0)], 0
        self.defaults: dict[str, str] = {}

    def startElement(self, name: str, attrs: Any) -> None:
        self.count += 1
        limits.check_size(self.count, limits.XML_ELEMENTS, "XML elements")
        limits.check_size(len(self.open), 50, "levels of nesting")
        element = Element(name.rpartition(":")[2], dict(attrs.items()), self.parser.getLineNumber())
        if "unit" not in element.attributes and "value" in element.attributes:
            for tags, unit in _DEFAULTS.items():
                if re.fullmatch(tags, element.tag):
                    self.defaults[element.tag] = element.attributes.setdefault("unit", unit)
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()


def parse(data: bytes, name: str, root: str, wanted: str, inputs: Inputs) -> Element:
    # Editors change the encoding and leave the declaration, so it only names a code page.
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", data[:200])
    with at(name):
        encoding = check_encoding(declared[1].decode()) if declared else None
    text = decode(data, name, wanted, inputs, encoding)
    text = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text)
    parser = create_parser(forbid_dtd=False, forbid_entities=True, forbid_external=True)
    parser.setContentHandler(builder := _Builder(parser))
    try:
        with at(name):
            parser.feed(text)
            parser.close()
    except DefusedXmlException:
        raise InputError(
            f"{name} declares XML entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except SAXParseException as error:
        raise InputError(
            f"{name}, line {error.getLineNumber()}: this is not well-formed XML "
            f"({error.getMessage()}). Give {wanted}; if it was cut short, fetch it again."
        ) from None
    top = builder.open[0].children[0]
    if top.tag != root:
        raise InputError(f"{name} holds <{top.tag}>, not <{root}>. Give {wanted}.")
    if builder.defaults:
        taken = ", ".join(f"{tag} in {unit}" for tag, unit in builder.defaults.items())
        inputs.notice(f"{name}: where no unit is given, the schema's is taken: {taken}.")
    return top
