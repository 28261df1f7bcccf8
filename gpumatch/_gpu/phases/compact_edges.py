"""Counts, then lists, the pairs of two trees that lie within a ball: the compact edges."""

import cupy
import numpy as np

from ..._core.layout import Array, Tree
from ..._core.metric import Ball
from ..._core.network import Edges
from ..launch import launch
from ..trees.tree import subset


def count_neighbours(ball: Ball, source: Tree, target: Tree, step: int) -> Array:
    counts = cupy.empty(len(source.points), np.int64)
    launch(
        "phases/compact_edges.count_neighbours",
        len(counts),
        ball,
        source,
        target,
        subset(target),
        step,
        counts,
    )
    return counts


def list_neighbours(
    ball: Ball, source: Tree, target: Tree, counts: Array, pieces: tuple[Array, Array]
) -> Edges:
    start = cupy.concatenate((cupy.zeros(1, np.int64), cupy.cumsum(counts)))
    edges = Edges(start, cupy.empty(len(counts), np.int64), cupy.empty(int(start[-1]), np.int32))
    launch(
        "phases/compact_edges.list_neighbours",
        len(counts),
        ball,
        source,
        target,
        subset(target),
        *pieces,
        edges,
    )
    return edges


def transpose(edges: Edges, columns: int) -> Edges:
    keys = cupy.empty(len(edges.head), np.int64)
    launch("phases/compact_edges.transposed_keys", len(edges.heavy), edges, keys)
    keys.sort()
    marks = cupy.arange(2 * columns + 1, dtype=np.int64) << 32
    bounds = cupy.searchsorted(keys, marks) if len(keys) else cupy.zeros_like(marks)
    return Edges(bounds[::2].copy(), bounds[1::2].copy(), keys.astype(np.int32))
