"""Distances, paths and cuts in a directed graph whose arcs are numbered."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from flowauction.base.arrays import Flags, Floats, Ints


class _Contraction(NamedTuple):
    """A graph in which nodes that reach each other over unmarked arcs have become one *part*.

    A *link* stands for all the arcs from one part to another.
    """

    part: Ints
    """Of each node."""
    arcs: Ints
    """Those between two parts, link by link."""
    starts: Ints
    """Where each link begins in `arcs`."""
    tail: Ints
    head: Ints
    """The parts at the ends of each link."""

    def matrix(self, weight: Floats | Ints) -> csr_array:
        """The adjacency matrix of the parts, from a weight for each link."""
        return _adjacency(weight, self.tail, self.head, int(self.part.max()) + 1)


class Graph:
    """A directed graph in which no two arcs have the same tail and head."""

    def __init__(self, tail: Ints, head: Ints, nodes: int) -> None:
        self.tail = tail
        self.head = head
        self.nodes = nodes
        self._sorted_arcs = np.lexsort((head, tail))
        ends = zip(tail.tolist(), head.tolist(), strict=True)
        self._arc_between = {pair: arc for arc, pair in enumerate(ends)}
        # Both take the marked arcs packed into bytes, which a cache can look up.
        self._contracted = lru_cache(16)(self._contract)
        self._cut_between_parts = lru_cache(1024)(self._find_cut)

    def __reduce__(self) -> tuple[type, tuple[Ints, Ints, int]]:
        return Graph, (self.tail, self.head, self.nodes)  # without the caches

    def distances(self, length: Floats, sources: Ints, sinks: Ints) -> Floats:
        """The length of the shortest path from each source to its sink. No length is negative.

        It is quick where few arcs have a length, as the others' cycles shrink to points.
        """
        graph = self._contracted(np.packbits(length > 0).tobytes())
        link_length = np.zeros(0)
        if len(graph.arcs):
            link_length = np.minimum.reduceat(length[graph.arcs], graph.starts)
        roots, root_of_pair = np.unique(graph.part[sources], return_inverse=True)
        from_roots = csgraph.dijkstra(graph.matrix(link_length), indices=roots)
        return np.asarray(from_roots[root_of_pair, graph.part[sinks]])

    def paths(self, length: Floats, sources: Ints, sinks: Ints) -> Iterator[Ints]:
        """The arcs of a shortest path from each source to its sink, which it has to reach."""
        roots, root_of_pair = np.unique(sources, return_inverse=True)
        matrix = self._matrix(length, self._sorted_arcs)
        _, predecessor = csgraph.dijkstra(matrix, indices=roots, return_predecessors=True)
        for root, node in zip(root_of_pair.tolist(), sinks.tolist(), strict=True):
            backwards = []
            while (previous := predecessor.item(root, node)) >= 0:
                backwards.append(self._arc_between[previous, node])
                node = previous
            yield np.array(backwards[::-1], dtype=np.int64)

    def cut(self, marked: Flags, source: int, sink: int) -> Ints:
        """The fewest marked arcs that block every path; none if some path has no marked arc."""
        packed = np.packbits(marked).tobytes()
        part = self._contracted(packed).part
        return self._cut_between_parts(packed, int(part[source]), int(part[sink]))

    def _matrix(self, weight: Floats, sorted_arcs: Ints) -> csr_array:
        tail, head = self.tail[sorted_arcs], self.head[sorted_arcs]
        return _adjacency(weight[sorted_arcs], tail, head, self.nodes)

    def _unpacked(self, packed: bytes) -> Flags:
        return np.unpackbits(np.frombuffer(packed, np.uint8), count=len(self.tail)).astype(bool)

    def _contract(self, packed: bytes) -> _Contraction:
        marked = self._unpacked(packed)
        unmarked = self._sorted_arcs[~marked[self._sorted_arcs]]
        matrix = self._matrix(np.ones(len(marked)), unmarked)
        parts, part = csgraph.connected_components(matrix, connection="strong")
        part = part.astype(np.int64)
        crossing = np.flatnonzero(part[self.tail] != part[self.head])
        link_of_arc = part[self.tail[crossing]] * parts + part[self.head[crossing]]
        order = link_of_arc.argsort(kind="stable")
        links, starts = np.unique(link_of_arc[order], return_index=True)
        return _Contraction(
            part=part, arcs=crossing[order], starts=starts, tail=links // parts, head=links % parts
        )

    def _find_cut(self, packed: bytes, source: int, sink: int) -> Ints:
        """A minimum cut, where a marked arc carries 1 and any other more than all of those."""
        graph = self._contracted(packed)
        no_cut = np.zeros(0, dtype=np.int64)
        if source == sink or not len(graph.arcs):
            return no_cut
        uncuttable = len(graph.arcs) + 1
        arc_width = np.where(self._unpacked(packed)[graph.arcs], 1, np.int64(uncuttable))
        link_width = np.add.reduceat(arc_width, graph.starts).clip(max=uncuttable)
        capacity = graph.matrix(link_width.astype(np.int32))
        most = csgraph.maximum_flow(capacity, source, sink)
        if most.flow_value >= uncuttable:
            return no_cut
        residual = csr_array(capacity - most.flow)
        residual.eliminate_zeros()
        reached_parts = csgraph.breadth_first_order(residual, source, return_predecessors=False)
        reached = np.isin(graph.part, reached_parts)
        return np.flatnonzero(reached[self.tail] & ~reached[self.head])


def _adjacency(weight: Floats | Ints, sorted_tail: Ints, head: Ints, nodes: int) -> csr_array:
    """The matrix is made from its own arrays, so that an arc of weight 0 stays an arc."""
    starts = sorted_tail.searchsorted(np.arange(nodes + 1)).astype(np.int32)
    return csr_array((weight, head.astype(np.int32), starts), shape=(nodes, nodes))
