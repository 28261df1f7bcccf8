"""Push-relabel on the CPU, for any way of storing the edges.

A point of A is labelled with a lower bound on the number of pairs that an alternating path
from it to a free point of A must break. A point of B has the least label of its neighbours.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..._core.layout import FAR, FREE, Array, Labels, Matching
from ..._jit.compiler import Method, inline, kernel


def lowest_neighbour(edges: Any, label_a: Array, b: int, floor: int) -> tuple[int, int, int]:
    """A neighbour of b with the least label, or -1; a lower bound on the others'; the work done.

    No neighbour has a label below `floor`. The higher the bound, the fewer pushes are needed.
    """
    raise NotImplementedError


def set_label(edges: Any, label_a: Array, a: int, label: int) -> None:
    """Raise the label of a point of A."""
    raise NotImplementedError


lowest_neighbour_in = Method(lowest_neighbour)
set_label_in = Method(set_label)


@inline
def push(edges: Any, matching: Matching, labels: Labels, queue: Array, budget: int) -> int:
    """Let free points of B take their lowest neighbours, in turn, until the budget is spent.

    A point that loses its mate joins the queue, which therefore never grows. Returns how many
    are still in it.
    """
    (mate_a, mate_b), (label_a, label_b) = matching, labels
    waiting = len(queue)
    while waiting and budget > 0:
        kept = 0
        for turn in range(waiting):
            b = queue[turn]
            a, label, work = lowest_neighbour(edges, label_a, b, label_b[b])
            budget -= work
            if a < 0:
                continue
            evicted = mate_a[a]
            mate_a[a], mate_b[b], label_b[b] = b, a, label
            set_label(edges, label_a, a, min(label + 1, FAR))
            if evicted >= 0:
                mate_b[evicted], queue[kept] = FREE, evicted
                kept += 1
        waiting = kept
    return waiting


@kernel
def start_search(matching: Matching, labels: Labels, queue: Array) -> int:
    """Label the free points of the first side 0 and queue them; label all else FAR."""
    for k in range(len(labels.source)):
        labels.source[k] = FAR
    for k in range(len(labels.target)):
        labels.target[k] = FAR
    count = 0
    for point in range(len(matching.mate_a)):
        if matching.mate_a[point] == FREE:
            labels.source[point], queue[count] = 0, point
            count += 1
    return count


@inline
def discover(
    matching: Matching, labels: Labels, queue: Array, tail: int, point: int, level: int
) -> int:
    """A search has come to a point of the second side: go on to its mate. Returns the tail."""
    labels.target[point] = level
    mate = matching.mate_b[point]
    if mate < 0:
        return tail
    labels.source[mate], queue[tail] = level + 1, mate
    return tail + 1


class CpuResidual(ABC):
    """The `Residual` interface, given a breadth-first search and a way to push."""

    def __init__(self, size_a: int, size_b: int, spare: int = 0) -> None:
        self._labels = Labels(
            np.empty(size_a + spare, np.int32), np.empty(size_b + spare, np.int32)
        )
        self._active = np.empty(0, np.int32)
        self._exact = False
        self._finished = False  # pushes have matched, or ruled out, every free point

    @abstractmethod
    def _search(
        self, flipped: bool, matching: Matching, labels: Labels, queue: Array, tail: int
    ) -> None:
        """Label what alternating paths reach from queue[:tail], which is of A unless flipped."""

    @abstractmethod
    def _push(self, matching: Matching, labels: Labels, queue: Array) -> int:
        """Push for about as long as a search takes. Returns how many points are still active."""

    def relabel(self, matching: Matching) -> int:
        if self._finished:
            return 0
        free = np.flatnonzero(matching.mate_b == FREE).astype(np.int32)
        self._exact = len(free) > 0
        if self._exact:
            self._label(False, matching, self._labels)
        self._active = free[self._labels.target[free] < FAR]
        return len(self._active)

    def push(self, matching: Matching) -> None:
        self._exact = False
        self._finished = not self._push(matching, self._labels, self._active)

    def reachable(self, matching: Matching, side: str) -> Array:
        if side == "a":
            labels = self._labels
            if not self._exact:
                self._label(False, matching, labels)
        else:
            matching = matching.flipped()
            labels = Labels(np.empty_like(self._labels.target), np.empty_like(self._labels.source))
            self._label(True, matching, labels)
        return labels.source[: len(matching.mate_a)] < FAR

    def _label(self, flipped: bool, matching: Matching, labels: Labels) -> None:
        queue = np.empty(len(matching.mate_a), np.int32)
        self._search(flipped, matching, labels, queue, start_search(matching, labels, queue))
