"""The graph of the pairs within a radius, in whichever form is the quicker."""

import math

import numpy as np

from ..._core.geometry.metric import Ball, closed_ball
from ..._core.layout import Array, Tree
from ..._core.lazy import lazy_property
from ..._core.network import Pieces
from ..._core.threads.run import Run
from ..phases.hungarian import CpuWeighted
from ..phases.pieces import lifted_walker, part_leaves
from ..push_relabel.residual import CpuResidual
from .leaf_edges import LeafResidual
from .leaf_lists import Allowance, LeafEdges, allowance_for, list_leaves, mask_again
from .tree_edges import TreeResidual, Walker

# The lists reach the radius times the first of these factors that keeps them short. Between sets
# that lie apart, a little more reach brings in many times the pairs.
_REACHES = (1.04, 1.004, 1.0004)
_LOOSEST = 1.25  # Lists are made again if they reach beyond this factor times the radius.


class CpuBalls:
    """The `Balls` interface on the CPU. It keeps the lists and trees that probes can share."""

    def __init__(self, norm: int, a: Tree, b: Tree, most_bytes: float, run: Run) -> None:
        self._norm, self._trees, self._most_bytes, self._run = norm, (a, b), most_bytes, run
        self._lists: tuple[LeafEdges, LeafEdges] | None = None
        self._radius = -1.0  # The lists' masks hold the pairs within this radius.
        self._reach = -1.0  # The lists name every leaf within this distance.
        self._too_long = math.inf  # From this radius on, the lists have proved too long.
        self._near = np.linspace(0, len(a.points), len(b.points), False, dtype=np.int32)
        self._lifted: tuple[Pieces, list[Walker]] | None = None

    def graph(self, radius: float, former: Array) -> CpuResidual:
        np.copyto(self._near, former, where=former >= 0)
        if radius != self._radius:
            self._list(radius)
        if self._lists:
            return self._on_leaves(self._lists)
        return self._on_trees(radius, self._walkers)

    def weighted(self, radius: float, former: Array, pieces: Pieces) -> CpuWeighted:
        whole = self.graph(radius, former)
        if self._lists:
            inside, between = map(self._on_leaves, part_leaves(*self._lists, pieces, self._run))
            return CpuWeighted(whole, inside, between, pieces.a)
        if not self._lifted or self._lifted[0] is not pieces:
            self._lifted = None  # The old walkers are freed first, to halve the peak memory.
            sides = zip(self._trees, (pieces.a, pieces.b), strict=True)
            self._lifted = (
                pieces,
                self._run.map(
                    lambda side: lifted_walker(*side, pieces.apart), sides, len(pieces.a)
                ),
            )
        return CpuWeighted(whole, self._on_trees(radius, self._lifted[1]), whole, pieces.a)

    def _list(self, radius: float) -> None:
        (a, b), ball = self._trees, closed_ball(self._norm, radius)
        self._radius = radius
        if self._lists and radius <= self._reach <= _LOOSEST * radius:
            mask_again(ball, a, b, self._lists[0], self._run)
            mask_again(ball, b, a, self._lists[1], self._run)
            return
        self._lists = None
        if radius < self._too_long and (plan := self._farthest_reach(radius, ball)):
            self._reach, reach, allowance = plan
            self._lists = list_leaves(ball, reach, a, b, allowance, self._run)
        if not self._lists:
            self._too_long = min(self._too_long, radius)

    def _farthest_reach(self, radius: float, ball: Ball) -> tuple[float, Ball, Allowance] | None:
        def plan(factor: float) -> tuple[float, Ball, Allowance] | None:
            reach = closed_ball(self._norm, factor * radius)
            allowance = allowance_for(reach, *self._trees, self._most_bytes)
            return (
                (factor * radius, reach, allowance)
                if allowance and reach.scale == ball.scale
                else None
            )

        if usual := plan(_REACHES[0]):
            return usual
        least = plan(1.0)
        return least and next(filter(None, map(plan, _REACHES[1:])), least)

    @lazy_property
    def _walkers(self) -> list[Walker]:
        return self._run.map(Walker, self._trees, len(self._near) // 4)

    def _on_leaves(self, lists: tuple[LeafEdges, LeafEdges]) -> CpuResidual:
        return LeafResidual(lists, *self._trees, self._near, self._run)

    def _on_trees(self, radius: float, walkers: list[Walker]) -> CpuResidual:
        a, b = walkers
        return TreeResidual(closed_ball(self._norm, radius), a, b, self._near, self._run)
