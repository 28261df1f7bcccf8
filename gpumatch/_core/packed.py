"""Many small sets laid end to end, so that one compiled call can go through them all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._jit.compiler import inline
from .layout import Doubles, Integers

_NO_MASSES = np.empty(0)


class Packed(NamedTuple):
    """Kernels are handed it as a plain tuple, whose type Numba finds far more quickly."""

    points: Doubles
    masses: Doubles
    # Each set has a row here: where its points start and stop, and where its masses do. A set
    # whose points weigh the same has no masses. Several rows may name the same points.
    spans: Integers
    longest: int  # No set has more points than this.

    def take(self, index: Integers) -> "Packed":
        return self._replace(spans=self.spans[index])


def pack(sets: Sequence[Doubles], masses: Sequence[Doubles | None] = (None,)) -> Packed:
    """Pack sets of one dimension. A single set, or a single array of masses, serves every row."""
    if len(sets) == len(masses) == 1:  # A tiny call would feel the cost of the general way.
        size, given = len(sets[0]), _NO_MASSES if masses[0] is None else masses[0]
        return Packed(sets[0], given, np.array([[0, size, 0, len(given)]]), size)
    weights = [_NO_MASSES if x is None else x for x in masses]
    spans = np.empty((max(len(sets), len(masses)), 4), np.int64)
    for column, arrays in ((0, sets), (2, weights)):
        sizes = np.fromiter(map(len, arrays), np.int64, len(arrays))
        spans[:, column + 1] = sizes.cumsum()
        spans[:, column] = spans[:, column + 1] - sizes
    points, longest = np.concatenate(sets, dtype=float), int((spans[:, 1] - spans[:, 0]).max())
    return Packed(
        np.ascontiguousarray(points), np.concatenate(weights, dtype=float), spans, longest
    )


@inline
def set_at(packed: Packed, k: int) -> tuple[Doubles, Doubles]:
    """The points and the masses of one set."""
    span = packed.spans[k]
    return packed.points[span[0] : span[1]], packed.masses[span[2] : span[3]]
