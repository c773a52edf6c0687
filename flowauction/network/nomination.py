"""A nomination: the quantities that are to enter and leave a network on one day."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from flowauction.base.reprs import brief

Ranges = Mapping[str, tuple[float, float]]
"""The least and the most of something, by the id of a node."""


@dataclass(frozen=True)
class Nomination:
    """The ranges of flow at entries and exits, in 1000 m³/h, and of pressure at nodes, in bar."""

    name: str
    entries: Ranges
    exits: Ranges
    pressures: Ranges = field(default_factory=dict)
    powers: tuple[str, ...] = ()
    """The nodes whose flows are in kW instead."""

    def __repr__(self) -> str:
        return (
            f"<Nomination {brief(self.name)}: entries={len(self.entries)}, "
            f"exits={len(self.exits)}, pressures={len(self.pressures)}>"
        )
