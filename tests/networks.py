"""Seeded weighted graphs of each form, built by the library's own stages on any back end."""

from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch._core.arrays import moved, to_host
from gpumatch._core.geometry.metric import EUCLIDEAN, closed_ball
from gpumatch._core.layout import FREE
from gpumatch._core.network import Pieces
from gpumatch._core.problem import empty_matching
from gpumatch._core.threads.run import Run
from gpumatch._cpu.backend import CpuBackend
from gpumatch._cpu.edges.leaf_edges import LeafResidual
from gpumatch._engines.lahn_raghvendra import shifts
from gpumatch._engines.lahn_raghvendra.compact import compact_network
from gpumatch._engines.lahn_raghvendra.graphs import graph_network, weighted_edges
from gpumatch._engines.lahn_raghvendra.grid import bucket, fine_grid


def cpu():
    return CpuBackend(Run())


def point_network(backend, seed, n=1000):
    """Small clumps, so that cells hold several points, in a strip that spans many pieces."""
    rng = np.random.default_rng(seed)
    sites = rng.random((2, n // 3, 2)) * [n / 16, 0.5]
    sets = [side[rng.integers(len(side), size=n)] + rng.random((n, 2)) * 0.05 for side in sites]
    grid = fine_grid(EUCLIDEAN, 2, 0.8, 1.6)
    a, b = (bucket(backend, grid, backend.xp.asarray(points)) for points in sets)
    counts = backend.count_neighbours(closed_ball(EUCLIDEAN, grid.reach), b.centres, a.centres, 1)
    with mock.patch.object(shifts, "_WIDENING", 1):  # narrow pieces leave more to the phases
        return compact_network(backend, EUCLIDEAN, grid, a, b, counts)


def weighted_graph_network(backend, seed, n=300):
    rng = np.random.default_rng(seed)
    graph = sparse.csr_array(cdist(*rng.random((2, n, 2))) < 1.6 / n**0.5)
    if seed % 3:
        weights = gpumatch.separator_weights(graph, piece_size=30)
    else:
        weights = sparse.csr_array(rng.random((n, n)) < rng.choice([0.7, 1]))
    lists = [(m.indptr.astype(np.int64), m.indices.astype(np.int32)) for m in (graph, weights)]
    return graph_network(backend, weighted_edges(*lists[0], *lists[1], n), n)


class Case(NamedTuple):
    graph: object  # a `Weighted`
    weights: np.ndarray  # from each point of B to each of A; -1 where there is no edge
    cells: tuple | None  # of each point of A and of B

    def start(self, xp, seed):
        """No pairs; or for an odd seed some of either weight, as an earlier probe leaves."""
        rows, columns = self.weights.shape
        matching, weight = empty_matching(cpu(), columns, rows), np.zeros(rows, np.int8)
        edges = np.random.default_rng(seed).permutation(np.argwhere(self.weights >= 0))
        for b, a in edges[: seed % 2 * rows]:
            if matching.mate_a[a] == matching.mate_b[b] == FREE:
                matching.mate_a[a], matching.mate_b[b], weight[b] = b, a, self.weights[b, a]
        return moved(matching, xp.asarray), xp.asarray(weight)


def _listed(backend, network):
    host = moved(network, to_host)
    between_cells = cell_weights(host.from_b, len(host.a.piece))
    assert np.array_equal(between_cells.T, cell_weights(host.from_a, len(host.b.piece)))
    weights = between_cells[np.ix_(host.b.of_point, host.a.of_point)]
    return Case(backend.weighted_network(network), weights, (host.a, host.b))


def compact(backend, seed):
    return _listed(backend, point_network(backend, seed))


def graph(backend, seed):
    return _listed(backend, weighted_graph_network(backend, seed))


def trees(backend, seed, most_bytes=0, n=700):
    """Points in a strip that spans many pieces, with no list of edges."""
    sets = np.random.default_rng(seed).random((2, n, 2)) * [n / 20, 2]
    (a, _), (b, _) = backend.build_trees([backend.xp.asarray(points) for points in sets])
    coarse = shifts.CoarseGrid(0.1, 5, 30)
    cut = Pieces(*shifts.pieces(backend, coarse, [a, b], [None, None]), 1.0)
    balls = backend.balls(EUCLIDEAN, a, b, most_bytes)
    former = backend.xp.full(n, FREE, np.int32)
    assert isinstance(balls.graph(0.5, former), LeafResidual) == bool(most_bytes)
    heavy = to_host(cut.b)[:, None] != to_host(cut.a)
    weights = np.where(cdist(to_host(b.points), to_host(a.points)) <= 0.5, heavy, -1)
    return Case(balls.weighted(0.5, former, cut), weights, None)


def leaves(backend, seed):
    return trees(backend, seed, most_bytes=1e9)


def cell_weights(edges, columns):
    """A matrix of the edges' weights, with -1 where there is none."""
    weights = np.full((len(edges.heavy), columns), -1)
    for row, heavy in enumerate(edges.heavy):
        weights[row, edges.head[edges.start[row] : heavy]] = 0
        weights[row, edges.head[heavy : edges.start[row + 1]]] = 1
    return weights
