"""A graph with weights 0 and 1: the Hungarian search on the device, and the DFS on the host."""

import functools
from collections.abc import Callable

import cupy
import numpy as np

from ..._core.backend import Weighted
from ..._core.layout import EXEMPT, FAR, Array, Labels, Matching
from ..._core.network import Duals
from ..launch import exhaust, launch
from ..push_relabel.residual import GpuResidual

_FREE_FOUND, _GOES_ON = 3, 4  # places in the frontier's counts; see hungarian.cu


class GpuWeighted:
    def __init__(
        self, whole: GpuResidual, inside: GpuResidual, on_host: Callable[[], Weighted]
    ) -> None:
        """`on_host` makes the same graph for the DFS. A probe with no phase never needs it."""
        self._whole, self.inside, self._on_host = whole, inside, functools.cache(on_host)
        self._pairs: tuple[Matching, Array] | None = None  # the host's copy, with their weights
        self._exhausted: Labels | None = None  # of a search that went to the end

    def hungarian_search(self, matching: Matching, weight: Array) -> Duals | None:
        whole = self._whole
        # A round goes on only through pairs of weight 0.
        light = Matching(matching.mate_a, cupy.where(weight, np.int32(EXEMPT), matching.mate_b))
        labels, frontier = whole.start_search(False, matching, _GOES_ON + 1)
        unseen, crossings = whole.unseen(False), [-1]
        spread, cross = (
            part.searcher(False, unseen, light, labels) for part in (self.inside, whole)
        )
        while True:
            frontier = exhaust(frontier, spread, whole.run.report).next()
            launch(
                "phases/hungarian.close_level",
                len(light.mate_a),
                matching,
                labels,
                crossings[-1],
                frontier,
            )
            counts = frontier.counts.get()
            if counts[_FREE_FOUND]:
                return self._duals(labels, np.array([*crossings, frontier.round]))
            if counts[_GOES_ON] != frontier.round:
                self._exhausted = labels
                return None
            cross(frontier := frontier.next())
            launch(
                "phases/hungarian.cross_pairs",
                len(weight),
                matching,
                weight,
                labels,
                crossings[-1],
                frontier,
            )
            crossings.append(frontier.round)

    def augment(self, matching: Matching, weight: Array, duals: Duals) -> tuple[int, bool]:
        if not self._pairs:
            self._pairs = Matching(matching.mate_a.get(), matching.mate_b.get()), weight.get()
        (mirror, weights), before = self._pairs, self._pairs[0].mate_b.copy()
        outcome = self._on_host().augment(mirror, weights, duals)
        b = np.flatnonzero(mirror.mate_b != before)
        pairs = np.concatenate((mirror.mate_b[b], b, weights[b]), dtype=np.int32)
        launch("phases/hungarian.augment", len(b), matching, weight, cupy.asarray(pairs))
        return outcome

    def reachable(self, matching: Matching, side: str) -> Array:
        if side == "a" and self._exhausted:
            return self._exhausted.source[: len(matching.mate_a)] < FAR
        return self._whole.reachable(matching, side)

    @staticmethod
    def _duals(labels: Labels, crossings: Array) -> Duals:
        return Duals(
            Labels(*np.split(cupy.concatenate(labels).get(), [len(labels.source)])), crossings
        )
