"""The pressure condition as linear constraints on an auction's flows, made as they are needed."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import csr_array

from flowauction.base.arrays import Floats, Ints
from flowauction.gas.circuit import Circuit, Loads
from flowauction.gas.friction import FALLS
from flowauction.gas.paths import limiting_paths
from flowauction.gas.pressure import alike
from flowauction.gas.stations import Plan, plan
from flowauction.network.network import Network
from flowauction.scenario.usage import Usage
from flowauction.solvers.smooth import Tangent

AT_A_TIME = 3
"""How many of the most broken paths are handed to the solver at once, beside one for each span."""
Chords = tuple[str, str, tuple[int, ...], int]
"""One constraint: a path's two ends, the straight piece taken of each pipe's friction, a span."""


class Season(NamedTuple):
    """Spans in which the same pipes are open, and the stations are set alike."""

    network: Network
    plan: Plan
    spans: Ints


Settings = list[Season]


def by_direction(network: Network, table: Floats) -> Loads:
    return {(edge.tail, edge.head): table[k] for k, edge in enumerate(network.edges)}


def networks_of(usage: Usage) -> Iterator[tuple[Network, Ints]]:
    """An outage changes the hydraulics only where it throttles one of several parallel pipes."""
    pooled = {arc.id for arcs in usage.routes.network.pools if len(arcs) > 1 for arc in arcs}
    return ((network, spans) for network, _, spans in usage.networks(pooled))


def station_settings(usage: Usage, demand: Floats, capacity: Floats) -> tuple[Settings, Floats]:
    """For every request that could win, whatever its bid; and the capacities that are then open."""
    could, capacity = usage.sold(demand) * (capacity > 0) + usage.booked, capacity.copy()
    settings = []
    for network, spans in networks_of(usage):
        for used, members in alike(network, by_direction(network, could), spans):
            settings.append(season := Season(network, plan(network, used), members))
            closed = [
                k for k, e in enumerate(network.edges) if (e.tail, e.head) in season.plan.blocked
            ]
            capacity[np.ix_(np.array(closed, dtype=np.int64), members)] = 0.0
    return settings, capacity


class PressureLimits:
    """Friction is convex, so every choice of pieces holds, and the loads' own is the tightest."""

    linear = True

    def __init__(
        self, usage: Usage, settings: Settings, demand: Floats, capacity: Floats, loads: Ints | None
    ) -> None:
        """`loads` numbers each edge and span's lesser load, or is −1. They follow the flows."""
        loads = np.full(usage.shape, -1) if loads is None else loads
        most = np.minimum(usage.booked + usage.sold(demand), np.maximum(capacity, usage.booked))
        parts = [_Part(usage, season, most, loads) for season in settings]
        self.usage, self.parts = usage, [part for part in parts if part.paths.ends]
        self._part = {span: part for part in self.parts for span in part.spans.tolist()}
        self._flat = csr_array((0, len(demand)))

    def tightest(self, flow: Floats) -> Sequence[tuple[Hashable, float]]:
        return [found for part in self.parts for found in part.tightest(flow)]

    def tangent(self, key: Hashable, flow: Floats) -> Tangent:
        part = self._part[span := cast(Chords, key)[3]]
        rates, room = part.rates(cast(Chords, key))
        gradient = (part.by_request @ rates) * part.active[:, part.column[span]]
        if (more := len(flow) - len(gradient)) > 0:
            on_loads = np.bincount(part.loads[:, part.column[span]] + 1, rates, more + 1)
            gradient = np.append(gradient, on_loads[1:])
        return Tangent(float(gradient @ flow) - room, gradient, self._flat)

    def name(self, key: Hashable) -> str:
        source, sink, _, span = cast(Chords, key)
        timeline = self.usage.timeline
        return (
            f"the pressure from {source} to {sink}"
            + f" ({timeline.words([span])})" * timeline.dated
        )

    def edge_prices(self, multipliers: Mapping[Hashable, float], load: Floats) -> Floats:
        """What the binding constraints add to the price of each edge in each span."""
        price = np.zeros(self.usage.shape)
        for key, multiplier in multipliers.items():
            part = self._part[span := cast(Chords, key)[3]]
            np.add.at(price[:, span], part.edges, multiplier * part.rates(cast(Chords, key))[0])
        return price


