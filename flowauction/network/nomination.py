"""A nomination: quantities at entries and exits."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Nomination:
    """By node, the least and the most: flows in 1000 m³/h and pressures in bar."""

    name: str
    entries: Ranges
    exits: Ranges
    pressures: Ranges = field(default_factory=dict)
    powers: tuple[str, ...] = ()
    """The nodes whose flows are in kW instead."""
