"""The pairs within a radius, listed as a mask for each leaf that a point has neighbours in.

Where neighbours are few this is several times quicker than the trees. The lists are given a
fixed room for each point and abandoned if they outgrow it, so memory stays O(n).
"""

from typing import NamedTuple

import numpy as np

from ..._core.layout import FAR, Array, Labels, Matching, Tree
from ..._core.metric import Ball
from ..._core.run import Run
from ..._jit import lanes
from ..._jit.compiler import kernel
from ..._jit.lanes import ALL, WIDTH
from ..trees.tree import box_keys, leaf_mask, near_leaves, scratch_for, slot_of, used_lanes
from .residual import CpuResidual, discover, lowest_neighbour_in, push, set_label_in

_ROOM = 32  # leaves near a leaf, on average, beyond which the trees are quicker
_SAMPLE = 64  # leaves from which that average is estimated


class LeafEdges(NamedTuple):
    start: Array  # point k has the entries from start[k] to start[k + 1]
    leaf: Array
    mask: Array


def list_leaves(ball: Ball, a: Tree, b: Tree, run: Run) -> "LeafResidual | None":
    """The listed graph, or None if it is too dense."""
    size = len(a.points) + len(b.points)
    room = _ROOM * size // 2 + WIDTH * WIDTH
    sides = [(a, b), (b, a)]
    if size > WIDTH * _SAMPLE:
        estimate = max(_estimate(ball, *side) for side in sides)
        if estimate > room:
            return None
        room = min(room, max(room // 3, estimate + estimate // 4))
    forward, backward = run.map(lambda side: _list(ball, *side, min(room, FAR)), sides, 2 * size)
    return LeafResidual(forward, backward) if forward and backward else None


def _estimate(ball: Ball, source: Tree, target: Tree) -> int:
    step = source.leaves // _SAMPLE + 1
    return WIDTH * step * _count_near(ball, source, target, step, scratch_for(target))


def _list(ball: Ball, source: Tree, target: Tree, room: int) -> LeafEdges | None:
    start = np.empty(len(source.points) + 1, np.int32)
    edges = LeafEdges(start, np.empty(room, np.int32), np.empty(room, np.uint16))
    rows = np.empty((target.leaves + 1, WIDTH), np.int64)
    return edges if _fill(ball, source, target, edges, scratch_for(target), rows) else None


@kernel
def _count_near(ball: Ball, source: Tree, target: Tree, step: int, near: Array) -> int:
    total = 0
    for leaf in range(0, source.leaves, step):
        total += near_leaves(ball, source, slot_of(source, leaf), target, near)
    return total


@kernel
def _fill(
    ball: Ball, source: Tree, target: Tree, edges: LeafEdges, near: Array, rows: Array
) -> bool:
    """`rows` is room for the entries of one leaf's points, under a row of their counts."""
    used = tried = 0
    edges.start[0] = 0
    for leaf in range(source.leaves):
        count = near_leaves(ball, source, slot_of(source, leaf), target, near)
        tried += WIDTH * count
        if used + WIDTH * count >= len(edges.leaf) or tried > 2 * len(edges.leaf):
            return False
        lanes.store(rows, 0, lanes.repeat(np.int64(0)))
        present = used_lanes(source, leaf)
        for k in range(count):
            other = near[k]
            keys = box_keys(ball, source, leaf, target, slot_of(target, other))
            close, theirs = present & lanes.at_most(keys, ball.limit), used_lanes(target, other)
            while close:
                lane, close = lanes.first(close), close & (close - 1)
                mask = theirs & leaf_mask(ball, target, other, source.points, leaf * WIDTH + lane)
                rows[rows[0, lane] + 1, lane] = other << WIDTH | mask
                rows[0, lane] += mask != 0
        for lane in range(lanes.count(present)):
            for k in range(1, rows[0, lane] + 1):
                edges.leaf[used], edges.mask[used] = rows[k, lane] >> WIDTH, rows[k, lane] & ALL
                used += 1
            edges.start[leaf * WIDTH + lane + 1] = used
    return True


class LeafResidual(CpuResidual):
    def __init__(self, from_a: LeafEdges, from_b: LeafEdges) -> None:
        super().__init__(len(from_a.start) - 1, len(from_b.start) - 1, spare=WIDTH)
        self._edges = from_a, from_b

    def _search(
        self, flipped: bool, matching: Matching, labels: Labels, queue: Array, tail: int
    ) -> None:
        unseen = np.full(len(labels.target) // WIDTH, ALL, np.uint16)
        _search(self._edges[flipped], matching, labels, queue, tail, unseen)

    def _push(self, matching: Matching, labels: Labels, queue: Array) -> int:
        return _push(self._edges[1], matching, labels, queue, len(matching.mate_a) // 2 + 256)


@kernel
def _search(
    edges: LeafEdges, matching: Matching, labels: Labels, queue: Array, tail: int, unseen: Array
) -> None:
    head = 0
    while head < tail:
        point = queue[head]
        head, level = head + 1, labels.source[point]
        for k in range(edges.start[point], edges.start[point + 1]):
            leaf = edges.leaf[k]
            hits = np.int64(edges.mask[k] & unseen[leaf])
            if hits:
                unseen[leaf] ^= hits
            while hits:
                tail = discover(
                    matching, labels, queue, tail, (leaf << 4) + lanes.first(hits), level
                )
                hits &= hits - 1


@lowest_neighbour_in.register(LeafEdges)
def _(edges: LeafEdges, label_a: Array, b: int, floor: int) -> tuple[int, int, int]:
    lowest = second = lanes.repeat(np.int32(FAR))
    leaves = lanes.repeat(np.int32(0))
    for k in range(edges.start[b], edges.start[b + 1]):
        labels = lanes.where(edges.mask[k], lanes.load(label_a, edges.leaf[k]), FAR)
        leaves = lanes.where(lanes.below(labels, lowest), edges.leaf[k], leaves)
        second = lanes.minimum(second, lanes.maximum(labels, lowest))
        lowest = lanes.minimum(labels, lowest)
    label = lanes.least(lowest)
    if label == FAR:
        return -1, FAR, 1
    lane = lanes.first(lanes.equal(lowest, label))
    leaf = lanes.greatest(lanes.where(1 << lane, leaves, 0))
    return (leaf << 4) + lane, lanes.least(lanes.where(1 << lane, second, lowest)), 1


@set_label_in.register(LeafEdges)
def _(edges: LeafEdges, label_a: Array, a: int, label: int) -> None:
    label_a[a] = label


@kernel
def _push(edges: LeafEdges, matching: Matching, labels: Labels, queue: Array, budget: int) -> int:
    return push(edges, matching, labels, queue, budget)
