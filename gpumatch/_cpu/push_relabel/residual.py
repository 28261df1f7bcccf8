"""Push-relabel on the CPU, for any way of storing the edges.

A point of A is labelled with a lower bound on the number of pairs that an alternating path
from it to a free point of A must break. A point of B has the least label of its neighbours.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.layout import FAR, FREE, Array, Labels, Matching
from ..._core.threads.run import Run
from ..edges.search import new_search, run_search
from .pushes import Regions, one_region, push


class CpuResidual(ABC):
    """The `Residual` interface, given the edges in the forms that searches and pushes take."""

    def __init__(
        self,
        sizes: tuple[int, int],
        run: Run,
        near: Array | None = None,
        regions: Regions | None = None,
    ) -> None:
        """`sizes` are those of the labels. Only edges with regions can be shared by threads."""
        self.run, self._sizes, self._regions = run, sizes, regions or one_region()
        self.near = np.zeros(sizes[1], np.int32) if near is None else near
        self._members = run.threads(sum(self._sizes)) if regions else 1
        self._labels_and_copy = np.empty(sizes[0] * (2 if self._regions.stale else 1), np.int32)
        self.labels = Labels(self._labels_and_copy[: sizes[0]], np.empty(sizes[1], np.int32))
        self.active = np.empty(0, np.int32)
        self._stuck = 0  # So many free points of B are known to have no augmenting path.
        self._complete = False  # The last search went to the end, so FAR means out of reach.
        self._exact = False  # That is so, and nothing has been pushed since.
        self._finished = False  # The pushes have matched, or ruled out, every free point.

    @abstractmethod
    def search_edges(self, flipped: bool, members: int) -> Any:
        """The edges from A, or if flipped from B, ready for one search."""

    @abstractmethod
    def unseen(self, flipped: bool) -> Array:
        """All the points that a search from A, or if flipped from B, can find."""

    @abstractmethod
    def push_edges(self, labels: Labels) -> Any:
        """The edges from B, ready for `lowest_neighbour` under these labels."""

    @abstractmethod
    def budget(self) -> int:
        """The work for one turn of pushes."""

    def members(self) -> int:
        return min(self._members, self.run.threads(sum(self._sizes)))

    def relabel(self, matching: Matching) -> int:
        free = np.flatnonzero(matching.mate_b == FREE).astype(np.int32)
        if self._finished or len(free) == self._stuck:
            return 0
        self._complete = self._exact = self._label(
            False, matching, self.labels, len(free) - self._stuck
        )
        self.active = free[self.labels.target[free] < FAR]
        self._stuck = len(free) - len(self.active)
        return len(self.active)

    def push(self, matching: Matching) -> None:
        self.take_turn(push, matching, self.active, self.budget())

    def reachable(self, matching: Matching, side: str) -> Array:
        labels = self.labels
        if side == "b":
            matching, labels = matching.flipped(), Labels(*map(np.empty_like, labels[::-1]))
        if side == "b" or not self._exact:
            self._label(side == "b", matching, labels, FAR)
        return labels.source[: len(matching.mate_a)] < FAR

    def take_turn(
        self, pushes: Callable[..., int], matching: Any, active: Array, budget: int
    ) -> None:
        edges, labels = (
            self.push_edges(self.labels),
            Labels(self._labels_and_copy, self.labels.target),
        )
        waiting = pushes(
            edges, self._regions, matching, labels, self.near, active, budget, self.run
        )
        self._exact, self._finished = False, self._complete and not waiting

    def _label(self, flipped: bool, matching: Matching, labels: Labels, wanted: int) -> bool:
        members = self.members()
        edges = self.search_edges(flipped, members)
        search = new_search(matching, labels, self.unseen(flipped), members)
        return run_search(edges, edges, search, wanted, self.run)
