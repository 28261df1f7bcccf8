"""The graph of the pairs within a radius, found in the trees."""

import functools

import cupy
import numpy as np

from .._core.arrays import moved, to_host
from .._core.backend import Backend, Balls, Weighted
from .._core.layout import FREE, Array, Tree, lifted
from .._core.metric import closed_ball
from .._core.network import Pieces
from .phases.hungarian import GpuWeighted
from .push_relabel.tree_edges import TreeResidual
from .trees.tree import fitted_tree


class GpuBalls:
    def __init__(self, norm: int, a: Tree, b: Tree, host: Backend) -> None:
        self._norm, self._trees, self._host = norm, (a, b), host
        self._pieces: Pieces | None = None
        self._lifted: list[Tree] = []
        self._pieces_on_host: Pieces | None = None

    def graph(self, radius: float, former: Array) -> TreeResidual:
        return TreeResidual(closed_ball(self._norm, radius), *self._trees, self._host.run)

    def weighted(self, radius: float, former: Array, pieces: Pieces) -> GpuWeighted:
        if pieces is not self._pieces:
            self._pieces, self._pieces_on_host = pieces, None
            self._lifted = [
                lifted(cupy, tree, fitted_tree(piece[:, None] * pieces.apart))
                for tree, piece in zip(self._trees, (pieces.a, pieces.b), strict=True)
            ]

        def on_host() -> Weighted:
            self._pieces_on_host = self._pieces_on_host or moved(pieces, to_host)
            unknown = np.full(len(pieces.b), FREE, np.int32)
            return self._balls_on_host.weighted(radius, unknown, self._pieces_on_host)

        a, b = self._lifted
        inside = TreeResidual(closed_ball(self._norm, radius), a, b, self._host.run)
        return GpuWeighted(self.graph(radius, former), inside, on_host)

    @functools.cached_property
    def _balls_on_host(self) -> Balls:
        """With no lists, which would cost more than the DFS that they serve."""
        a, b = (moved(tree._replace(exact=None), to_host) for tree in self._trees)
        a, b = (tree._replace(exact=tree.corners) for tree in (a, b))
        return self._host.balls(self._norm, a, b, 0)
