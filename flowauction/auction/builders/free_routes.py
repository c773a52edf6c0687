"""Free routes: on a meshed network, requests and bookings may split over any open routes."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array

from flowauction.auction.inventory import Inventory
from flowauction.base.arrays import Floats, Ints, ranges
from flowauction.constraints.free_routes import FreeRoutes
from flowauction.network.network import Network
from flowauction.solvers.graphs import Graph
from flowauction.solvers.paths import Commodities

EXTRA_LENGTH = 1e-2
"""Each edge counts as about this part of the mean length longer, so that none has a length of 0."""


def constraints(inventory: Inventory) -> list[FreeRoutes]:
    """The commodities that the requests and the bookings form, if routes are free."""
    scenario = inventory.scenario
    if not scenario.routes.free:
        return []
    network = scenario.network
    usage = scenario.usage
    wanted = scenario.routes.wanted  # the requests, and then the bookings
    number_of = {name: k for k, name in enumerate(network.node)}

    def numbers(nodes: Iterable[str]) -> Ints:
        return np.array([number_of[name] for name in nodes], dtype=np.int64)

    bookings_first, bookings_stop, booked = usage.bookings
    first = np.append(usage.first, bookings_first)
    stop = np.append(usage.stop, bookings_stop)
    holder = np.repeat(np.arange(len(first)), stop - first)  # once for each span of its term
    keys = [numbers(wanted.sources)[holder], numbers(wanted.sinks)[holder], ranges(first, stop)]
    commodities, commodity = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
    entries = np.ones(len(holder)), (commodity.ravel(), holder)
    members = csr_array(entries, shape=(len(commodities), len(first)))

    tails = numbers(edge.tail for edge in network.edges)
    heads = numbers(edge.head for edge in network.edges)
    free_routes = FreeRoutes(
        graph=Graph(tails, heads, len(number_of)),
        length=_uneven_lengths(network),
        capacity=inventory.capacity[: len(network.edges)],
        commodities=Commodities(*commodities.T),
        members=members[:, : wanted.requests],
        promised=members[:, wanted.requests :] @ booked,
    )
    return [free_routes]


def _uneven_lengths(network: Network) -> Floats:
    """The edges' lengths, each a little longer by an irrational amount of its own.

    No two routes are then equally long, so the loads of a sale do not depend on the solver.
    """
    length = np.array([edge.length or 0.0 for edge in network.edges])
    uneven = 1 + np.sqrt(np.arange(2, len(length) + 2) * np.pi) % 1 / 8
    return np.asarray(length + (EXTRA_LENGTH * length.mean() or 1.0) * uneven)
