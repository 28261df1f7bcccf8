"""The graph of the pairs within a radius."""

import cupy
import numpy as np

from ..._core.backend import Backend, Balls, Weighted
from ..._core.geometry.metric import closed_ball
from ..._core.layout import FREE, Array, Tree, lifted
from ..._core.lazy import lazy_property
from ..._core.network import Pieces
from ..phases.hungarian import GpuWeighted
from ..transfer import in_one_copy
from ..trees.tree import Target, fitted_tree
from .search import Pace
from .tree_edges import LIST_BYTES, TreeResidual


class GpuBalls:
    def __init__(self, norm: int, a: Tree, b: Tree, most_bytes: float, host: Backend) -> None:
        self._norm, self._trees, self._host = norm, (a, b), host
        self._targets, self._pace = [Target.of(a), Target.of(b)], Pace(host.run)
        spare = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
        self._lists = min(most_bytes, spare / 2) / (LIST_BYTES * (len(a.points) + len(b.points)))
        self._pieces: Pieces | None = None
        self._lifted: list[Target] = []
        self._pieces_on_host: Pieces | None = None

    def graph(self, radius: float, former: Array) -> TreeResidual:
        return self._graph(radius, self._targets, self._lists >= 1)

    def weighted(self, radius: float, former: Array, pieces: Pieces) -> GpuWeighted:
        if pieces is not self._pieces:
            self._pieces, self._pieces_on_host = pieces, None
            self._lifted = [
                Target.of(lifted(cupy, tree, fitted_tree(piece[:, None] * pieces.apart)))
                for tree, piece in zip(self._trees, (pieces.a, pieces.b), strict=True)
            ]

        def on_host() -> Weighted:
            self._pieces_on_host = self._pieces_on_host or in_one_copy(pieces)
            unknown = np.full(len(pieces.b), FREE, np.int32)
            return self._balls_on_host.weighted(radius, unknown, self._pieces_on_host)

        inside = self._graph(radius, self._lifted, self._lists >= 1)
        return GpuWeighted(self._graph(radius, self._targets, self._lists >= 2), inside, on_host)

    def _graph(self, radius: float, sides: list[Target], listing: bool) -> TreeResidual:
        return TreeResidual(
            closed_ball(self._norm, radius), sides[0], sides[1], listing, self._pace
        )

    @lazy_property
    def _balls_on_host(self) -> Balls:
        """The host's graphs of these trees, with no lists, which cost more than the DFS gains."""
        a, b = in_one_copy(self._trees)
        return self._host.balls(self._norm, a, b, 0)
