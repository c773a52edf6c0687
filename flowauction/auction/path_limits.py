"""The pressure condition on a network's loads, path by path.

Gas that enters a path at its highest pressure has to arrive above its lowest. So the falls of
pressure along the path's pipes, each with a weight, have to fit into the path's *room*. A pipe's
fall is convex in its load, and is taken in straight *pieces*. Each choice of one piece for every
pipe is then a linear constraint, and the pieces that the loads lie on give the tightest.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowauction.auction.inventory import Inventory
from flowauction.auction.stations import StationConfiguration
from flowauction.base.arrays import Flags, Floats, Ints
from flowauction.constraints.lesser_loads import NO_LOAD
from flowauction.gas.circuit import Circuit
from flowauction.gas.friction import FALLS
from flowauction.gas.paths import limiting_paths
from flowauction.scenario.usage import Usage

AT_A_TIME = 3
"""How many of the most broken paths are handed to the solver at once, beside one for each span."""
HALVINGS = 48
"""So many halvings find the room left on an edge to the last digits of its capacity."""

Key = tuple[str, str, tuple[int, ...], int]
"""One constraint: a path's source and sink, the piece taken for each of its pipes, and a span."""


class Row(NamedTuple):
    """One constraint in terms of the pipes' loads: `rates` @ what is sold ≤ `room`."""

    rates: Floats
    room: float


class PathLimits:
    """The paths that can limit a sale under one configuration of the stations.

    Its tables have a row for each pipe on these paths, and a column for each of its own spans.
    """

    def __init__(
        self,
        usage: Usage,
        configuration: StationConfiguration,
        most_load: Floats,
        lesser_load: Ints | None = None,
    ) -> None:
        network, plan, self.spans = configuration
        edge_number = {(edge.tail, edge.head): k for k, edge in enumerate(network.edges)}
        peak_load = most_load[:, self.spans].max(axis=1)
        peak_by_direction = {direction: peak_load[k] for direction, k in edge_number.items()}
        paths = limiting_paths(Circuit(network, plan.modes), peak_by_direction)
        self.ends = paths.ends
        """Each path's source and sink."""
        self.edges = np.array([edge_number[hop.load] for hop in paths.hops], dtype=np.int64)
        """The edge whose load each pipe carries."""
        self._weights = paths.weights
        self._path_number = {ends: k for k, ends in enumerate(paths.ends)}
        self._column = {span: k for k, span in enumerate(self.spans.tolist())}

        uses = usage.routes.uses[:, self.edges][usage.routes.of_request]
        self._pipes_of_request = uses.astype(np.float64)
        self._requests_of_pipe = self._pipes_of_request.T.tocsr()
        self._in_term = (usage.first[:, None] <= self.spans) & (self.spans < usage.stop[:, None])
        if lesser_load is None:
            lesser_load = np.full(usage.shape, NO_LOAD)
        self._lesser_load = lesser_load[np.ix_(self.edges, self.spans)]
        self._booked = usage.booked[np.ix_(self.edges, self.spans)]
        corners = np.array([hop.step.flows for hop in paths.hops]).reshape(-1, len(FALLS))
        self._pieces = _Pieces(corners, peak_load[self.edges])
        # Where the bookings alone take more than the room, nothing may be added to them.
        falls, _ = self._pieces.at(self._booked)
        self._room = np.maximum(paths.room[:, None], self._weights @ falls)

    def tightest(self, point: Floats) -> Iterator[tuple[Key, float]]:
        """The few most broken constraints, and the most broken one of each span that has any."""
        flow, lesser_loads = np.split(point, [len(self._in_term)])
        load = self._booked + self._requests_of_pipe @ (self._in_term * flow[:, None])
        load = load + np.append(lesser_loads, 0.0)[self._lesser_load]  # NO_LOAD reads the last
        falls, piece = self._pieces.at(load)
        excess = self._weights @ falls - self._room  # by path and span

        most_broken = np.argsort(-excess, axis=None, kind="stable")[:AT_A_TIME]
        chosen = [divmod(cell, len(self.spans)) for cell in most_broken.tolist()]
        if len(self.spans) > 1:
            broken_columns = np.flatnonzero(excess.max(axis=0) > 0)
            worst_paths = excess.argmax(axis=0)[broken_columns]
            chosen += zip(worst_paths.tolist(), broken_columns.tolist(), strict=True)
        for path, column in dict.fromkeys(chosen):
            pipes, _ = self._pipes_and_weights(path)
            pieces = tuple((piece[pipes, column] - self._pieces.first[pipes]).tolist())
            source, sink = self.ends[path]
            yield (source, sink, pieces, int(self.spans[column])), float(excess[path, column])

    def excess(self, sold: Floats) -> Floats:
        """By path and span, how far a load that is `sold` by edge and span overfills the room."""
        falls, _ = self._pieces.at(self._booked + sold[np.ix_(self.edges, self.spans)])
        return np.asarray(self._weights @ falls - self._room)

    def edges_of(self, path: int) -> Ints:
        """The edges whose loads count on a path."""
        pipes, _ = self._pipes_and_weights(path)
        return self.edges[pipes]

    def room_left(self, sold: Floats, free: Floats) -> Floats:
        """By edge and span: as much of what is `free` as could be added on that edge alone."""
        load = self._booked + sold[np.ix_(self.edges, self.spans)]
        falls, _ = self._pieces.at(load)
        slack = (self._room - self._weights @ falls).clip(min=0)

        # A crossing is one edge on one path. An edge may load several of the path's pipes.
        edges, edge_of_pipe = np.unique(self.edges, return_inverse=True)
        terms = self._weights.tocoo()
        pairs = np.column_stack([edge_of_pipe[terms.col], terms.row])
        crossings, crossing_of_term = np.unique(pairs, axis=0, return_inverse=True)
        weights = csr_array((terms.data, (crossing_of_term.ravel(), terms.col)))
        first_crossing = crossings[:, 0].searchsorted(np.arange(len(edges)))

        def fits(added: Floats) -> Flags:
            higher_falls, _ = self._pieces.at(load + added[edge_of_pipe])
            is_within = weights @ (higher_falls - falls) <= slack[crossings[:, 1]]
            return np.logical_and.reduceat(is_within, first_crossing)

        cells = np.ix_(edges, self.spans)
        too_much = free[cells]
        fitting = np.where(fits(too_much), too_much, 0.0)
        for _ in range(HALVINGS):
            middle = (fitting + too_much) / 2
            does_fit = fits(middle)
            fitting = np.where(does_fit, middle, fitting)
            too_much = np.where(does_fit, too_much, middle)
        room = free.copy()
        room[cells] = fitting
        return room

    def row(self, key: Key) -> Row:
        """How much of the room a unit sold on each pipe takes, and the room that is for sale."""
        source, sink, pieces, span = key
        path = self._path_number[source, sink]
        column = self._column[span]
        pipes, weights = self._pipes_and_weights(path)
        if len(pieces) != len(pipes) or not all(0 <= k < len(FALLS) - 1 for k in set(pieces)):
            raise ValueError("a constraint on pressure has a piece that its pipe does not have")
        piece = self._pieces.first[pipes] + pieces
        rates = np.zeros(len(self.edges))
        rates[pipes] = weights * self._pieces.slope[piece]
        taken = weights @ self._pieces.offset[piece] + rates @ self._booked[:, column]
        return Row(rates, float(self._room[path, column] - taken))

    def gradient(self, rates: Floats, span: int, point_size: int) -> Floats:
        """Rates on the pipes in one span, as coefficients of the flows and the lesser loads."""
        column = self._column[span]
        on_flows = (self._pipes_of_request @ rates) * self._in_term[:, column]
        loads = point_size - len(on_flows)
        if not loads:
            return np.asarray(on_flows)
        on_no_load_and_loads = np.bincount(self._lesser_load[:, column] - NO_LOAD, rates, loads + 1)
        return np.append(on_flows, on_no_load_and_loads[1:])

    def _pipes_and_weights(self, path: int) -> tuple[Ints, Floats]:
        entries = slice(self._weights.indptr[path], self._weights.indptr[path + 1])
        return self._weights.indices[entries], self._weights.data[entries]


