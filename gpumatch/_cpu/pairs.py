"""The `Pairs` interface on the CPU."""

import math

import numpy as np

from .._core.geometry.metric import measure_pairs
from .._core.layout import EXEMPT, FREE, Array, Costs, Matching
from .._core.threads.run import Run


class CpuPairs:
    def __init__(self, run: Run) -> None:
        self.run = run

    def lengths(self, norm: int, a: Array, b: Array, mate_b: Array) -> Array:
        lengths = np.empty(len(b))

        def measure(first: int, stop: int) -> None:
            measure_pairs(norm, a, b[first:stop], mate_b[first:stop], lengths[first:stop])

        self.run.spread(measure, len(b), len(b) // 2)
        return lengths

    def restrict(self, costs: Costs, mate_b: Array, radius: float) -> Matching:
        mate_b = np.where(self._costs(costs, mate_b) > radius, FREE, mate_b)
        if costs.escape is not None:
            mate_b[costs.escape <= radius] = EXEMPT
        return Matching(self.invert(mate_b, len(costs.a)), mate_b)

    def tally(self, costs: Costs, mate_b: Array, spare: int) -> tuple[int, float]:
        free = max(int(np.count_nonzero(mate_b == FREE)) - spare, 0)
        return free, math.inf if free else float(self._costs(costs, mate_b).max())

    def total(self, values: Array) -> int:
        return int(np.count_nonzero(values) if values.dtype == bool else values.sum())

    def unmatched(self, size: int) -> Array:
        return np.full(size, FREE, np.int32)

    def invert(self, mates: Array, size: int) -> Array:
        other = self.unmatched(size + 2)  # FREE and EXEMPT index the two spare elements.

        def scatter(first: int, stop: int) -> None:
            other[mates[first:stop]] = np.arange(first, stop, dtype=np.int32)

        self.run.spread(scatter, len(mates), len(mates) // 8)
        return other[:size]

    def take(self, values: Array, index: Array) -> Array:
        taken = np.empty(len(index), values.dtype)

        def gather(first: int, stop: int) -> None:
            some, out = index[first:stop], taken[first:stop]
            np.copyto(values.take(some, None, out, "clip"), some, "unsafe", some < 0)

        self.run.spread(gather, len(index), len(index) // 8)
        return taken

    def positions(self, flags: Array) -> Array:
        return np.flatnonzero(flags)

    def sorted_pairs(self, mates: Array) -> tuple[Array, Array]:
        index = np.flatnonzero(mates >= 0)
        return index, mates[index].astype(index.dtype)

    def sample(self, points: Array, step: int) -> Array:
        return points.take(np.arange(0, len(points), step), axis=0)

    def centres(self, points: Array, group: int) -> Array:
        whole, dimension = len(points) // group, points.shape[1]
        centres = np.empty((-(-len(points) // group), dimension))
        runs = points[: whole * group].reshape(whole, group, dimension)
        for axis in range(dimension):  # Each term is divided first, so that no sum overflows.
            np.einsum("ij,j", runs[..., axis], np.full(group, 1 / group), out=centres[:whole, axis])
        centres[whole:] = points[-1]  # One of its points stands for a last, short group.
        return centres

    def ungroup(self, values: Array, group: int, size: int, others: int) -> Array:
        if values.dtype == bool:
            return np.repeat(values, group)[:size]
        mates = (values[:, None] * group + np.arange(group, dtype=np.int32)).ravel()[:size]
        mates[(mates < 0) | (mates >= others)] = FREE
        return mates

    def _costs(self, costs: Costs, mate_b: Array) -> Array:
        lengths = self.lengths(costs.norm, costs.a, costs.b, mate_b)
        return (
            lengths if costs.escape is None else np.where(mate_b == EXEMPT, costs.escape, lengths)
        )
