"""The parts of a network: its nodes and arcs as built, and the edges that have a capacity."""

from dataclasses import dataclass

Pair = tuple[str, str]
"""A direction, as the ids of the node that gas leaves and the node that it reaches."""


@dataclass(frozen=True)
class Capacity:
    """The most that may flow, in the network's unit, and what set that limit."""

    amount: float
    origin: str
    """One of: table, flow bound, pressure, diameter, node limit, override or outage."""


@dataclass(frozen=True)
class Node:
    """A point of the network, with its height in m and its pressure bounds in bar."""

    id: str
    kind: str = "node"
    """One of entry, exit or inner, or "node" where the input does not tell them apart."""
    x: float | None = None
    y: float | None = None
    height: float | None = None
    pressure_min: float | None = None
    pressure_max: float | None = None
    limit: Capacity | None = None
    """The most that may enter or leave the network here."""


@dataclass(frozen=True)
class Gas:
    """The physical properties of a gas: temperatures in K, density in kg/m³, pressure in bar."""

    temperature: float
    norm_density: float
    critical_pressure: float
    critical_temperature: float


@dataclass(frozen=True)
class Loss:
    """A loss of pressure: a `fixed` one in bar, or a `drag` factor at a `diameter` in m."""

    fixed: float = 0.0
    drag: float = 0.0
    diameter: float = 0.0


@dataclass(frozen=True)
class Station:
    """The limits of a compressor or a control valve, in bar. Only a valve has a drop."""

    bypass: bool
    inlet_min: float
    outlet_max: float | None
    least_drop: float
    most_drop: float | None
    inlet_loss: Loss
    outlet_loss: Loss


@dataclass(frozen=True)
class Arc:
    """A pipe or other element between two nodes. A direction without a capacity is closed."""

    id: str
    tail: str
    head: str
    forward: Capacity | None
    backward: Capacity | None = None
    kind: str = "pipe"
    length: float | None = None
    """The length, in km."""
    resistance: float | None = None
    """In bar² per squared unit of flow, where a stored result has that and not the pipe's size."""
    diameter: float | None = None
    """A pipe's diameter, in m."""
    roughness: float | None = None
    """A pipe's roughness, in m."""
    rating: float | None = None
    """The highest pressure that the element stands, in bar."""
    loss: Loss | None = None
    station: Station | None = None

    @property
    def ends(self) -> Pair:
        """The ids of the tail and the head, which is the forward direction."""
        return self.tail, self.head

    @property
    def open_directions(self) -> list[tuple[Pair, Capacity]]:
        """Each direction that is not closed, with its capacity. The forward one comes first."""
        directions = []
        if self.forward:
            directions.append(((self.tail, self.head), self.forward))
        if self.backward:
            directions.append(((self.head, self.tail), self.backward))
        return directions

    @property
    def fixed_loss(self) -> float:
        """The pressure that a resistor takes from any flow, in bar. It is 0 for other elements."""
        return self.loss.fixed if self.loss else 0.0

    def capacity_from(self, node: str) -> Capacity | None:
        """The capacity of the direction that leaves one of the two ends, or None if closed."""
        return self.forward if node == self.tail else self.backward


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
        """The words that name the edge in a message."""
        if self.tail == self.head:
            return f'{self.kind} "{self.id}"'
        return f'edge "{self.id}" ({self.tail} -> {self.head})'
