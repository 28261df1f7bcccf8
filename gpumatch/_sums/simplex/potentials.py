"""The potentials of the nodes, under which each arc of the tree has cost + p[source] - p[sink] = 0.

A potential is the node's own part plus the offset of its *cluster*, a connected piece of the tree
of about sqrt(nodes). A pivot that moves a large subtree then changes some offsets, and not a fifth
of all the potentials.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.layout import Doubles, Integers
from ..._jit.compiler import inline
from ..bounds import add_exactly
from .basis import NONE, Basis, rise_to

_SMALLEST = 24  # A cluster is cut off only once it has at least this many nodes.
_GROWTH = 3  # The clusters are made afresh once there are this many times as many as at first.


class Potentials(NamedTuple):
    own: Doubles
    lost: Doubles  # scratch space for `make_clusters`: what rounding has taken from each own part
    cluster: Integers  # This is the cluster of each node. The root is in cluster 0.
    offset: Doubles  # This array and the next two have an element for each cluster.
    above: Integers  # the cluster that it hangs from
    moves: Integers  # scratch space


def new_potentials(nodes: int) -> Potentials:
    clusters = _GROWTH * (math.isqrt(nodes) + 8) + 10
    above, moves = np.zeros((2, clusters), np.int32)
    (own, lost), cluster = np.empty((2, nodes + 1)), np.empty(nodes + 1, np.int32)
    return Potentials(own, lost, cluster, np.empty(clusters), above, moves)


@inline
def cluster_size(root: int) -> int:
    return max(int(math.sqrt(root)), _SMALLEST)


@inline
def most_clusters(root: int) -> int:
    return _GROWTH * (root // cluster_size(root)) + 8


@inline
def potential(p: Potentials, node: int) -> float:
    return p.own[node] + p.offset[p.cluster[node]]


@inline
def _subtree(basis: Basis, top: int) -> int:
    """List the nodes from `top` down, parents first, and count them."""
    queue = basis.queue
    queue[0], done, found = top, 0, 1
    while done < found:
        node, done = basis.child[queue[done]], done + 1
        while node != NONE:
            queue[found], found, node = node, found + 1, basis.after[node]
    return found


@inline
def make_clusters(basis: Basis, p: Potentials, sources: int, root: int) -> int:
    """Cut the tree afresh, and take the potentials again from the costs. Returns the clusters.

    The sums carry twice the digits of a double, so no rounding gathers along a path of the tree.
    """
    uncut, size, count = basis.first, cluster_size(root), 1
    _subtree(basis, root)
    for node in range(root + 1):
        uncut[node] = 1
    for turn in range(root, 0, -1):
        node = basis.queue[turn]
        uncut[basis.parent[node]] += uncut[node] if uncut[node] < size else 0
    p.own[root], p.lost[root], p.cluster[root], p.offset[0] = 0.0, 0.0, 0, 0.0
    for turn in range(1, root + 1):
        node = basis.queue[turn]
        parent = basis.parent[node]
        own, lost = add_exactly(p.own[parent], p.lost[parent], rise_to(basis, sources, root, node))
        p.own[node], p.lost[node] = add_exactly(own, 0.0, lost)
        if uncut[node] >= size:
            p.above[count], p.offset[count] = p.cluster[parent], 0.0
            p.cluster[node], count = count, count + 1
        else:
            p.cluster[node] = p.cluster[parent]
    return count


@inline
def shift_nodes(basis: Basis, p: Potentials, top: int, cluster: int, change: float) -> None:
    """Change a small subtree's potentials one by one, and put it in the cluster that it joins."""
    for k in range(_subtree(basis, top)):
        node = basis.queue[k]
        p.own[node] += change + (p.offset[p.cluster[node]] - p.offset[cluster])
        p.cluster[node] = cluster


@inline
def shift_clusters(basis: Basis, p: Potentials, count: int, top: int, change: float) -> int:
    """Change a large subtree's potentials by its clusters' offsets. Returns the clusters' count."""
    moves, above = p.moves, p.above
    if p.cluster[top] == p.cluster[basis.parent[top]]:
        _split(basis, p, top, count)
        count += 1
    for c in range(1, count):
        moves[c] = NONE
    moves[0], moves[p.cluster[top]] = 0, 1
    # A cluster moves, which is marked by 1, if the cluster above it moves.
    for c in range(1, count):
        known = unknown = c
        while moves[known] == NONE:
            known = above[known]
        while moves[unknown] == NONE:
            moves[unknown], unknown = moves[known], above[unknown]
        p.offset[c] += change * moves[c]
    return count


@inline
def _split(basis: Basis, p: Potentials, top: int, new: int) -> None:
    """Make a new cluster of the part of an old one from `top` down."""
    queue, old = basis.queue, p.cluster[top]
    p.offset[new], p.above[new], p.cluster[top] = p.offset[old], old, new
    queue[0], done, found = top, 0, 1
    while done < found:
        node, done = basis.child[queue[done]], done + 1
        while node != NONE:
            if p.cluster[node] == old:
                p.cluster[node], queue[found], found = new, node, found + 1
            else:
                p.above[p.cluster[node]] = new
            node = basis.after[node]
