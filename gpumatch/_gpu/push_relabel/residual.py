"""Push-relabel on the device. The host looks once for each relabel."""

import math
from abc import ABC, abstractmethod
from typing import Any

import cupy
import numpy as np

from ..._core.layout import Array, Labels, Matching
from ..._core.stalls import stalled
from ..edges.search import (
    ACTIVE,
    DEEPEST,
    FREE_ON_B,
    STOP,
    TAIL,
    TO_THE_END,
    Pace,
    Search,
    new_search,
)
from ..launch import Turn, launch, packed

# Under exact labels, nearly every turn of pushes matches another point. So many in a row that match
# none can only come from a fault.
_MOST_IDLE_TURNS = 100


class GpuResidual(ABC):
    """The `Residual` interface, given a file of kernels and the edges as they take them."""

    file: str

    def __init__(self, sizes: tuple[int, int], pace: Pace) -> None:
        """`sizes` are those of the labels."""
        self._sizes, self.pace = sizes, pace
        self._active = cupy.empty(0, np.int32)
        self._labels: Labels | None = None
        self._exact = False  # The last search went to the end, and nothing has been pushed since.
        self._depth = self._stuck = 0
        self._fewest_free, self._idle_turns = math.inf, 0

    @abstractmethod
    def search_edges(self, flipped: bool) -> tuple[Any, int]:
        """The edges from A, or if flipped from B, for one search; and how many marks it makes."""

    @abstractmethod
    def push_edges(self, labels: Labels) -> tuple[Any, int]:
        """The edges from B, for pushes under these labels; and the most work that a push can be."""

    def relabel(self, matching: Matching) -> int:
        active = cupy.empty(len(matching.mate_b), np.int32)
        search, counts = self._search(False, matching, self._stuck, active)
        found, self._depth = int(counts[ACTIVE]), int(counts[DEEPEST])
        self._labels, self._exact = search.labels, counts[STOP] == counts[TAIL]
        self._active, self._stuck = active[:found], int(counts[FREE_ON_B]) - found
        self._idle_turns = 0 if counts[FREE_ON_B] < self._fewest_free else self._idle_turns + 1
        self._fewest_free = min(self._fewest_free, counts[FREE_ON_B]) if found else math.inf
        if found and self._idle_turns > _MOST_IDLE_TURNS:
            raise stalled("push-relabel on the GPU")
        return found

    def push(self, matching: Matching) -> None:
        assert self._labels is not None
        (edges, work), size, self._exact = self.push_edges(self._labels), len(self._active), False
        attempts = 2 * self._depth + 16  # This allows for the longest path, and for a detour.
        turn = Turn.new(name := f"{self.file}.push_along", size)
        pushes = matching, self._labels, self._active, attempts, turn
        go = packed(name, turn.blocks, edges, pushes)
        turn.finish(go, size, attempts * (work + 1), self.pace.run)

    def reachable(self, matching: Matching, side: str) -> Array:
        matching, labels = matching.flipped() if side == "b" else matching, self._labels
        if side == "b" or not self._exact or not labels:
            labels = self._search(side == "b", matching, TO_THE_END)[0].labels
        return reached(labels, matching)

    def new_labels(self, flipped: bool = False) -> tuple[Labels, Array]:
        """New labels, and the one array that holds both, so that a single copy reaches the host."""
        both, split = cupy.empty(sum(self._sizes), np.int32), self._sizes[flipped]
        return Labels(both[:split], both[split:]), both

    def _search(
        self, flipped: bool, matching: Matching, stuck: int, active: Array | None = None
    ) -> tuple[Search, Array]:
        edges, seen = self.search_edges(flipped)
        search = new_search(self.file, matching, self.new_labels(flipped)[0], seen, stuck)
        return search, self.pace.search(self.file, (edges, edges), search, active)


def reached(labels: Labels, matching: Matching) -> Array:
    flags = cupy.empty(len(matching.mate_a), bool)
    launch("edges/search.flag_reached", len(flags), labels.source, flags)
    return flags
