"""A graph with weights 0 and 1: delta-stepping on the device, and the DFS on the host."""

import functools
from collections.abc import Callable

import cupy
import numpy as np

from ..._core.backend import Weighted
from ..._core.layout import Array, Labels, Matching
from ..._core.network import Duals
from ..edges.search import BUCKET, CROSSINGS, FREE_FOUND, STEPS, TO_THE_END, new_search
from ..launch import launch
from ..push_relabel.residual import GpuResidual, reached
from ..transfer import in_one_copy


class GpuWeighted:
    def __init__(
        self, whole: GpuResidual, inside: GpuResidual, on_host: Callable[[], Weighted]
    ) -> None:
        """`on_host` makes the same graph for the DFS. A probe with no phase never needs it."""
        self._whole, self.inside, self._on_host = whole, inside, functools.cache(on_host)
        # This is the host's copy of the pairs, with their weights.
        self._pairs: tuple[Matching, Array] | None = None
        # These labels are from a search that went to the end.
        self._exhausted: Labels | None = None

    def delta_stepping(self, matching: Matching, weight: Array) -> Duals | None:
        whole = self._whole
        (light, seen), (heavy, _) = (part.search_edges(False) for part in (self.inside, whole))
        labels, both = whole.new_labels()
        search = new_search(whole.file, matching, labels, seen, TO_THE_END, weight)
        counts = whole.pace.search(whole.file, (light, heavy), search)
        if not counts[FREE_FOUND]:
            self._exhausted = labels
            return None
        if (stop := CROSSINGS + int(counts[BUCKET])) > len(counts):
            counts = search.turn.counts[:stop].get()
        crossings = np.array([-1, *counts[CROSSINGS:stop], counts[STEPS]], np.int64)
        return Duals(Labels(*np.split(both.get(), [len(labels.source)])), crossings)

    def augment(self, matching: Matching, weight: Array, duals: Duals) -> tuple[int, bool]:
        if not self._pairs:
            self._pairs = in_one_copy((matching, weight))
        assert self._pairs
        (mirror, weights), before = self._pairs, self._pairs[0].mate_b.copy()
        outcome = self._on_host().augment(mirror, weights, duals)
        b = np.flatnonzero(mirror.mate_b != before)
        pairs = np.concatenate((mirror.mate_b[b], b, weights[b]), dtype=np.int32)
        launch("phases/hungarian.augment", len(b), matching, weight, cupy.asarray(pairs))
        return outcome

    def reachable(self, matching: Matching, side: str) -> Array:
        if side == "a" and self._exhausted:
            return reached(self._exhausted, matching)
        return self._whole.reachable(matching, side)
