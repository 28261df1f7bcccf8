"""The `Pairs` interface on the device."""

import math

import cupy
import numpy as np

from .._core.layout import Array, Costs, Matching
from .launch import filled, launch, total


def take(values: Array, index: Array | None, step: int = 1) -> Array:
    """The rows that the index names, or with none every step-th."""
    size = -(-len(values) // step) if index is None else len(index)
    taken = cupy.empty((size, *values.shape[1:]), values.dtype)
    launch("pairs.take", size, values, index, step, taken.nbytes // max(size, 1), taken, size)
    return taken


class GpuPairs:
    def lengths(self, norm: int, a: Array, b: Array, mate_b: Array) -> Array:
        lengths, mate_b = cupy.empty(len(b)), cupy.ascontiguousarray(mate_b, np.int32)
        launch("pairs.measure_pairs", len(b), Costs(norm, a, b, None), mate_b, lengths)
        return lengths

    def restrict(self, costs: Costs, mate_b: Array, radius: float) -> Matching:
        matching = Matching(self.unmatched(len(costs.a)), cupy.empty_like(mate_b))
        launch("pairs.restrict_pairs", len(mate_b), costs, mate_b, float(radius), matching)
        return matching

    def tally(self, costs: Costs, mate_b: Array, spare: int) -> tuple[int, float]:
        totals = cupy.zeros(2, np.int64)
        launch("pairs.tally", len(mate_b), costs, mate_b, totals)
        found = totals.get()
        free = max(int(found[0]) - spare, 0)
        return free, math.inf if free else float(found.view(float)[1])

    def total(self, values: Array) -> int:
        return total(values)

    def unmatched(self, size: int) -> Array:
        return filled(size, np.int32, 0xFF)

    def invert(self, mates: Array, size: int) -> Array:
        other = self.unmatched(size)
        launch("pairs.invert", len(mates), mates, other)
        return other

    def take(self, values: Array, index: Array) -> Array:
        return take(values, index)

    def positions(self, flags: Array) -> Array:
        return _positions(len(flags), flags, None)

    def sorted_pairs(self, mates: Array) -> tuple[Array, Array]:
        index = _positions(len(mates), None, mates)
        others = cupy.empty_like(index)
        launch("pairs.read_mates", len(index), mates, index, others)
        return index, others

    def sample(self, points: Array, step: int) -> Array:
        return take(cupy.ascontiguousarray(points), None, step).get()

    def centres(self, points: Array, group: int) -> Array:
        means = cupy.empty((-(-len(points) // group), points.shape[1]))
        launch("pairs.centres", means.size, points, points.shape[1], group, means)
        return means

    def ungroup(self, values: Array, group: int, size: int, others: int) -> Array:
        each = cupy.empty(size, values.dtype)
        if values.dtype == bool:
            launch("pairs.ungroup_flags", size, values, group, each)
        else:
            launch("pairs.ungroup_mates", size, values, group, others, each)
        return each


def _positions(size: int, flags: Array | None, mates: Array | None) -> Array:
    keys, count = cupy.empty(size, np.int64), cupy.zeros(1, np.int32)
    launch("pairs.position_keys", size, flags, mates, keys, count)
    if 0 < (found := int(count.get()[0])) < size:
        keys.sort()
    return keys[:found]
