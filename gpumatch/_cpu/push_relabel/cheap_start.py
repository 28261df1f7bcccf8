"""What can be matched in a listed graph without labels or the transposed lists.

Matrices as they come from equations are nearly solved by a greedy pass and a few short paths.
"""

import numpy as np

from ..._core.layout import FREE, Array, Matching
from ..._core.network import Lists
from ..._jit.compiler import inline, kernel

_FEW = 16  # Paths are tried if the greedy pass leaves at most one point in this many.


def match_cheaply(edges: Lists, matching: Matching) -> None:
    size = len(matching.mate_b)
    if 0 < _match_greedily(edges, matching) <= size // _FEW:
        scratch = np.full((3, size), -1, np.int32)
        _augment_short_paths(edges, matching, scratch[0], scratch[1], scratch[2], len(edges.head))


@kernel
def _match_greedily(edges: Lists, matching: Matching) -> int:
    """Returns how many points of B are left free."""
    left = 0
    for b in range(len(matching.mate_b)):
        if matching.mate_b[b] == FREE:
            a = _free_neighbour(edges, matching, b)
            if a == FREE:
                left += 1
            else:
                matching.mate_a[a], matching.mate_b[b] = b, a
    return left


@inline
def _free_neighbour(edges: Lists, matching: Matching, b: int) -> int:
    for k in range(edges.start[b], edges.stop[b]):
        if matching.mate_a[edges.head[k]] == FREE:
            return edges.head[k]
    return FREE


@kernel
def _augment_short_paths(
    edges: Lists, matching: Matching, seen: Array, parent: Array, queue: Array, budget: int
) -> None:
    """A breadth-first search from each free point of B, until the budget of edges is spent."""
    mate_a, mate_b = matching
    for root in range(len(mate_b)):
        if mate_b[root] != FREE:
            continue
        seen[root], parent[root], queue[0], head, tail = root, FREE, root, 0, 1
        while head < tail:
            b, head = queue[head], head + 1
            budget -= edges.stop[b] - edges.start[b]
            if budget < 0:
                return
            a = _free_neighbour(edges, matching, b)
            if a != FREE:
                while b != FREE:
                    mate_a[a], mate_b[b], a, b = b, a, mate_b[b], parent[b]
                break
            for k in range(edges.start[b], edges.stop[b]):
                other = mate_a[edges.head[k]]
                if seen[other] != root:
                    seen[other], parent[other], queue[tail], tail = root, b, other, tail + 1
