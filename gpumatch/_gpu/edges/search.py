"""Launches a search until the device says that it is over. See search.cuh."""

from collections.abc import Callable
from typing import NamedTuple

import cupy
import numpy as np

from ..._core.layout import Array, Labels, Matching
from ..._core.stalls import StallWatch, stalled
from ..._core.threads.run import Run
from ..launch import Turn, blocks_for, launch, packed

DONE, LAUNCHES, ACTIVE, DEEPEST, FREE_ON_B, FREE_FOUND, STEPS, BUCKET, STOP, TAIL = range(2, 12)
CROSSINGS = 18
TO_THE_END = -1
_LOOK = 128  # The host reads this many counts each time, which most often covers all the crossings.
_LARGEST_BATCH = 32  # The host looks after at most this many launches, so that Ctrl-C gets through.


class Search(NamedTuple):
    matching: Matching
    labels: Labels
    seen: Array
    queue: Array
    weight: Array | None
    later: Array | None
    stuck: int
    turn: Turn


def new_search(
    file: str,
    matching: Matching,
    labels: Labels,
    seen: int,
    stuck: int,
    weight: Array | None = None,
) -> Search:
    size, weighted = len(matching.mate_a), weight is not None
    counts = CROSSINGS + (2 * size + 4) * weighted
    # A step has only a fraction of the points.
    turn = Turn.new(f"{file}.search", size // 8, counts)
    queue, later = cupy.empty(size, np.int32), cupy.empty(size * weighted, np.int32)
    return Search(matching, labels, cupy.zeros(seen, np.uint32), queue, weight, later, stuck, turn)


class Pace:
    """Remembers how many launches a search takes, so that the host seldom looks twice."""

    def __init__(self, run: Run) -> None:
        self.run, self._batch = run, 6

    def search(
        self, file: str, edges: tuple[object, object], search: Search, active: Array | None = None
    ) -> Array:
        """Run one search, and return its counts. `active` gets the free points that it finds."""
        size = max(map(len, search.labels))
        launch("edges/search.start_search", size, search)
        go, batch = packed(f"{file}.search", search.turn.blocks, *edges, search), self._batch
        ending: list[Callable[[], None]] = []
        if active is not None:
            name = "edges/search.queue_active"
            ending = [packed(name, blocks_for(name, size), search, active)]
        watch, steps = StallWatch("a search on the GPU"), None
        while True:
            for step in [go] * batch + ending:
                step()
            if (counts := search.turn.counts[:_LOOK].get())[DONE]:
                self._batch = min(max(int(counts[LAUNCHES]) + 1, self._batch - 1), _LARGEST_BATCH)
                return counts
            self.run.report()
            if not 0 <= counts[STEPS] <= 4 * size + 8:  # A step finds a point, or ends a bucket.
                raise stalled("a search on the GPU")
            if counts[STEPS] == steps:  # The teams must then have got further within the step.
                watch.note(counts[STEPS : STEPS + 1], search.turn.paused.get())
            steps = counts[STEPS]
            batch = min(2 * batch, _LARGEST_BATCH)
