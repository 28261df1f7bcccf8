"""Prunes and renumbers the admissible graph on the device, and sends it to the host in one copy."""

from typing import NamedTuple

import cupy
import numpy as np

from ..._core.layout import FREE, Array, Matching
from ..._core.network import CLOSED, OPEN, Admissible, Duals, Network
from ..._core.run import Run
from ..launch import Frontier, exhaust, launch


class _Phase(NamedTuple):
    network: Network
    matching: Matching
    duals: Duals
    state_a: Array
    state_b: Array


def admissible_graph(
    network: Network, matching: Matching, duals: Duals, reached: Array, run: Run
) -> Admissible:
    state_a, state_b = (
        cupy.where(reached, OPEN, CLOSED).astype(np.int32),
        cupy.full_like(duals.highest, CLOSED),
    )
    phase = _Phase(network, matching, duals, state_a, state_b)
    cells, clusters_a = _number_vertices(phase, run)
    table = cupy.empty((3, len(cells)), np.int32)
    launch("phases/admissible.describe_vertices", len(cells), phase, cells, clusters_a, table)
    stop = cupy.cumsum(table[0], dtype=np.int64)
    from_a, edges = cupy.stack((stop[clusters_a - 1], stop[-1])).tolist()
    pairs, keys = cupy.empty((3, from_a), np.int32), cupy.empty(edges - from_a, np.int64)
    launch("phases/admissible.list_edges", len(cells), phase, cells, clusters_a, stop, pairs, keys)
    keys.sort()
    clusters = state_b[network.b.of_point]
    free = cupy.flatnonzero((matching.mate_b == FREE) & (clusters >= 0))

    parts = [
        *table,
        pairs[0],
        keys.astype(np.int32),
        pairs[1],
        pairs[2],
        free.astype(np.int32),
        clusters[free],
    ]
    sizes = [len(cells)] * 3 + [edges, from_a, from_a, len(free)]
    degree, dual, piece, head, point, mate, free_b, free_cluster = np.split(
        cupy.concatenate(parts).get(), np.cumsum(sizes)
    )
    start = np.concatenate(([0], np.cumsum(degree, dtype=np.int64)))
    return Admissible(clusters_a, start, head, dual, piece, point, mate, free_b, free_cluster)


def _number_vertices(phase: _Phase, run: Run) -> tuple[Array, int]:
    """The cells that are kept, those of A first and by depth; and how many are of A."""
    size = len(phase.state_a)
    frontier = Frontier.new(size)
    launch("phases/admissible.open_clusters", max(map(len, phase.matching)), phase, frontier)
    exhaust(
        frontier,
        lambda now: launch("phases/admissible.search_backwards", size, phase, now),
        run.report,
    )
    a, b = cupy.flatnonzero(phase.state_a >= 0), cupy.flatnonzero(phase.state_b >= 0)
    a = a[cupy.argsort(phase.state_a[a])]
    vertices = cupy.arange(len(a) + len(b), dtype=np.int32)
    phase.state_a[a], phase.state_b[b] = vertices[: len(a)], vertices[len(a) :]
    return cupy.concatenate((a, b)), len(a)
