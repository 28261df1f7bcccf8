"""The first stage of a phase: Dijkstra's algorithm over the slacks, then the dual update.

A cell's distance is that of its lowest cluster (for A) or its highest (for B). Slacks are small
integers, so the queue is a bucket for each distance.
"""

from typing import NamedTuple

import numpy as np

from ..._core.layout import FAR, FREE, Array, Matching
from ..._core.network import Cells, Duals, Network
from ..._core.run import Run
from ..._jit.compiler import inline, kernel

_END = -1


class _Queue(NamedTuple):
    """Doubly linked buckets of the cells of A and then those of B."""

    distance: Array
    first: Array
    after: Array
    before: Array


def hungarian_search(network: Network, matching: Matching, duals: Duals, run: Run) -> Array | None:
    cells = len(duals.lowest) + len(duals.highest)
    # A path's slack is at most its weight plus the dual at its end, and so is the last edge's.
    buckets = np.full(cells + int(duals.a.max()) + 4, _END, np.int32)
    queue = _Queue(np.full(cells, FAR, np.int32), buckets, *np.empty((2, cells), np.int32))
    nearest, visits = _dijkstra(network, matching, duals, queue)
    run.counts["edge_visits"] += visits
    if nearest == FAR:
        return None
    _update_duals(network, matching, duals, queue.distance, nearest)
    find_highest(network.b, duals)
    return queue.distance[: len(duals.lowest)] <= nearest


@inline
def _lower(queue: _Queue, cell: int, distance: int) -> None:
    """Move a cell to the bucket of a shorter distance than it has."""
    if queue.distance[cell] != FAR:
        before, after = queue.before[cell], queue.after[cell]
        if queue.first[queue.distance[cell]] == cell:
            queue.first[queue.distance[cell]] = after
        else:
            queue.after[before] = after
        if after != _END:
            queue.before[after] = before
    after = queue.first[distance]
    queue.distance[cell], queue.first[distance], queue.after[cell] = distance, cell, after
    if after != _END:
        queue.before[after] = cell


@kernel
def _dijkstra(network: Network, matching: Matching, duals: Duals, queue: _Queue) -> tuple[int, int]:
    """Settle every cell as near as the nearest free point of A. Returns that distance."""
    cells_a, edges = len(duals.lowest), network.from_b
    for b in range(len(matching.mate_b)):
        if matching.mate_b[b] == FREE and queue.distance[cells_a + network.b.of_point[b]]:
            _lower(queue, cells_a + network.b.of_point[b], 0)
    nearest, visits = FAR, 0
    for level in range(len(queue.first)):
        while queue.first[level] != _END:
            cell = queue.first[level]
            queue.first[level] = queue.after[cell]
            if cell >= cells_a:
                cell -= cells_a
                base, heavy = level - duals.highest[cell], edges.heavy[cell]
                visits += edges.start[cell + 1] - edges.start[cell]
                for k in range(edges.start[cell], edges.start[cell + 1]):
                    other = edges.head[k]
                    distance = base + (k >= heavy) + duals.lowest[other]
                    if distance < queue.distance[other]:
                        _lower(queue, other, distance)
                continue
            for a in range(network.a.start[cell], network.a.start[cell + 1]):
                b = matching.mate_a[a]
                if b == FREE:
                    nearest = level
                    continue
                other = network.b.of_point[b]
                distance = (
                    level + duals.a[a] - duals.lowest[cell] + duals.highest[other] - duals.b[b]
                )
                if distance < queue.distance[cells_a + other]:
                    _lower(queue, cells_a + other, distance)
        if nearest != FAR:
            break
    return nearest, visits


@kernel
def _update_duals(
    network: Network, matching: Matching, duals: Duals, distance: Array, nearest: int
) -> None:
    for cell in range(len(duals.lowest)):
        if distance[cell] < nearest:
            duals.lowest[cell] += nearest - distance[cell]
            for a in range(network.a.start[cell], network.a.start[cell + 1]):
                if duals.a[a] < duals.lowest[cell]:  # a mate is as far away as its point
                    duals.b[matching.mate_a[a]] += duals.lowest[cell] - duals.a[a]
                    duals.a[a] = duals.lowest[cell]
    for b in range(len(duals.b)):
        if matching.mate_b[b] == FREE:
            duals.b[b] += nearest


@kernel
def find_highest(cells: Cells, duals: Duals) -> None:
    """Bring `duals.highest` up to date."""
    for cell in range(len(duals.highest)):
        highest = duals.b[cells.start[cell]]
        for b in range(cells.start[cell] + 1, cells.start[cell + 1]):
            highest = max(highest, duals.b[b])
        duals.highest[cell] = highest
