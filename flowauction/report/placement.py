"""Where the nodes of a map go."""

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from flowauction.base.arrays import Floats
from flowauction.network.network import Network

ASPECT = 1.1


def positions(network: Network) -> dict[str, Floats]:
    """Real coordinates if all nodes have them, else a layout; scaled to about a unit square."""
    points = np.array([(node.x, node.y) for node in network.nodes], dtype=float)
    if np.isnan(points).any() or not np.ptp(points, axis=0).any():
        points = _spread(network) if network.cycle and len(network.nodes) > 30 else _tidy(network)
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    return dict(zip(network.node, points, strict=True))


def _spread(network: Network) -> Floats:
    """The two main axes of the distances, in edges, to some far-flung nodes: pivot scaling."""
    hops = nx.to_scipy_sparse_array(network.skeleton, list(network.node), weight=None)
    count, part = csgraph.connected_components(hops)
    points, left = np.zeros((len(part), 2)), 0.0
    for rank, k in enumerate(np.argsort(-np.bincount(part), kind="stable").tolist()):
        own = np.flatnonzero(part == k)
        links, far = hops[own][:, own], [np.full(len(own), np.inf)]
        for _ in range(min(40, len(own) + 1)):
            pivot = int(np.min(far, axis=0).argmax())
            far.append(csgraph.dijkstra(links, indices=[pivot], unweighted=True)[0])
        squares = np.array(far[1:]) ** 2
        squares -= squares.mean(axis=0)
        _, size, axes = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)
        flat = np.zeros((len(own), 2))
        flat[:, : len(axes[:2])] = axes[:2].T * np.sqrt(size[:2])
        flat = (flat - flat.min(axis=0)) / (np.ptp(flat, axis=0).max() or 1.0)
        # Towards their ranks, or long spurs would leave the dense middle no room.
        flat = 0.3 * flat + 0.7 * flat.argsort(axis=0).argsort(axis=0) / len(own)
        # The largest part fills the map, and the others line up below it.
        width = 1 / max(count - 1, 5)
        points[own], left = (
            (0.8 * width * flat + [left, -width], left + width) if rank else (flat, 0.0)
        )
    return points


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