class _Part:
    """The paths of one season. Its tables are by pipe, and by the season's own spans."""

    def __init__(self, usage: Usage, season: Season, most: Floats, loads: Ints) -> None:
        self.spans, network = season.spans, season.network
        self.column = {span: k for k, span in enumerate(self.spans.tolist())}
        row = {(edge.tail, edge.head): k for k, edge in enumerate(network.edges)}
        top = most[:, self.spans].max(axis=1)
        paths = limiting_paths(
            Circuit(network, season.plan.modes), {p: top[k] for p, k in row.items()}
        )
        self.paths, self.number = paths, {ends: k for k, ends in enumerate(paths.ends)}
        self.edges = np.array([row[hop.load] for hop in paths.hops], dtype=np.int64)
        self.by_request = usage.routes.uses[:, self.edges][usage.routes.of_request].astype(
            np.float64
        )
        self.users = self.by_request.T.tocsr()
        self.active = (usage.first[:, None] <= self.spans) & (self.spans < usage.stop[:, None])
        self.loads = loads[np.ix_(self.edges, self.spans)]
        self.booked = usage.booked[np.ix_(self.edges, self.spans)]

        flows = np.array([hop.step.flows for hop in paths.hops]).reshape(-1, len(FALLS))
        slope = np.diff(FALLS) / np.diff(flows)
        self._slope, self._offset = slope.ravel(), (FALLS[:-1] - slope * flows[:, :-1]).ravel()
        # One search serves all pipes, as each has a range of its own in one sorted list.
        self._unit, self._shift = 1 / top[self.edges, None], 4.0 * np.arange(len(flows))[:, None]
        self._starts = (np.minimum(flows[:, :-1] * self._unit, 3.0) + self._shift).ravel()
        self._first = slope.shape[1] * np.arange(len(flows))
        # Where the bookings alone take more than the room, nothing may be added to them.
        self.room = np.maximum(paths.room[:, None], self._taken(self.booked)[0])

    def _taken(self, load: Floats) -> tuple[Floats, Ints]:
        place = np.clip(load * self._unit, 0.0, 2.0) + self._shift
        piece = self._starts.searchsorted(place, "right") - 1
        return self.paths.weights @ (self._offset[piece] + self._slope[piece] * load), piece

    def tightest(self, flow: Floats) -> Iterator[tuple[Chords, float]]:
        size = len(self.active)
        load = self.booked + self.users @ (self.active * flow[:size, None])
        taken, piece = self._taken(load + np.append(flow[size:], 0.0)[self.loads])
        excess, width = taken - self.room, len(self.spans)
        worst = np.argsort(-excess, axis=None, kind="stable")[:AT_A_TIME].tolist()
        if width > 1:
            broken = np.flatnonzero(excess.max(axis=0) > 0)
            worst = list(
                dict.fromkeys([*worst, *(excess.argmax(axis=0)[broken] * width + broken).tolist()])
            )
        for k, column in (divmod(cell, width) for cell in worst):
            pipes = self._path(k)[0]
            pieces = tuple((piece[pipes, column] - self._first[pipes]).tolist())
            source, sink = self.paths.ends[k]
            yield (source, sink, pieces, int(self.spans[column])), float(excess[k, column])

    def _path(self, k: int) -> tuple[Ints, Floats]:
        weights = self.paths.weights
        own = slice(weights.indptr[k], weights.indptr[k + 1])
        return weights.indices[own], weights.data[own]

    def rates(self, key: Chords) -> tuple[Floats, float]:
        """How much of the room a unit of load takes on each pipe, and the room that is for sale."""
        source, sink, pieces, span = key
        k, column = self.number[source, sink], self.column[span]
        (pipes, weights), rates = self._path(k), np.zeros(len(self.edges))
        piece = self._first[pipes] + pieces
        rates[pipes] = weights * self._slope[piece]
        taken = weights @ self._offset[piece] + rates @ self.booked[:, column]
        return rates, float(self.room[k, column] - taken)
