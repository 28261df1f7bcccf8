"""The admissible graph, cut down to what lies between free points.

It is searched backwards from the free points of A. Numbering clusters in that order makes the
DFS try the most promising edge first.
"""

from typing import NamedTuple

import numpy as np

from ..._core.layout import FREE, Array, Matching
from ..._core.network import CLOSED, OPEN, Admissible, Duals, Edges, Network
from ..._jit.compiler import inline, kernel
from ..push_relabel.listed_edges import transpose


class _Numbering(NamedTuple):
    number: Array  # of each cell
    cell: Array  # of each number


def admissible_graph(
    network: Network, matching: Matching, duals: Duals, reached: Array
) -> Admissible:
    a = _Numbering(
        np.where(reached, OPEN, CLOSED).astype(np.int32), np.empty(len(reached), np.int32)
    )
    b = _Numbering(np.full_like(duals.highest, CLOSED), np.empty_like(duals.highest))
    start, tails = np.zeros(len(reached) + 1, np.int64), np.empty_like(network.from_a.head)
    count_a, count_b = _search_backwards(network, matching, duals, a, b, start, tails)
    backward = Edges(start[: count_a + 1], start[1 : count_a + 1], tails)

    cells_a, cells_b = a.cell[:count_a], b.cell[:count_b]
    point, start_a = np.empty_like(matching.mate_a), np.empty(count_a, np.int64)
    head = np.empty(len(point) + start[count_a], np.int32)
    size = _list_points(network, matching, duals, cells_a, b.number, start_a, point, head)
    forward = transpose(backward, count_b, head[size:])
    free = np.flatnonzero(matching.mate_b == FREE).astype(np.int32)
    clusters = b.number[network.b.of_point[free]]
    order = np.argsort(clusters, kind="stable")[np.count_nonzero(clusters < 0) :]
    return Admissible(
        count_a,
        np.concatenate((start_a, forward.start + size)),
        head[: size + start[count_a]],
        np.concatenate((duals.lowest[cells_a], duals.highest[cells_b])),
        np.concatenate((network.a.piece[cells_a], network.b.piece[cells_b])),
        point[:size],
        matching.mate_a[point[:size]],
        free[order],
        clusters[order] + np.int32(count_a),
    )


@inline
def _enter(numbering: _Numbering, cell: int, count: int) -> int:
    if numbering.number[cell] != OPEN:
        return count
    numbering.number[cell], numbering.cell[count] = count, cell
    return count + 1


@inline
def _joins_clusters(network: Network, duals: Duals, a: int, b: int) -> bool:
    """Whether a pair runs from a lowest cluster to a highest, so that a path can go on."""
    lowest = duals.a[a] == duals.lowest[network.a.of_point[a]]
    return bool(lowest and duals.b[b] == duals.highest[network.b.of_point[b]])


@kernel
def _search_backwards(
    network: Network,
    matching: Matching,
    duals: Duals,
    a: _Numbering,
    b: _Numbering,
    start: Array,
    tails: Array,
) -> tuple[int, int]:
    """Number the clusters, and list for each of A those of B with an admissible edge to it."""
    count_a = count_b = done = size = 0
    for point in range(len(matching.mate_b)):
        mate = matching.mate_b[point]
        if mate == FREE or (
            mate >= 0
            and a.number[network.a.of_point[mate]] == OPEN
            and _joins_clusters(network, duals, mate, point)
        ):
            b.number[network.b.of_point[point]] = OPEN
    for point in range(len(matching.mate_a)):
        if matching.mate_a[point] == FREE:
            count_a = _enter(a, network.a.of_point[point], count_a)
    edges = network.from_a
    while done < count_a:
        cell = a.cell[done]
        lowest, heavy = duals.lowest[cell], edges.heavy[cell]
        for k in range(edges.start[cell], edges.start[cell + 1]):
            other = edges.head[k]
            if duals.highest[other] != lowest + (k >= heavy) or b.number[other] == CLOSED:
                continue
            if b.number[other] == OPEN:
                count_b = _enter(b, other, count_b)
                for point in range(network.b.start[other], network.b.start[other + 1]):
                    mate = matching.mate_b[point]
                    if mate >= 0 and _joins_clusters(network, duals, mate, point):
                        count_a = _enter(a, network.a.of_point[mate], count_a)
            tails[size], size = b.number[other], size + 1
        done += 1
        start[done] = size
    return count_a, count_b


@kernel
def _list_points(
    network: Network,
    matching: Matching,
    duals: Duals,
    cells: Array,
    number_b: Array,
    start: Array,
    point: Array,
    head: Array,
) -> int:
    """The edges out of the clusters of A: first the free points, then the useful pairs."""
    size = 0
    for vertex in range(len(cells)):
        start[vertex] = size
        first, stop = network.a.start[cells[vertex]], network.a.start[cells[vertex] + 1]
        for a in range(first, stop):
            if matching.mate_a[a] == FREE:
                point[size], head[size], size = a, FREE, size + 1
        for a in range(first, stop):
            b = matching.mate_a[a]
            if (
                b >= 0
                and _joins_clusters(network, duals, a, b)
                and number_b[network.b.of_point[b]] >= 0
            ):
                point[size], head[size] = a, len(cells) + number_b[network.b.of_point[b]]
                size += 1
    return size
