"""The parts of a network."""

from dataclasses import dataclass

Pair = tuple[str, str]


@dataclass(frozen=True)
class Capacity:
    amount: float
    origin: str
    """What set it: table, flow bound, pressure, diameter, node limit or override."""


@dataclass(frozen=True)
class Node:
    id: str
    kind: str = "node"
    """entry, exit or inner; "node" where the input does not tell them apart."""
    x: float | None = None
    y: float | None = None
    height: float | None = None
    pressure_min: float | None = None
    pressure_max: float | None = None
    limit: Capacity | None = None


@dataclass(frozen=True)
class Gas:
    """In K, kg/m³, bar and K."""

    temperature: float
    norm_density: float
    critical_pressure: float
    critical_temperature: float


@dataclass(frozen=True)
class Loss:
    """A resistor: a `fixed` loss in bar, or a `drag` factor at a `diameter` in m."""

    fixed: float = 0.0
    drag: float = 0.0
    diameter: float = 0.0


@dataclass(frozen=True)
class Station:
    """A compressor's or a control valve's limits, in bar. Only a valve has a drop."""

    bypass: bool
    inlet_min: float
    outlet_max: float | None
    least_drop: float
    most_drop: float | None
    inlet_loss: Loss
    outlet_loss: Loss


@dataclass(frozen=True)
class Arc:
    """A pipe or other element. A direction without a capacity is closed."""

    id: str
    tail: str
    head: str
    forward: Capacity | None
    backward: Capacity | None = None
    kind: str = "pipe"
    length: float | None = None
    """In km."""
    resistance: float | None = None
    """Only in results of format 1: β of the Weymouth law, in bar² per squared unit of flow."""
    diameter: float | None = None
    roughness: float | None = None
    """A pipe's, in m."""
    rating: float | None = None
    """The most pressure that it stands, in bar."""
    loss: Loss | None = None
    station: Station | None = None

    @property
    def ends(self) -> Pair:
        return self.tail, self.head


@dataclass(frozen=True)
class Edge:
    """Something with a capacity: an open direction, or a limited node (`tail` is `head`)."""

    id: str
    tail: str
    head: str
    kind: str
    capacity: float
    origin: str
    length: float | None = None

    @property
    def title(self) -> str:
        if self.tail == self.head:
            return f'{self.kind} "{self.id}"'
        return f'edge "{self.id}" ({self.tail} -> {self.head})'
