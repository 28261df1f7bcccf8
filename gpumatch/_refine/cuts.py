"""Pairs two sets by cutting both at the same ranks, again and again.

This is the binary space partition of Genest, Bonneel, Nivoliers and Coeurjolly (BSP-OT, 2025). Its
pairs are longer than they need be, but they have no swirls. A *swirl* is a long cycle in which
every point has taken its neighbour's partner, and no exchange within a small group can undo one.

All the cells of a level are cut by one sort of each set. A point's key is made of its cell, its
coordinate on the axis of that cell's cut, and its index.
"""

import functools
from typing import Any

import numpy as np

from .._core.backend import Backend
from .._core.layout import Array

_LEAF = 8  # The last cells have at most this many pairs.
# From this many cells on, each sort serves to halve the cells twice. That saves sorts, but thin
# slabs make longer pairs, and exchanges could not mend those of the first few cuts.
_MANY_CELLS = 32
# The widest axis of a cell is judged from a sample of each set. These are its least and greatest
# sizes, and between them it has about the third number of points for all the cells together.
_LEAST_SAMPLE, _MOST_SAMPLE, _ALL_SAMPLES = 8, 128, 2048
_PRECISION = 23  # The sketch has about this many bits.


def pair_by_cuts(
    backend: Backend, sketch: Array, labels: Array | None, points: list[Array]
) -> tuple[Array, Array]:
    """Give each point of the first list one of the second, and return the ends of those pairs.

    The points are indices into the sketch. In each label, the second list must have at least as
    many as the first.
    """
    xp, size, pairs = backend.xp, sketch.shape[1], len(points[0])
    points, starts = _first_cells(xp, labels, points)
    largest = pairs if labels is None else int(xp.diff(starts[0]).max())
    most_cells, index_bits = starts.shape[1] * (largest // _LEAF + 1), size.bit_length()
    bits = min(62 - index_bits - most_cells.bit_length(), _PRECISION)
    table = ((sketch * (2**bits - 1)).astype(np.int64) << index_bits | xp.arange(size)).ravel()

    def sort(rows: Array, sizes: Array, side: int) -> Array:
        cell = xp.arange(len(rows)).repeat(sizes[side])
        keys = table.take(rows.take(cell) + points[side])
        keys |= cell << bits + index_bits
        keys.sort()
        points[side] = keys & (1 << index_bits) - 1
        return keys

    while largest > _LEAF:
        backend.run.report()
        rows = _widest_axes(xp, sketch, points, starts) * size
        keys = backend.run.map(functools.partial(sort, rows, xp.diff(starts)), (0, 1), 2 * pairs)
        for _ in range(2 if len(rows) >= _MANY_CELLS and largest > 2 * _LEAF else 1):
            starts, largest = _halved(keys, starts), (largest + 1) // 2
    sizes = xp.diff(starts)
    cell = xp.arange(sizes.shape[1]).repeat(sizes[0])
    ranks = (xp.arange(pairs) - starts[0][cell]) * sizes[1][cell] // sizes[0][cell]
    return points[0], points[1][starts[1][cell] + ranks]


def _first_cells(xp: Any, labels: Array | None, points: list[Array]) -> tuple[list[Array], Array]:
    """The points in the order of their labels, and where each label starts in both lists."""
    if labels is None:
        return points, xp.asarray([[0, len(side)] for side in points])
    points = [side[labels[side].argsort(kind="stable")] for side in points]
    every = xp.arange(int(labels.max()) + 2)
    return points, xp.stack([labels[side].searchsorted(every) for side in points])


def _widest_axes(xp: Any, sketch: Array, points: list[Array], starts: Array) -> Array:
    count = min(max(_ALL_SAMPLES // starts.shape[1], _LEAST_SAMPLE), _MOST_SAMPLE)
    steps, widths = xp.arange(1, 2 * count, 2)[:, None], []
    for side, first in zip(points, starts, strict=True):
        some = side.take((first[:-1] + xp.diff(first) * steps // (2 * count)) % len(side))
        sample = sketch.take(some, axis=1)
        widths.append(sample.max(axis=1) - sample.min(axis=1))
    return (widths[0] + widths[1]).argmax(axis=0)


def _halved(keys: list[Array], starts: Array) -> Array:
    """Cut each cell at the median of its first set.

    The second set is cut at the same coordinate, or as near it as leaves both halves enough points.
    """
    (low, other_low), (high, other_high) = starts[:, :-1], starts[:, 1:]
    middle = (low + high) // 2
    other = keys[1].searchsorted(keys[0].take(middle % len(keys[0])))
    halved = starts.repeat(2, axis=1)[:, 1:]
    halved[0, 1::2] = middle
    halved[1, 1::2] = other.clip(other_low + middle - low, other_high - (high - middle))
    return halved
