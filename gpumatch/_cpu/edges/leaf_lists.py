"""The pairs within a radius, listed as a mask for each leaf that a point has neighbours in.

The lists are allowed so many entries for each point, and abandoned if they outgrow it, so memory
stays O(n). They also name the leaves that are a little farther, so that the next few probes
need only test the masks again.
"""

from typing import NamedTuple

import numpy as np

from ..._core.geometry.metric import Ball
from ..._core.layout import FAR, Array, Tree
from ..._core.threads.run import Run
from ..._jit import atomics, lanes
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import ALL, WIDTH
from ..trees.tree import (
    box_keys,
    leaf_mask,
    near_leaves,
    point_keys,
    scratch_for,
    slot_of,
    used_lanes,
)

_USUAL_ENTRIES = 14  # With more entries for each point than this on average, the trees are quicker.
_CROWD = 32  # It always pays to try this many leaves near a leaf.
_MOST_NEAR = 512  # It pays to try this many if nearly all prove empty, as between curved surfaces.
_SAMPLE = 64  # The averages are estimated from this many leaves.
_BYTES = 16  # An entry takes so many bytes in both sides' lists, with its mask for the pieces.


class LeafEdges(NamedTuple):
    # Each leaf has 17 offsets: where each of its points' entries begin, and their end.
    start: Array
    leaf: Array
    mask: Array


@inline
def entries(edges: LeafEdges, point: int) -> tuple[int, int]:
    index = point + (point >> 4)
    return edges.start[index], edges.start[index + 1]


class Allowance(NamedTuple):
    """What the lists of one side may take before they are abandoned."""

    entries: int
    tries: int  # This counts the pairs of a point and a leaf that may be tested.


def allowance_for(reach: Ball, a: Tree, b: Tree, most_bytes: float) -> Allowance | None:
    """An allowance for lists of this reach, or None if a sample shows them to be too long."""
    size = (len(a.points) + len(b.points)) // 2
    tries = most_entries = int(min(_CROWD * size + WIDTH * WIDTH, most_bytes / _BYTES, FAR))
    if 2 * size <= WIDTH * _SAMPLE:
        return Allowance(most_entries, 2 * tries)
    wanted = most_entries // 3
    for source, target in (a, b), (b, a):
        tried, found = _estimate(reach, source, target, size)
        if (
            found > most_entries
            or tried > _MOST_NEAR * size
            or (tried > most_entries and found > _USUAL_ENTRIES * size)
        ):
            return None
        tries, wanted = max(tries, tried), max(wanted, 3 * found)
    return Allowance(min(most_entries, wanted), 2 * tries)


def list_leaves(
    ball: Ball, reach: Ball, a: Tree, b: Tree, allowance: Allowance, run: Run
) -> tuple[LeafEdges, LeafEdges] | None:
    """The edges from A and from B, or None if they are too many.

    The lists take in the leaves within `reach`, which is the larger ball, and their masks the
    points within `ball`.
    """
    forward = _list(ball, reach, a, b, allowance, run)
    backward = forward and _list(ball, reach, b, a, allowance, run)
    return (forward, backward) if forward and backward else None


def _estimate(ball: Ball, source: Tree, target: Tree, size: int) -> tuple[int, int]:
    """The pairs of a point and a leaf that listing would try, and the entries that it would make.

    Either may be left short once it is too many for sets of this size.
    """
    step = source.leaves // _SAMPLE + 1
    most = 2 * _CROWD * size // (WIDTH * step) + 1
    tries, entries = _count_near(ball, source, target, step, most, scratch_for(target))
    return WIDTH * step * tries, WIDTH * step * entries


def _list(
    ball: Ball, reach: Ball, source: Tree, target: Tree, allowance: Allowance, run: Run
) -> LeafEdges | None:
    start, most_entries = np.empty((WIDTH + 1) * source.leaves, np.int32), allowance.entries
    edges = LeafEdges(start, np.empty(most_entries, np.int32), np.empty(most_entries, np.uint16))
    spent = np.array([0, -allowance.tries], np.int64)

    def fill(first: int, stop: int) -> bool:
        scratch = scratch_for(target), np.empty((target.leaves + 1, WIDTH), np.int64)
        return _fill(ball.limit, reach, source, target, first, stop, edges, spent, *scratch)

    return edges if all(run.spread(fill, source.leaves, len(source.points))) else None


@kernel
def _count_near(
    ball: Ball, source: Tree, target: Tree, step: int, most: int, near: Array
) -> tuple[int, int]:
    """For every step-th leaf, count the leaves near it, and those near one of its points."""
    tried = found = 0
    for leaf in range(0, source.leaves, step):
        if found < most and tried < most * (_MOST_NEAR // _CROWD):
            count = near_leaves(ball, source, slot_of(source, leaf), target, near)
            point = min(leaf * WIDTH + leaf % 13, len(source.points) - 1)
            tried += count
            for k in range(count):
                found += leaf_mask(ball, target, near[k], source, point) != 0
    return tried, found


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
    """List the edges of some leaves. Returns False once the allowance is spent.

    All threads count in `spent`: first the entries, then, upwards to 0, the pairs of a point and a
    leaf that they have tried.

    `rows` is scratch space for the entries of one leaf's points, under a row of their counts.
    """
    for leaf in range(first, stop):
        count = near_leaves(reach, source, slot_of(source, leaf), target, near)
        if atomics.fetch_add(spent, 1, WIDTH * count) + WIDTH * count > 0:
            return False
        lanes.store(rows, 0, lanes.repeat(np.int64(0)))
        present, size = used_lanes(source, leaf), 0
        for k in range(count):
            other = near[k]
            keys = box_keys(reach, source, leaf, target, slot_of(target, other))
            close, theirs = present & lanes.at_most(keys, reach.limit), used_lanes(target, other)
            while close:
                lane, close = lanes.first(close), close & (close - 1)
                keys = point_keys(reach, target, other, source, leaf * WIDTH + lane)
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
        for k in range(begin, end):  # An unused lane is infinitely far, so it gets no bit.
            edges.mask[k] = leaf_mask(ball, target, edges.leaf[k], source, point)
