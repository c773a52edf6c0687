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

Units = dict[str, tuple[float, float]]
"""For each unit, the factor and the offset that convert it to the first. "" is no stated unit."""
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
_DEFAULT_UNITS = {
    "pressure(Loss|Differential).*": "bar",
    "pressure.*|pseudocriticalPressure": "barg",
    "flow(Min|Max)?": "m_cube_per_s",
    "length|diameter.*|roughness": "m",
    "(gas|pseudocritical)Temperature": "K",
}
"""The units that GasLib's schema gives a value which states none, by a pattern of its tag."""
_DEEPEST_NESTING = 50
"""Far more levels of elements than a GasLib file has."""
_DECLARATION_BYTES = 200
"""How much of a file is looked at for the encoding that it declares."""


def only(unit: str) -> Units:
    """The units of a quantity that has just one, which a file need not state."""
    return {unit: (1, 0), "": (1, 0)}


@dataclass
class Element:
    """An XML element, with its tag without any prefix and the line on which it starts."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)

    def all(self, tag: str) -> Iterator[Element]:
        """The children that have a tag."""
        return (child for child in self.children if child.tag == tag)

    def text(self, attribute: str) -> str:
        """The tidied text of an attribute, which is refused if it is missing or blank."""
        text = tidy(self.attributes.get(attribute, ""))
        if not text or CONTROL.search(text):
            raise InputError(f'<{self.tag}> has no usable "{attribute}". Give it one.')
        return text

    def number(self, attribute: str) -> float:
        """The finite number in an attribute."""
        text = self.text(attribute)
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text, re.ASCII):
            raise InputError(
                f'{attribute} of <{self.tag}> is "{text}", not a finite number. Write it like 12.5.'
            )
        return finite(float(text), self.tag)

    def measure(self, units: Units, signed: bool = False) -> float:
        """The element's value in the first of `units`. It may be negative only if `signed`."""
        unit = self.attributes.get("unit", "").strip()
        if unit not in units:
            cause = f'unknown unit "{unit}"' if unit else "no unit"
            known = ", ".join(filter(None, units))
            raise InputError(f"<{self.tag}> has {cause}. Convert it to one of: {known}.")
        factor, offset = units[unit]
        value = self.number("value") * factor + offset
        return value if signed else amount(value, self.tag)

    def optional(self, tag: str, units: Units, signed: bool = False) -> float | None:
        """The value of the child with a tag, in the first of `units`; None if there is none."""
        values = {child.measure(units, signed) for child in self.all(tag)}
        if len(values) > 1:
            raise InputError(f"<{tag}> is given twice, with different values. Remove one.")
        return values.pop() if values else None

    def quantity(self, tag: str, units: Units, signed: bool = False) -> float:
        """The value of the child with a tag, in the first of `units`. The child is required."""
        value = self.optional(tag, units, signed)
        if value is None:
            raise InputError(f"<{tag}> is missing. Add it.")
        return value

    def place(self, file: str) -> str:
        """The file, line, tag and id with which a message about this element begins."""
        name = f' "{self.attributes["id"]}"' if "id" in self.attributes else ""
        return f"{file}, line {self.line}: {self.tag}{name}"


class _Builder(ContentHandler):
    """Builds a tree of `Element`s from a parser's events, within the limits of size."""

    def __init__(self, parser: Any) -> None:
        super().__init__()
        self.parser = parser
        self.document = Element(tag="", attributes={}, line=0)
        self.open_elements = [self.document]
        self.element_count = 0
        self.defaults_taken: dict[str, str] = {}
        """For each tag that has stated no unit, the unit that the schema gave it."""

    def startElement(self, name: str, attrs: Any) -> None:
        self.element_count += 1
        limits.check_size(self.element_count, limits.XML_ELEMENTS, "XML elements")
        limits.check_size(len(self.open_elements), _DEEPEST_NESTING, "levels of nesting")
        element = Element(
            tag=name.rpartition(":")[2],
            attributes=dict(attrs.items()),
            line=self.parser.getLineNumber(),
        )
        if "unit" not in element.attributes and "value" in element.attributes:
            self._give_default_unit(element)
        self.open_elements[-1].children.append(element)
        self.open_elements.append(element)

    def endElement(self, name: str) -> None:
        self.open_elements.pop()

    def _give_default_unit(self, element: Element) -> None:
        for tags, unit in _DEFAULT_UNITS.items():
            if re.fullmatch(tags, element.tag):
                element.attributes["unit"] = unit
                self.defaults_taken[element.tag] = unit
                return


def parse(data: bytes, name: str, root: str, wanted: str, inputs: Inputs) -> Element:
    """The top element of an XML file, which has to have the tag `root`.

    `wanted` says, in a refusal, what the file should be.
    """
    with at(name):
        code_page = _declared_code_page(data)
    text = decode(data, name, wanted, inputs, code_page)
    text = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text)
    builder = _build_tree(text, name, wanted)
    top = builder.document.children[0]
    if top.tag != root:
        raise InputError(f"{name} holds <{top.tag}>, not <{root}>. Give {wanted}.")
    if builder.defaults_taken:
        taken = ", ".join(f"{tag} in {unit}" for tag, unit in builder.defaults_taken.items())
        inputs.notice(f"{name}: where no unit is given, the schema's is taken: {taken}.")
    return top


def _declared_code_page(data: bytes) -> str | None:
    """The encoding that a file declares, unless that is a form of Unicode.

    Editors change the encoding and leave the declaration, so Unicode is told by the bytes alone.
    """
    start = data[:_DECLARATION_BYTES]
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", start)
    return check_encoding(declared[1].decode()) if declared else None


def _build_tree(text: str, name: str, wanted: str) -> _Builder:
    """Parse a text without expanding entities. Returns the builder, which holds the tree."""
    parser = create_parser(forbid_dtd=False, forbid_entities=True, forbid_external=True)
    builder = _Builder(parser)
    parser.setContentHandler(builder)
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
    return builder
