"""Capacity and load, by edge and span."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from flowauction.base import limits
from flowauction.base.arrays import Floats, Ints, ranges
from flowauction.base.errors import listing
from flowauction.base.numbers import show
from flowauction.network.network import Network
from flowauction.network.routes import ENTRY, EXIT, Routes
from flowauction.scenario.requests import Bookings, Requests
from flowauction.scenario.timeline import Outage, Timeline
from flowauction.scenario.volumes import Volumes

ROUNDING = 1e-9
"""Bookings that exceed a limit by no more than this part of it are taken to fit."""


class Usage:
    """Its tables have a row for each of `routes.edges`, and a column for each span.

    They are in flow, which `volumes` relates to the scenario's quantities.
    """

    def __init__(
        self,
        routes: Routes,
        requests: Requests,
        bookings: Bookings,
        outages: tuple[Outage, ...],
        volumes: Volumes,
    ) -> None:
        self.routes, self.outages, self.volumes = routes, outages, volumes
        others = [(row.start, row.end) for row in bookings] + [
            (row.start, row.end) for row in outages
        ]
        starts, ends = np.hstack([requests.terms, np.reshape(others, (-1, 2)).T])
        self.timeline = Timeline(starts, ends)
        self.shape = len(routes.edges), len(self.timeline)
        limits.check_size(self.shape[0] * self.shape[1], limits.EDGE_SPANS, "edges times spans")
        cuts = np.cumsum([len(requests), len(bookings)])
        own, booked, self._out = np.split(np.array(self.timeline.spans(starts, ends)), cuts, axis=1)
        self.first, self.stop = own
        """Each request's first span, and the one after its last."""
        quantities = np.array([row.quantity for row in bookings], dtype=float) * volumes.of_booking
        self.bookings = booked[0], booked[1], quantities
        """Each one's first span, the one after its last, and its quantity."""
        parts = routes.of_booking, booked[0], booked[1], quantities
        sums = self._sums(*parts)
        self.booked = self._add_up(routes.uses, *parts) + sums.min(axis=0)
        self.ahead = sums - sums.min(axis=0)
        """Entry and exit capacity that is booked beyond what the other side matches."""

    def sold(self, flow: Floats) -> Floats:
        """What some flows add to the bookings, in their worst use."""
        direct = self._add_up(self.routes.uses, self.routes.of_request, self.first, self.stop, flow)
        return (
            np.asarray(direct + self.sums(flow).min(axis=0)) if self.routes.side.any() else direct
        )

    def sums(self, flow: Floats) -> Floats:
        """The entry capacity that reaches each edge, and the exit capacity that it reaches."""
        return np.asarray(
            self.ahead + self._sums(self.routes.of_request, self.first, self.stop, flow)
        )

    def _sums(self, route: Ints, first: Ints, stop: Ints, quantity: Floats) -> Floats:
        if not self.routes.side.any():
            return np.zeros((2, 1, 1))
        own = (quantity * (self.routes.side[route] == side) for side in (ENTRY, EXIT))
        return np.array([self._add_up(self.routes.reach, route, first, stop, q) for q in own])

    def _add_up(
        self, uses: csr_array, route: Ints, first: Ints, stop: Ints, quantity: Floats
    ) -> Floats:
        days = stop - first
        entries = np.repeat(quantity, days), (np.repeat(route, days), ranges(first, stop))
        by_route = csr_array(entries, shape=(uses.shape[0], self.shape[1]))
        return np.asarray((by_route.T @ uses).T.toarray(), dtype=float)

    @cached_property
    def capacity(self) -> Floats:
        table = np.empty(self.shape)
        for network, lowest, spans in self.networks():
            table[:, spans] = self._capacities(network, lowest)[:, None]
        return table

    @cached_property
    def usual_capacity(self) -> Floats:
        """Each edge's on the days without an outage."""
        return self._capacities(self._network, {})

    @cached_property
    def _network(self) -> Network:
        return self.routes.network.with_overrides_scaled(self.volumes.by_direction)

    def _capacities(self, network: Network, outages: Mapping[str, float]) -> Floats:
        """Those of a network's edges, and then those of the limited nodes under some outages."""
        found = [edge.capacity for edge in network.edges]
        for k in range(len(found), self.shape[0]):
            name = self.routes.edges[k].id
            limit = network.node[name].limit
            outage = outages.get(name, np.inf) * self.volumes.of_edge[k]
            found.append(min(limit.amount if limit else np.inf, outage))
        return np.array(found, dtype=float)

    def networks(
        self, only: set[str] | None = None
    ) -> Iterator[tuple[Network, dict[str, float], Ints]]:
        """For each set of outages, of all ids or `only` some: the network, those, the spans."""
        lowest: list[dict[str, float]] = [{} for _ in range(self.shape[1])]
        for outage, first, stop in zip(self.outages, *self._out, strict=True):
            for own in lowest[first:stop] if only is None or outage.id in only else ():
                own[outage.id] = min(outage.capacity, own.get(outage.id, np.inf))
        alike: dict[tuple[tuple[str, float], ...], list[int]] = {}
        for span, own in enumerate(lowest):
            alike.setdefault(tuple(sorted(own.items())), []).append(span)
        for key, spans in alike.items():
            network = self._network.derated(dict(key), self.volumes.by_direction)
            yield network, dict(key), np.array(spans)

    def oversold(self) -> list[str]:
        """Each limit that the bookings alone exceed, with its worst figures and its days."""
        booked, capacity = self._booked_against_capacity()
        is_over, found = booked > capacity * (1 + ROUNDING), []
        for k in np.flatnonzero(is_over.any(axis=1)).tolist():
            spans = np.flatnonzero(is_over[k])
            worst = spans[(booked[k] - capacity[k])[spans].argmax()]
            figures = f"{show(booked[k, worst])} against {show(capacity[k, worst])}"
            days = f", {self.timeline.words(spans.tolist())}" if self.timeline.dated else ""
            found.append(f"{self.routes.edges[k].id} ({figures}{days})")
        return found

    def _booked_against_capacity(self) -> tuple[Floats, Floats]:
        """Both in the scenario's unit. A limit that it states in energy is met by energy alone."""
        factor = self.volumes.of_edge[:, None]
        booked, capacity = self.booked / factor, self.capacity / factor
        if not self.volumes.mixed:
            return booked, capacity
        first, stop, flows = self.bookings
        parts = self.routes.of_booking, first, stop, flows / self.volumes.of_booking
        energy = self._add_up(self.routes.uses, *parts) + self._sums(*parts).min(axis=0)
        edges = self.routes.edges
        physical = np.array([[np.inf if "override" in e.origin else e.capacity] for e in edges])
        only_stated_binds = (self.capacity < physical) & (self.booked <= physical * (1 + ROUNDING))
        return np.where(only_stated_binds, energy, booked), capacity

    def notices(self) -> list[str]:
        oversold = self.oversold()
        if not oversold:
            return []
        return [
            "The bookings alone exceed these limits, so nothing is sold that adds to them: "
            f"{listing(oversold, 5)}."
        ]
