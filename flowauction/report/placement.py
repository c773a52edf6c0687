"""Where the nodes of a map go."""

from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from flowauction.base.arrays import Floats
from flowauction.network.network import Network

Positions = dict[str, Floats]
"""The x and y of each node, by its id."""
ASPECT = 1.1
"""A tree is drawn so many times as wide as it is tall."""
_MOST_NODES_AS_TREE = 30
"""A network with loops is still easy to read as a tree up to this size."""
_MOST_PIVOTS = 40
"""Distances to so many nodes fix a layout well enough."""
_LEAST_SLOTS = 5
"""The row of small parts below a map is divided into at least so many places."""
_LEAST_ROW_SPAN = 4
"""A tree with fewer steps from its top row to its bottom row is not stretched to full height."""


def positions(network: Network) -> Positions:
    """Each node's place on a map whose longer side has length 1.

    These are the network's own coordinates if all nodes have them, and otherwise a layout.
    """
    points = np.array([(node.x, node.y) for node in network.nodes], dtype=float)
    if np.isnan(points).any() or not np.ptp(points, axis=0).any():
        is_large_mesh = network.cycle and len(network.nodes) > _MOST_NODES_AS_TREE
        points = _mesh_layout(network) if is_large_mesh else _tree_layout(network)
    return dict(zip(network.node, _in_unit_square(points), strict=True))


def _in_unit_square(points: Floats) -> Floats:
    """The points moved and scaled into the unit square, keeping their shape."""
    return np.asarray((points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0))


def _mesh_layout(network: Network) -> Floats:
    """A layout in which the largest connected part fills the map, and the others line up below."""
    adjacency = nx.to_scipy_sparse_array(network.skeleton, list(network.node), weight=None)
    part_count, part_of_node = csgraph.connected_components(adjacency)
    largest_first = np.argsort(-np.bincount(part_of_node), kind="stable").tolist()
    slot_width = 1 / max(part_count - 1, _LEAST_SLOTS)
    slot_left = 0.0
    points = np.zeros((len(part_of_node), 2))
    for part in largest_first:
        nodes = np.flatnonzero(part_of_node == part)
        layout = _pivot_scaling(adjacency[nodes][:, nodes])
        # Towards their ranks, or long spurs would leave the dense middle no room.
        ranks = layout.argsort(axis=0).argsort(axis=0)
        layout = 0.3 * layout + 0.7 * ranks / len(nodes)
        if part == largest_first[0]:
            points[nodes] = layout
        else:
            points[nodes] = 0.8 * slot_width * layout + [slot_left, -slot_width]
            slot_left += slot_width
    return points


def _pivot_scaling(adjacency: Any) -> Floats:
    """A connected graph laid out in the unit square, by multidimensional scaling with pivots.

    The axes are the two main ones of the distances, in edges, to some far-flung nodes.
    """
    node_count = adjacency.shape[0]
    distances = []
    to_nearest_pivot = np.full(node_count, np.inf)
    for _ in range(min(_MOST_PIVOTS, node_count + 1)):
        pivot = int(to_nearest_pivot.argmax())
        distances.append(csgraph.dijkstra(adjacency, indices=[pivot], unweighted=True)[0])
        to_nearest_pivot = np.minimum(to_nearest_pivot, distances[-1])
    squares = np.array(distances) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1)[:, None]
    _, singular_values, axes = np.linalg.svd(squares, full_matrices=False)
    main_axes = axes[:2]  # a single node has only one
    layout = np.zeros((node_count, 2))
    layout[:, : len(main_axes)] = main_axes.T * np.sqrt(singular_values[:2])
    return _in_unit_square(layout)


def _tree_layout(network: Network) -> Floats:
    """A layout with depth from left to right, a row for each leaf, and parents midway between."""

    def unlike_a_source(name: str) -> tuple[bool, int]:
        return network.node[name].kind != "entry", network.graph.in_degree(name)

    place: dict[str, tuple[float, float]] = {}
    leaves_placed = 0
    for part in sorted(map(sorted, nx.connected_components(network.skeleton))):
        root = min(part, key=unlike_a_source)
        tree = nx.bfs_tree(network.skeleton, root, sort_neighbors=sorted)
        depth = nx.shortest_path_length(tree, root)
        for name in nx.dfs_postorder_nodes(tree, root):
            child_rows = [place[child][1] for child in tree[name]]
            if child_rows:
                row = (min(child_rows) + max(child_rows)) / 2
            else:
                leaves_placed += 1
                row = -leaves_placed
            place[name] = depth[name], row
    points = np.array([place[name] for name in network.node], dtype=float)
    extent = np.maximum(np.ptp(points, axis=0), [1, _LEAST_ROW_SPAN])
    return np.asarray(points / extent * [ASPECT, 1])
