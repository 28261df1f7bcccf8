"""Orders points along Z curves that are turned, stretched and shifted at random.

Points that are close in such an order are close in space, and each new curve parts different ones.
An order is one sort. A point's key is made of its label, the bits of its coordinates in turn, and
its index.
"""

import functools
import operator

import numpy as np

from .._core.backend import Backend
from .._core.layout import Array, Doubles
from .._core.threads import blas

_MOST_AXES = 6  # In more dimensions, each curve runs through a random subspace of this many.
_MOST_BITS = 16  # A coordinate is rounded to at most this many bits.
_STRETCH = 2.0  # Cells are up to this many times as long as wide. Thin groups find longer cycles.
_SHIFT = 1 / 3  # The points are shifted by up to this share of the curve's width.


class Curves:
    def __init__(self, backend: Backend, sketch: Array, labels: Array | None) -> None:
        """`labels` has a number from 0 for each point of the sketch."""
        self.rng = np.random.default_rng(0)  # Every run gives the same pairs.
        self._backend, self.sketch, self.labels = backend, sketch, labels
        self._axes, self._index_bits = min(len(sketch), _MOST_AXES), sketch.shape[1].bit_length()
        room = 63 - self._index_bits - (0 if labels is None else int(labels.max()).bit_length())
        self._bits = min(room // self._axes, _MOST_BITS, self._index_bits + 2)
        # This table spreads the bits of a coordinate apart, to leave room for those of the others.
        self._spread = backend.xp.zeros(1, np.int64)
        for bit in range(self._bits):
            high = 1 << bit * self._axes + self._index_bits
            self._spread = backend.xp.concatenate((self._spread, self._spread | high))

    def order(self, *ends: Array) -> Array:
        """An order of some points of the sketch, or of the midpoints between two lists of them."""
        backend, (turn, offsets) = self._backend, self._new_frame()
        keys, weights = backend.xp.arange(len(ends[0])), (turn / len(ends)).T.tolist()

        def add_keys(first: int, stop: int) -> None:
            own, some = keys[first:stop], [side[first:stop] for side in ends]
            sums = functools.reduce(operator.add, (self.sketch.take(x, axis=1) for x in some))
            for axis, along in enumerate(offsets.tolist()):
                for weight, row in zip(weights[axis], sums, strict=True):
                    along = along + weight * row
                own += self._spread.take(along.astype(np.int64)) << axis
            if self.labels is not None:
                own += self.labels.take(some[0]) << self._index_bits + self._bits * self._axes

        # A size of 0 keeps the keys in one piece, which suits a GPU.
        backend.run.spread(add_keys, len(keys), len(keys) if backend.xp is np else 0)
        keys.sort()
        return keys & (1 << self._index_bits) - 1

    def _new_frame(self) -> tuple[Doubles, Doubles]:
        """A matrix and an offset that take the sketch to coordinates of so many bits."""
        with blas.serial():
            turn = np.linalg.qr(self.rng.normal(size=(len(self.sketch), self._axes)))[0]
        turn /= _STRETCH ** self.rng.random(self._axes)
        turn *= (1 - _SHIFT) / abs(turn).sum(axis=0).max()
        offsets = _SHIFT * self.rng.random(self._axes) - turn.clip(max=0).sum(axis=0)
        return turn * (2**self._bits - 1), offsets * (2**self._bits - 1)