class _Pieces:
    """The straight pieces of several pipes' falls of pressure, numbered pipe after pipe."""

    # One sorted list serves all the pipes, each of which has a stretch of it to itself. A load is
    # placed there in units of its pipe's peak load.
    STRETCH = 4.0
    LAST_START = 3.0
    LAST_LOAD = 2.0

    def __init__(self, corners: Floats, peak_load: Floats) -> None:
        """`corners` has a row for each pipe: the load at which it reaches each of FALLS."""
        slope = np.diff(FALLS) / np.diff(corners)
        self.slope = slope.ravel()
        self.offset = (FALLS[:-1] - slope * corners[:, :-1]).ravel()
        self.first = slope.shape[1] * np.arange(len(corners))
        """The number of each pipe's first piece."""
        self._per_peak = 1 / peak_load[:, None]
        self._stretch_start = self.STRETCH * np.arange(len(corners))[:, None]
        starts = np.minimum(corners[:, :-1] * self._per_peak, self.LAST_START)
        self._starts = (starts + self._stretch_start).ravel()

    def at(self, load: Floats) -> tuple[Floats, Ints]:
        """The fall at each load in a table by pipe and span, and the piece that it lies on."""
        place = np.clip(load * self._per_peak, 0.0, self.LAST_LOAD) + self._stretch_start
        piece = self._starts.searchsorted(place, "right") - 1
        return self.offset[piece] + self.slope[piece] * load, piece


def limits_on_demand(inventory: Inventory, lesser_load: Ints | None = None) -> list[PathLimits]:
    """The paths that some sale could overload, for each configuration of the stations with any.

    `lesser_load` has the number of the lesser load on each edge in each span.
    """
    usage = inventory.scenario.usage
    all_sold = usage.booked + usage.sold(inventory.demand)
    most_load = np.minimum(all_sold, np.maximum(inventory.capacity, usage.booked))
    groups = [PathLimits(usage, each, most_load, lesser_load) for each in inventory.configurations]
    return [paths for paths in groups if paths.ends]
