"""The pairs within a radius, found in the trees when they are needed and never listed."""

from collections.abc import Callable

from ..._core.layout import Array, Labels, Matching, Tree
from ..._core.metric import Ball
from ..._core.run import Run
from ..._jit.lanes import WIDTH
from ..launch import launch
from ..trees.tree import levels, subset
from .residual import Expand, GpuResidual


class TreeResidual(GpuResidual):
    def __init__(self, ball: Ball, a: Tree, b: Tree, run: Run) -> None:
        super().__init__(WIDTH * len(a.widths), WIDTH * len(b.widths), run)
        self._ball, self._trees = ball, (a, b)

    def unseen(self, flipped: bool) -> Array:
        return subset(self._trees[not flipped])

    def searcher(self, flipped: bool, unseen: Array, matching: Matching, labels: Labels) -> Expand:
        source, target = self._trees[flipped], self._trees[not flipped]
        given = self._ball, source, target, unseen, matching, labels
        return lambda frontier: launch(
            "push_relabel/tree_edges.search_trees", len(source.points), *given, frontier
        )

    def _pusher(self, matching: Matching, labels: Labels, queue: Array) -> Callable[[], None]:
        a, b = self._trees
        for first, stop in levels(a)[:-1]:
            launch(
                "push_relabel/tree_edges.summarise_labels",
                stop - first,
                a,
                labels.source,
                first,
                stop,
            )
        return lambda: launch(
            "push_relabel/tree_edges.push_trees",
            len(queue),
            self._ball,
            a,
            b,
            matching,
            labels,
            queue,
        )
