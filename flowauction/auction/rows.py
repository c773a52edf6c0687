"""What the rows of a network's capacities stand for."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from flowauction.base.arrays import Floats, Ints
from flowauction.network.elements import Edge
from flowauction.scenario.usage import Usage


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkRows:
    """Each row is one edge in one span. They are the first rows of a feasible set."""

    edges: tuple[Edge, ...]
    edge: Ints
    """Of each row, as a place in `edges`."""
    span: Ints
    """Of each row."""
    capacity: Floats
    """By edge and span, in flow, before anything is booked."""
    usage: Usage | None = None
    """The spans and their bookings. Without it there is one span, and a row for every edge."""

    @classmethod
    def one_for_each(cls, edges: tuple[Edge, ...], capacity: Floats) -> "NetworkRows":
        """The rows of a sale that knows no time: one for each edge."""
        edge = np.arange(len(edges))
        return cls(edges=edges, edge=edge, span=np.zeros_like(edge), capacity=capacity)

    def __len__(self) -> int:
        return len(self.edge)

    def of_edge(self, edge: int) -> Ints:
        """The rows of one edge."""
        return np.flatnonzero(self.edge == edge)

    def title(self, row: int) -> str:
        """One row as the subject of a sentence, with its days."""
        return self.edges[int(self.edge[row])].title + self._days([int(self.span[row])])

    def names(self, rows: Iterable[int]) -> list[str]:
        """The ids of the edges of some rising rows, each with its days."""
        if not self.usage:
            return [self.edges[row].id for row in rows]
        spans_of_edge = defaultdict(list)
        for row in rows:
            spans_of_edge[int(self.edge[row])].append(int(self.span[row]))
        return [self.edges[edge].id + self._days(spans) for edge, spans in spans_of_edge.items()]

    def _days(self, spans: list[int]) -> str:
        if self.usage and self.usage.timeline.dated:
            return f" ({self.usage.timeline.words(spans)})"
        return ""
