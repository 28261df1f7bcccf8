"""Counts, then lists, the pairs of two trees that lie within a ball: the compact edges."""

import numpy as np

from ..._core.geometry.metric import Ball
from ..._core.layout import Array, Tree
from ..._core.network import Edges
from ..._core.threads.run import Run
from ..._jit import lanes
from ..._jit.compiler import kernel
from ..._jit.lanes import WIDTH
from ..trees.tree import leaf_mask, near_leaves, scratch_for, slot_of, used_lanes


def count_neighbours(ball: Ball, source: Tree, target: Tree, step: int, run: Run) -> Array:
    counts = np.zeros(len(source.points), np.int64)

    def count(share: tuple[int, int]) -> None:
        _count(
            ball,
            source,
            target,
            share[0] * step,
            share[1] * step,
            step,
            counts,
            scratch_for(target),
        )

    size = len(counts) // step
    run.map(count, run.shares(-(-source.leaves // step), size), size)
    return counts


def list_neighbours(
    ball: Ball, source: Tree, target: Tree, counts: Array, pieces: tuple[Array, Array], run: Run
) -> Edges:
    start = np.concatenate(([0], np.cumsum(counts)))
    edges = Edges(start, np.empty(len(counts), np.int64), np.empty(start[-1], np.int32))

    def fill(share: tuple[int, int]) -> None:
        _fill(ball, source, target, *share, pieces, edges, scratch_for(target))

    run.map(fill, run.shares(source.leaves, start[-1] // WIDTH), start[-1] // WIDTH)
    return edges


@kernel
def _count(
    ball: Ball,
    source: Tree,
    target: Tree,
    first: int,
    stop: int,
    step: int,
    counts: Array,
    near: Array,
) -> None:
    for leaf in range(first, stop, step):
        for k in range(near_leaves(ball, source, slot_of(source, leaf), target, near)):
            used = used_lanes(target, near[k])
            for point in range(leaf * WIDTH, min((leaf + 1) * WIDTH, len(counts))):
                counts[point] += lanes.count(used & leaf_mask(ball, target, near[k], source, point))


@kernel
def _fill(
    ball: Ball,
    source: Tree,
    target: Tree,
    first: int,
    stop: int,
    pieces: tuple[Array, Array],
    edges: Edges,
    near: Array,
) -> None:
    own, theirs = pieces
    for leaf in range(first, stop):
        count = near_leaves(ball, source, slot_of(source, leaf), target, near)
        for point in range(leaf * WIDTH, min((leaf + 1) * WIDTH, len(own))):
            light, heavy = edges.start[point], edges.start[point + 1]
            for k in range(count):
                mask = used_lanes(target, near[k]) & leaf_mask(ball, target, near[k], source, point)
                while mask:
                    other, mask = near[k] * WIDTH + lanes.first(mask), mask & (mask - 1)
                    if theirs[other] == own[point]:
                        edges.head[light], light = other, light + 1
                    else:
                        heavy -= 1
                        edges.head[heavy] = other
            edges.heavy[point] = light
