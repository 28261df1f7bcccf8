"""Counts, then lists, the pairs of two trees that lie within a ball: the compact edges."""

import cupy
import numpy as np

from ..._core.geometry.metric import Ball
from ..._core.layout import Array, Tree
from ..._core.network import Edges
from ..._core.threads.run import Run
from ..._jit.lanes import WIDTH
from ..launch import launch, launch_teams
from ..trees.tree import Target


def count_neighbours(ball: Ball, source: Tree, target: Tree, step: int, run: Run) -> Array:
    counts, into = cupy.zeros(len(source.points), np.int64), Target.of(target)
    items = WIDTH * -(-source.leaves // step)
    given = ball, source, into, step, items, counts
    launch_teams("phases/compact_edges.count_neighbours", items, into.most_work, run, *given)
    return counts


def list_neighbours(
    ball: Ball, source: Tree, target: Tree, counts: Array, pieces: tuple[Array, Array], run: Run
) -> Edges:
    start, into = (
        cupy.concatenate((cupy.zeros(1, np.int64), cupy.cumsum(counts))),
        Target.of(target),
    )
    edges = Edges(start, cupy.empty(len(counts), np.int64), cupy.empty(int(start[-1]), np.int32))
    given = ball, source, into, *pieces, edges
    launch_teams("phases/compact_edges.list_neighbours", len(counts), into.most_work, run, *given)
    return edges


def transpose(edges: Edges, columns: int) -> Edges:
    keys = cupy.empty(len(edges.head), np.int64)
    launch("phases/compact_edges.transposed_keys", len(keys), edges, keys)
    keys.sort()
    marks = cupy.arange(2 * columns + 1, dtype=np.int64) << 32
    bounds = cupy.searchsorted(keys, marks) if len(keys) else cupy.zeros_like(marks)
    return Edges(bounds[::2].copy(), bounds[1::2].copy(), keys.astype(np.int32))
