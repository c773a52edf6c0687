"""Where the nodes of a map go."""

import networkx as nx
import numpy as np

from flowauction.base.arrays import Floats
from flowauction.network.network import Network

ASPECT = 1.1


def positions(network: Network) -> dict[str, Floats]:
    """Real coordinates if all nodes have them, else a tidy tree; scaled to about a unit square."""
    points = np.array([(node.x, node.y) for node in network.nodes], dtype=float)
    if np.isnan(points).any() or not np.ptp(points, axis=0).any():
        points = _tidy(network)
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    return dict(zip(network.node, points, strict=True))


def _tidy(network: Network) -> Floats:
    """Depth runs left to right. Each leaf has a row, and a parent sits midway between its own."""
    place: dict[str, tuple[float, float]] = {}
    row = 0
    for part in sorted(map(sorted, nx.connected_components(network.skeleton))):
        root = min(
            part, key=lambda n: (network.node[n].kind != "entry", network.graph.in_degree(n))
        )
        tree = nx.bfs_tree(network.skeleton, root, sort_neighbors=sorted)
        depth = nx.shortest_path_length(tree, root)
        for name in nx.dfs_postorder_nodes(tree, root):
            below = [place[child][1] for child in tree[name]]
            row += not below
            place[name] = depth[name], (min(below) + max(below)) / 2 if below else -row
    points = np.array([place[name] for name in network.node], dtype=float)
    span = np.maximum(np.ptp(points, axis=0), [1, 4])
    return np.asarray(points / span * [ASPECT, 1])
