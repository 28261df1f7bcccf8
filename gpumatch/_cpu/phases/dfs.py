"""The second stage of a phase: a DFS from each free point of B, for any way of storing the edges.

An edge from b is admissible if it leads to a lower dual, which takes weight 1, or has weight 0
and leads to the same dual. Labels rise with the duals, so either is a query for b's lowest
neighbour below a ceiling. That also tries first the edge that is nearest to a free point.

The paper deletes the edges that a DFS visits, except in the pieces that its path affects. Here
a visited point of A is hidden instead, which deletes all edges into it. That loses no path. A
point that the DFS has backed out of can reach a free point only through a point of the path
that it finds, and so lies on an admissible cycle with that point; and such a cycle has weight 0,
so is inside an affected piece. Any other can reach no free point, and augmenting changes edges
only among points that can. So no admissible path is left after a phase, the next Hungarian
search raises the free points' dual, and the bound on phases holds as in the paper.

Paths make the labels a poor guide, and a DFS without one wanders through whole pieces. So the
stage pauses for a new search once it has put back a fair share of all the points. That work, which
the paper already counts, pays for the search.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._core.layout import FAR, FREE, Array, Matching
from ..._core.network import Duals
from ..._core.threads.run import Run
from ..._jit.compiler import inline, kernel
from ..push_relabel.pushes import View, lowest_neighbour, set_label, whole_view

_PUT_BACK = 0.3  # The stage pauses once it has put back this share of the points.


class _Phase(NamedTuple):
    matching: Matching
    weight: Array  # This is the weight of each pair, by its point of B.
    labels_a: View  # A hidden point has the label FAR.
    label_b: Array
    dual: Array  # This is the dual that each label of B stands for.
    crossings: Array
    piece: Array  # This is the piece of each point of A.
    near: Array


class _Scratch(NamedTuple):
    path: Array  # These are the points of A on the path.
    weights: Array  # These are the weights of the edges into them.
    visited: Array  # The present DFS has hidden these points.
    labels: Array  # Each would be put back with this label.
    affecter: Array  # This is the last DFS whose path affected each piece.


def augment_along_admissible_paths(
    edges: tuple[Any, Any],
    matching: Matching,
    weight: Array,
    duals: Duals,
    piece: Array,
    near: Array,
    run: Run,
) -> tuple[int, bool]:
    """Augment by DFS. Returns how many paths, and False if it paused for fresh labels.

    `edges` are a pair: those of weight 0, and a set that includes those of weight 1.
    """
    (label_a, label_b), crossings = duals
    dual = np.repeat(np.arange(len(crossings) - 1), np.diff(np.maximum(crossings, 0)))
    phase = _Phase(matching, weight, whole_view(label_a), label_b, dual, crossings, piece, near)
    free = np.flatnonzero(matching.mate_b == FREE)
    free = free[np.argsort(label_b[free], kind="stable")[: np.count_nonzero(label_b[free] < FAR)]]
    path, weights, visited, labels = np.empty((4, len(piece)), np.int32)
    scratch = _Scratch(path, weights, visited, labels, np.full(piece.max() + 1, -1, np.int32))
    budget = int(_PUT_BACK * len(piece))
    paths, affected, visits, finished = _search_from_free_points(
        *edges, phase, free, scratch, budget
    )
    run.counts.update(augmenting_paths=paths, affected_pieces=affected, edge_visits=visits)
    return paths, finished


@kernel
def _search_from_free_points(
    light: Any, heavy: Any, phase: _Phase, free: Array, scratch: _Scratch, budget: int
) -> tuple[int, int, int, bool]:
    paths = affected = visits = 0
    for search in range(len(free)):
        if budget < 0:
            return paths, affected, visits, False
        length, visited, work = _dfs(light, heavy, phase, free[search], scratch)
        visits += work
        if length:
            _augment(phase, free[search], scratch, length)
            pieces, put_back = _keep_affected_pieces(light, phase, scratch, search, length, visited)
            paths, affected, budget = paths + 1, affected + pieces, budget - put_back
    return paths, affected, visits, True


@inline
def _dfs(
    light: Any, heavy: Any, phase: _Phase, root: int, scratch: _Scratch
) -> tuple[int, int, int]:
    """Returns the points of A on the path found (0 if none), those visited, and the work done."""
    length = visited = visits = 0
    while True:
        last = scratch.path[length - 1] if length else phase.near[root]
        b = phase.matching.mate_a[last] if length else root
        if b == FREE:
            return length, visited, visits
        label = phase.label_b[b]
        dual = phase.dual[label]
        # Only with this label can b have a neighbour of a lower dual.
        weight = int(label == phase.crossings[dual])
        while True:
            ceiling = phase.crossings[dual + 1 - weight]
            floor = 0 if weight else label
            a, _, work = lowest_neighbour(
                heavy if weight else light, phase.labels_a, b, last, floor, ceiling + 1
            )
            visits += work
            if a >= 0 or not weight:
                break
            weight = 0
        if a >= 0:
            scratch.labels[visited] = min(phase.labels_a.labels[a] + 1, ceiling)
            set_label(light, phase.labels_a, a, FAR)
            scratch.path[length], scratch.weights[length] = a, weight
            scratch.visited[visited], length, visited = a, length + 1, visited + 1
        elif length:
            length -= 1
        else:
            return 0, visited, visits


@inline
def _augment(phase: _Phase, root: int, scratch: _Scratch, length: int) -> None:
    """Hand each point of B on the path to the next point of A."""
    (mate_a, mate_b), b = phase.matching, root
    for step in range(length):
        a, next_b = scratch.path[step], mate_a[scratch.path[step]]
        mate_a[a], mate_b[b], phase.weight[b] = b, a, scratch.weights[step]
        b = next_b


@inline
def _keep_affected_pieces(
    light: Any, phase: _Phase, scratch: _Scratch, search: int, length: int, visited: int
) -> tuple[int, int]:
    """Put back the points visited in the pieces that the path touches. Returns both numbers."""
    affected = put_back = 0
    for step in range(length):
        piece = phase.piece[scratch.path[step]]
        affected += scratch.affecter[piece] != search
        scratch.affecter[piece] = search
    for k in range(visited):
        a, label = scratch.visited[k], scratch.labels[k]
        # Across a new pair of weight 1, b's dual falls by 2, which leaves it no admissible edge.
        dead_end = phase.dual[phase.label_b[phase.matching.mate_a[a]]] > phase.dual[label - 1]
        if scratch.affecter[phase.piece[a]] == search and not dead_end:
            set_label(light, phase.labels_a, a, label)
            put_back += 1
    return affected, put_back
