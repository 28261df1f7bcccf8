"""Orders the nodes of a plan's forest so that every subtree is one range of the order."""

import numpy as np

from ..._core.layout import Integers
from ..._jit.compiler import inline, kernel


def subtree_ranges(tails: Integers, heads: Integers, size: int) -> tuple[Integers, Integers]:
    """An order of `size` nodes, and for each arc the two ends of the range that it cuts off.

    The two spare nodes have the numbers `size` and `size + 1`, and are not in the order. The ends
    of a range are exchanged if the subtree holds the arc's head and not its tail.
    """
    order, ranges = np.empty(size, np.int64), np.zeros((2, len(tails)), np.int64)
    _rank_subtrees(tails, heads, order, ranges, np.zeros((5, size + 2), np.int64))
    return order, ranges


@kernel
def _rank_subtrees(
    tails: Integers, heads: Integers, order: Integers, ranges: Integers, work: Integers
) -> None:
    """Peel off the leaves, and then hand out the ranks from the roots down."""
    degree, link, size, peeled, following = work[0], work[1], work[2], work[3], work[4]
    for arc in range(len(tails)):
        for node in (tails[arc], heads[arc]):
            # Once a node has one arc left, the exclusive or of its arcs is that arc.
            degree[node], link[node] = degree[node] + 1, link[node] ^ arc
    for node in range(len(order)):
        size[node] = 1
    count = 0
    for start in range(len(degree)):
        node = start
        while degree[node] == 1:
            arc = link[node]
            parent = tails[arc] + heads[arc] - node
            degree[node], degree[parent], link[parent] = -1, degree[parent] - 1, link[parent] ^ arc
            size[parent] += size[node]
            peeled[count], count, node = node, count + 1, parent
    rank = 0
    for node in range(len(degree)):
        if degree[node] >= 0:
            following[node], rank = _take_rank(order, node, rank), rank + size[node]
    for turn in range(count - 1, -1, -1):
        node = peeled[turn]
        arc = link[node]
        parent = tails[arc] + heads[arc] - node
        first = following[parent]
        stop = first + size[node]
        following[node], following[parent] = _take_rank(order, node, first), stop
        ranges[0, arc], ranges[1, arc] = (first, stop) if node == tails[arc] else (stop, first)


@inline
def _take_rank(order: Integers, node: int, rank: int) -> int:
    """Give a node this rank, unless it is a spare one. Returns the next rank that is free."""
    if node >= len(order):
        return rank
    order[rank] = node
    return rank + 1
