"""Push-relabel on the device. The host only launches rounds and reads a count now and then."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import cupy
import numpy as np

from ..._core.layout import FAR, FREE, Array, Labels, Matching
from ..._core.run import Run
from ..launch import Frontier, exhaust, launch

Expand = Callable[[Frontier], None]


class GpuResidual(ABC):
    """The `Residual` interface, given a round of the search and a round of pushes."""

    def __init__(self, size_a: int, size_b: int, run: Run) -> None:
        self._sizes, self.run = (size_a, size_b), run
        self._active = cupy.empty(0, np.int32)
        self._labels: Labels | None = None  # while they are exact
        self._depth = 0

    @abstractmethod
    def unseen(self, flipped: bool) -> Array:
        """All the points that a search from A, or if flipped from B, can find."""

    @abstractmethod
    def searcher(
        self, flipped: bool, unseen: Array, matching: Matching, labels: Labels
    ) -> Expand: ...

    @abstractmethod
    def _pusher(self, matching: Matching, labels: Labels, queue: Array) -> Callable[[], None]: ...

    def relabel(self, matching: Matching) -> int:
        if not (matching.mate_b == FREE).any():
            return 0
        self._labels = self._label(False, matching)
        queue, totals = cupy.empty(len(matching.mate_b), np.int32), cupy.zeros(2, np.int32)
        launch(
            "push_relabel/residual.queue_active", len(queue), matching, self._labels, queue, totals
        )
        count, self._depth = totals.tolist()
        self._active = queue[:count]
        return count

    def push(self, matching: Matching) -> None:
        assert self._labels is not None
        push_round, self._labels = self._pusher(matching, self._labels, self._active), None
        for _ in range(self._depth // 2 + 4):  # time enough to walk the longest path twice
            push_round()
        launch("push_relabel/residual.drop_old_mates", len(matching.mate_b), matching)
        launch("push_relabel/residual.copy_new_mates", len(matching.mate_a), matching)

    def reachable(self, matching: Matching, side: str) -> Array:
        if side == "b":
            return self._label(True, matching.flipped()).source[: len(matching.mate_b)] < FAR
        labels = self._labels or self._label(False, matching)
        return labels.source[: len(matching.mate_a)] < FAR

    def start_search(
        self, flipped: bool, matching: Matching, counts: int = 3
    ) -> tuple[Labels, Frontier]:
        sizes = self._sizes[::-1] if flipped else self._sizes
        labels = Labels(*(cupy.empty(size, np.int32) for size in sizes))
        frontier = Frontier.new(len(matching.mate_a), counts)
        launch("push_relabel/residual.start_search", max(sizes), matching, labels, frontier)
        return labels, frontier

    def _label(self, flipped: bool, matching: Matching) -> Labels:
        labels, frontier = self.start_search(flipped, matching)
        exhaust(
            frontier,
            self.searcher(flipped, self.unseen(flipped), matching, labels),
            self.run.report,
        )
        return labels
