"""The pairs within a radius, listed as a mask for each leaf that a point has neighbours in.

The lists are given a fixed room for each point and abandoned if they outgrow it, so memory
stays O(n). They also name the leaves that are a little farther, so that the next few probes
need only test the masks again.
"""

from typing import NamedTuple

import numpy as np

from ..._core.layout import FAR, Array, Tree
from ..._core.metric import Ball
from ..._core.run import Run
from ..._jit import atomics, lanes
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import ALL, WIDTH
from ..trees.tree import (
    box_keys,
    leaf_keys,
    leaf_mask,
    near_leaves,
    scratch_for,
    slot_of,
    used_lanes,
)

_ROOM = 32  # leaves near a leaf, on average, beyond which the trees are quicker
_SAMPLE = 64  # leaves from which that average is estimated
_BYTES = 16  # for a place in the lists of both sides, with a second mask for the pieces


class LeafEdges(NamedTuple):
    start: Array  # 17 for each leaf: where the entries of each of its points begin, and the end
    leaf: Array
    mask: Array


@inline
def entries(edges: LeafEdges, point: int) -> tuple[int, int]:
    place = point + (point >> 4)
    return edges.start[place], edges.start[place + 1]


def list_leaves(
    ball: Ball, reach: Ball, a: Tree, b: Tree, most_bytes: float, run: Run
) -> tuple[LeafEdges, LeafEdges] | None:
    """From A and from B, or None if they are too long. `reach` is the larger ball."""
    size = len(a.points) + len(b.points)
    room = int(min(_ROOM * size // 2 + WIDTH * WIDTH, most_bytes / _BYTES, FAR))
    if size > WIDTH * _SAMPLE:
        estimate = _estimate(reach, a, b, room)
        estimate = estimate if estimate > room else max(estimate, _estimate(reach, b, a, room))
        if estimate > room:
            return None
        room = min(room, max(room // 3, estimate + estimate // 4))
    forward = _list(ball, reach, a, b, room, run)
    backward = forward and _list(ball, reach, b, a, room, run)
    return (forward, backward) if forward and backward else None


def _estimate(ball: Ball, source: Tree, target: Tree, room: int) -> int:
    step = source.leaves // _SAMPLE + 1
    most = room // (WIDTH * step) + 1
    return WIDTH * step * _count_near(ball, source, target, step, most, scratch_for(target))


def _list(
    ball: Ball, reach: Ball, source: Tree, target: Tree, room: int, run: Run
) -> LeafEdges | None:
    start = np.empty((WIDTH + 1) * source.leaves, np.int32)
    edges = LeafEdges(start, np.empty(room, np.int32), np.empty(room, np.uint16))
    spent = np.zeros(2, np.int64)

    def fill(first: int, stop: int) -> bool:
        scratch = scratch_for(target), np.empty((target.leaves + 1, WIDTH), np.int64)
        return _fill(ball.limit, reach, source, target, first, stop, edges, spent, *scratch)

    return edges if all(run.spread(fill, source.leaves, len(source.points))) else None


@kernel
def _count_near(ball: Ball, source: Tree, target: Tree, step: int, most: int, near: Array) -> int:
    total = 0
    for leaf in range(0, source.leaves, step):
        if total < most:
            total += near_leaves(ball, source, slot_of(source, leaf), target, near)
    return total


@kernel
def _fill(
    limit: float,
    reach: Ball,
    source: Tree,
    target: Tree,
    first: int,
    stop: int,
    edges: LeafEdges,
    spent: Array,
    near: Array,
    rows: Array,
) -> bool:
    """`spent` counts the entries and the pairs of a point and a leaf that all threads have made.

    `rows` is room for the entries of one leaf's points, under a row of their counts.
    """
    for leaf in range(first, stop):
        count = near_leaves(reach, source, slot_of(source, leaf), target, near)
        if atomics.fetch_add(spent, 1, WIDTH * count) + WIDTH * count > 2 * len(edges.leaf):
            return False
        lanes.store(rows, 0, lanes.repeat(np.int64(0)))
        present, size = used_lanes(source, leaf), 0
        for k in range(count):
            other = near[k]
            keys = box_keys(reach, source, leaf, target, slot_of(target, other))
            close, theirs = present & lanes.at_most(keys, reach.limit), used_lanes(target, other)
            while close:
                lane, close = lanes.first(close), close & (close - 1)
                keys = leaf_keys(reach, target, other, source.points, leaf * WIDTH + lane)
                rows[rows[0, lane] + 1, lane] = other << WIDTH | theirs & lanes.at_most(keys, limit)
                kept = theirs & lanes.at_most(keys, reach.limit) != 0
                rows[0, lane] += kept
                size += kept
        used = atomics.fetch_add(spent, 0, size)
        if used + size > len(edges.leaf):
            return False
        edges.start[leaf * (WIDTH + 1)] = used
        for lane in range(WIDTH):
            for k in range(1, rows[0, lane] + 1):
                edges.leaf[used], edges.mask[used] = rows[k, lane] >> WIDTH, rows[k, lane] & ALL
                used += 1
            edges.start[leaf * (WIDTH + 1) + lane + 1] = used
    return True


def mask_again(ball: Ball, source: Tree, target: Tree, edges: LeafEdges, run: Run) -> None:
    """Set the masks for another ball within the lists' reach."""
    size = len(source.points)
    run.spread(lambda *share: _mask_again(ball, source, target, edges, *share), size, size)


@kernel
def _mask_again(
    ball: Ball, source: Tree, target: Tree, edges: LeafEdges, first: int, stop: int
) -> None:
    for point in range(first, stop):
        begin, end = entries(edges, point)
        for k in range(begin, end):  # an unused lane is infinitely far, and the ball is finite
            edges.mask[k] = leaf_mask(ball, target, edges.leaf[k], source.points, point)
