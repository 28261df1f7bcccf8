"""A plain one-thread bottleneck solver: the unit in which speed targets are stated.

It bisects on the radius and answers each probe by push-relabel over k-d trees, with no edge
lists. It is a measuring stick, not a model: Euclidean only, no input checks, no certificate,
no exact mode, no tuning. Changing it would change the unit.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.spatial import KDTree

LEAF_SIZE = 16


class Tree(NamedTuple):
    """A complete k-d tree in heap order: node v has children 2v and 2v + 1."""

    points: np.ndarray  # reordered so that each leaf is a slice
    low: np.ndarray  # box corners, a row a node
    high: np.ndarray
    start: np.ndarray  # leaf k (node leaves + k) holds points[start[k]:start[k + 1]]
    leaf_of: np.ndarray  # the node that holds each point


def build_tree(points):
    points = points.copy()
    depth = max(0, int(np.ceil(np.log2(len(points) / LEAF_SIZE))))
    leaves = 1 << depth
    start = np.arange(leaves + 1) * len(points) // leaves
    for width in (leaves >> level for level in range(depth)):
        for k in range(0, leaves, width):
            part = points[start[k] : start[k + width]]
            widest = part[:, np.ptp(part, axis=0).argmax()]
            part[:] = part[np.argpartition(widest, start[k + width // 2] - start[k])]
    low, high = np.empty((2, 2 * leaves, points.shape[1]))
    for box, pick in ((low, np.minimum), (high, np.maximum)):
        box[leaves:] = pick.reduceat(points, start[:-1])
        for k in (leaves >> level for level in range(1, depth + 1)):
            box[k : 2 * k] = pick(box[2 * k : 4 * k : 2], box[2 * k + 1 : 4 * k : 2])
    return Tree(points, low, high, start, np.repeat(np.arange(leaves), np.diff(start)) + leaves)


@njit(inline="always")
def box_gap2(low, high, node, points, i):
    total = 0.0
    for k in range(points.shape[1]):
        gap = max(low[node, k] - points[i, k], points[i, k] - high[node, k], 0.0)
        total += gap * gap
    return total


@njit(inline="always")
def gap2(first, i, second, j):
    total = 0.0
    for k in range(first.shape[1]):
        gap = first[i, k] - second[j, k]
        total += gap * gap
    return total


@njit(cache=True)
def relabel(a_points, b_tree, radius2, mate_a, mate_b, label_a, label_b, far):
    """Label each point with its distance to a free point of A: a BFS that deletes what it sees."""
    b_points, low, high, start, _ = b_tree
    leaves = len(start) - 1
    unseen = np.empty(2 * leaves, np.int32)
    unseen[leaves:] = start[1:] - start[:-1]
    for node in range(leaves - 1, 0, -1):
        unseen[node] = unseen[2 * node] + unseen[2 * node + 1]
    label_a[:] = far
    label_b[:] = far
    queue, stack = np.empty(len(mate_a), np.int32), np.empty(128, np.int32)
    head = tail = 0
    for a in range(len(mate_a)):
        if mate_a[a] < 0:
            label_a[a], queue[tail] = 0, a
            tail += 1
    while head < tail:
        a = queue[head]
        head += 1
        stack[0], top = 1, 1
        while top:
            top -= 1
            node = stack[top]
            if unseen[node] == 0 or box_gap2(low, high, node, a_points, a) > radius2:
                continue
            if node < leaves:
                stack[top], stack[top + 1] = 2 * node, 2 * node + 1
                top += 2
                continue
            found = 0
            for b in range(start[node - leaves], start[node - leaves + 1]):
                if label_b[b] == far and gap2(b_points, b, a_points, a) <= radius2:
                    label_b[b] = label_a[a]
                    found += 1
                    if mate_b[b] >= 0:
                        label_a[mate_b[b]], queue[tail] = label_a[a] + 1, mate_b[b]
                        tail += 1
            while found and node:
                unseen[node] -= found
                node >>= 1


@njit(cache=True)
def push_relabel(a_tree, b_tree, radius2, mate_a, mate_b):
    """Grow the matching to a maximum one among the pairs within the radius."""
    a_points, low, high, start, leaf_of = a_tree
    b_points, n, leaves = b_tree.points, len(mate_b), len(start) - 1
    far = 2 * len(mate_a) + 2
    label_a, label_b = np.empty(len(mate_a), np.int32), np.empty(n, np.int32)
    least = np.empty(2 * leaves, np.int32)  # the smallest label below each node
    free, stack = np.empty(n + 1, np.int32), np.empty(128, np.int32)
    head = tail = 0
    for b in range(n):
        if mate_b[b] < 0:
            free[tail] = b
            tail += 1
    pushes = n
    while head != tail:
        if pushes >= n:
            pushes = 0
            relabel(a_points, b_tree, radius2, mate_a, mate_b, label_a, label_b, far)
            for k in range(leaves):
                least[leaves + k] = label_a[start[k] : start[k + 1]].min()
            for node in range(leaves - 1, 0, -1):
                least[node] = min(least[2 * node], least[2 * node + 1])
        b = free[head]
        head = (head + 1) % (n + 1)
        best, best_label = -1, far
        stack[0], top = 1, 1
        while top and best_label > label_b[b]:  # no neighbour is below label_b[b]
            top -= 1
            node = stack[top]
            if least[node] >= best_label or box_gap2(low, high, node, b_points, b) > radius2:
                continue
            if node < leaves:
                later, sooner = 2 * node, 2 * node + 1
                if least[later] < least[sooner] or (
                    least[later] == least[sooner]
                    and box_gap2(low, high, later, b_points, b)
                    < box_gap2(low, high, sooner, b_points, b)
                ):
                    later, sooner = sooner, later
                stack[top], stack[top + 1] = later, sooner
                top += 2
                continue
            for a in range(start[node - leaves], start[node - leaves + 1]):
                if label_a[a] < best_label and gap2(a_points, a, b_points, b) <= radius2:
                    best, best_label = a, label_a[a]
        label_b[b] = best_label
        if best < 0:
            continue
        evicted = mate_a[best]
        mate_a[best], mate_b[b], label_a[best] = b, best, best_label + 1
        pushes += 1
        node = leaf_of[best]
        least[node] = label_a[start[node - leaves] : start[node - leaves + 1]].min()
        node >>= 1
        while node and least[node] != min(least[2 * node], least[2 * node + 1]):
            least[node] = min(least[2 * node], least[2 * node + 1])
            node >>= 1
        if evicted >= 0:
            mate_b[evicted], free[tail] = -1, evicted
            tail = (tail + 1) % (n + 1)


def bottleneck(a, b, eps=0.01):
    """Bounds (lower, upper), upper <= (1 + eps) * lower, on a distance that is above 1e-9."""
    if len(a) < len(b):
        a, b = b, a
    a_tree, b_tree = build_tree(a), build_tree(b)
    a, b = a_tree.points, b_tree.points
    step = max(1, len(b) // 2000)
    lower, upper = max(KDTree(a).query(b[::step])[0].max(), 1e-9), np.inf
    if len(a) == len(b):
        lower = max(lower, KDTree(b).query(a[::step])[0].max())
    mate_b = np.full(len(b), -1, np.int32)
    while upper > lower * (1 + eps):
        radius = lower * 1.5 if upper == np.inf else (lower * upper) ** 0.5
        mate_b[np.linalg.norm(a[mate_b] - b, axis=1) > radius] = -1
        mate_a = np.full(len(a), -1, np.int32)
        mate_a[mate_b[mate_b >= 0]] = np.flatnonzero(mate_b >= 0)
        push_relabel(a_tree, b_tree, radius**2, mate_a, mate_b)
        if (mate_b < 0).any():
            lower = radius
        else:
            upper = np.linalg.norm(a[mate_b] - b, axis=1).max()
    return float(lower), float(upper)
