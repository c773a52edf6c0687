"""Distances, paths and cuts in a directed graph whose arcs are numbered."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.sparse import csgraph, csr_array

from flowauction.base.arrays import Flags, Floats, Ints


class Graph:
    """No two arcs have the same tail and head. Lengths are never negative."""

    def __init__(self, tail: Ints, head: Ints, nodes: int) -> None:
        self.tail, self.head, self.nodes = tail, head, nodes
        self._order = np.lexsort((head, tail))
        self._arc = {
            ends: k for k, ends in enumerate(zip(tail.tolist(), head.tolist(), strict=True))
        }
        self._merged, self._cuts = lru_cache(16)(self._merge), lru_cache(1024)(self._cut)

    def __reduce__(self) -> tuple[type, tuple[Ints, Ints, int]]:
        return Graph, (self.tail, self.head, self.nodes)

    def _matrix(self, weight: Floats | Ints, present: Flags | None = None) -> csr_array:
        arcs = self._order if present is None else self._order[present[self._order]]
        return _sorted_matrix(weight[arcs], self.tail[arcs], self.head[arcs], self.nodes)

    def distances(self, length: Floats, sources: Ints, sinks: Ints) -> Floats:
        """It is quick where few arcs have a length, as the others' cycles shrink to points."""
        part, arcs, starts, tail, head = self._merged(np.packbits(length > 0).tobytes())
        weight = np.minimum.reduceat(length[arcs], starts) if len(arcs) else np.zeros(0)
        roots, row = np.unique(part[sources], return_inverse=True)
        matrix = _sorted_matrix(weight, tail, head, int(part.max()) + 1)
        return np.asarray(csgraph.dijkstra(matrix, indices=roots)[row, part[sinks]])

    def _merge(self, key: bytes) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        free = np.unpackbits(np.frombuffer(key, np.uint8), count=len(self.tail)) == 0
        matrix = self._matrix(np.ones(len(free)), free)
        count, part = csgraph.connected_components(matrix, connection="strong")
        part = part.astype(np.int64)
        arcs = np.flatnonzero(part[self.tail] != part[self.head])
        ends = part[self.tail[arcs]] * count + part[self.head[arcs]]
        order = ends.argsort(kind="stable")
        distinct, starts = np.unique(ends[order], return_index=True)
        return part, arcs[order], starts, distinct // count, distinct % count

    def paths(self, length: Floats, sources: Ints, sinks: Ints) -> Iterator[Ints]:
        """A shortest one for each pair, which has to have some."""
        roots, row = np.unique(sources, return_inverse=True)
        before = csgraph.dijkstra(self._matrix(length), indices=roots, return_predecessors=True)[1]
        for k, node in zip(row.tolist(), sinks.tolist(), strict=True):
            arcs = []
            while (previous := before.item(k, node)) >= 0:
                arcs.append(self._arc[previous, node])
                node = previous
            yield np.array(arcs[::-1], dtype=np.int64)

    def cut(self, among: Flags, source: int, sink: int) -> Ints:
        """The fewest of some arcs that every path has to pass one of; none if it need not."""
        key = np.packbits(among).tobytes()
        part = self._merged(key)[0]
        return self._cuts(key, int(part[source]), int(part[sink]))

    def _cut(self, key: bytes, source: int, sink: int) -> Ints:
        (part, arcs, starts, tail, head), none = self._merged(key), np.zeros(0, dtype=np.int64)
        if source == sink or not len(arcs):
            return none
        among, many = np.unpackbits(np.frombuffer(key, np.uint8))[arcs], len(arcs) + 1
        width = np.add.reduceat(np.where(among, 1, np.int64(many)), starts).clip(max=many)
        room = _sorted_matrix(width.astype(np.int32), tail, head, int(part.max()) + 1)
        if (found := csgraph.maximum_flow(room, source, sink)).flow_value >= many:
            return none
        left = csr_array(room - found.flow)
        left.eliminate_zeros()
        near = np.isin(part, csgraph.breadth_first_order(left, source, return_predecessors=False))
        return np.flatnonzero(near[self.tail] & ~near[self.head])


def _sorted_matrix(weight: Floats | Ints, tail: Ints, head: Ints, nodes: int) -> csr_array:
    """Made from its own arrays, so that an arc of weight 0 stays an arc."""
    starts = tail.searchsorted(np.arange(nodes + 1)).astype(np.int32)
    return csr_array((weight, head.astype(np.int32), starts), shape=(nodes, nodes))
