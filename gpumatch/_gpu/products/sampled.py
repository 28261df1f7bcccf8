"""A sample of the edges, which the device finds and the host matches.

The sample has only a few edges for each point, so it is small beside the products that find it.
"""

import cupy

from ..._core.backend import Balls, Residual, Weighted
from ..._core.layout import Array, Matching
from ..._core.network import Pieces
from ..transfer import in_one_copy


class MirroredBalls:
    """The `Balls` interface for a matching on the device, given one whose graphs are the host's."""

    def __init__(self, sample: Balls) -> None:
        self._sample = sample

    def graph(self, radius: float, former: Array) -> Residual:
        return _MirroredResidual(self._sample.graph(radius, former))

    def weighted(self, radius: float, former: Array, pieces: Pieces) -> Weighted:
        return self._sample.weighted(radius, former, pieces)


class _MirroredResidual:
    """Grows a copy of the matching on the host, and sends it back when it is maximum."""

    def __init__(self, graph: Residual) -> None:
        self._graph = graph
        self._mirror: Matching | None = None

    def relabel(self, matching: Matching) -> int:
        mirror = self._mirror = self._mirror or in_one_copy(matching)
        active = self._graph.relabel(mirror)
        if not active:
            for mates, grown in zip(matching, mirror, strict=True):
                mates.set(grown)
        return active

    def push(self, matching: Matching) -> None:
        self._graph.push(self._mirror)

    def reachable(self, matching: Matching, side: str) -> Array:
        return cupy.asarray(self._graph.reachable(self._mirror, side))
