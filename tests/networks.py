"""Seeded compact networks, built by the library's own stages on any back end."""

from unittest import mock

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch._core.layout import FREE, Matching
from gpumatch._core.metric import EUCLIDEAN, closed_ball
from gpumatch._core.run import Run
from gpumatch._cpu.backend import CpuBackend
from gpumatch._engines.lahn_raghvendra import shifts
from gpumatch._engines.lahn_raghvendra.graphs import graph_network, weighted_edges
from gpumatch._engines.lahn_raghvendra.grid import bucket, fine_grid
from gpumatch._engines.lahn_raghvendra.points import compact_network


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


def empty_matching(network):
    return Matching(*(np.full(len(cells.of_point), FREE, np.int32) for cells in network[:2]))


def cell_weights(edges, columns):
    """A matrix of the edges' weights, with -1 where there is none."""
    weights = np.full((len(edges.heavy), columns), -1)
    for row, heavy in enumerate(edges.heavy):
        weights[row, edges.head[edges.start[row] : heavy]] = 0
        weights[row, edges.head[heavy : edges.start[row + 1]]] = 1
    return weights
