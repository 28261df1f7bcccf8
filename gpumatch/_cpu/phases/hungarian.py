"""A graph with weights 0 and 1, and the two stages of a phase on it."""

from ..._core.layout import FAR, Array, Matching
from ..._core.network import Duals
from ..edges.search import crossings_made, new_search, run_search
from ..push_relabel.residual import CpuResidual
from .dfs import augment_along_admissible_paths


class CpuWeighted:
    def __init__(
        self, whole: CpuResidual, inside: CpuResidual, between: CpuResidual, piece: Array
    ) -> None:
        """`between` has at least the edges of weight 1, and `piece` is that of each point of A."""
        self._whole, self._parts, self._piece = whole, (inside, between), piece
        self.inside, self._run = inside, whole.run
        # If the last search went to the end, what it reached is a Hall set.
        self._exhausted = False

    def delta_stepping(self, matching: Matching, weight: Array) -> Duals | None:
        whole, members = self._whole, self._whole.members()
        light, heavy = (part.search_edges(False, members) for part in self._parts)
        search = new_search(matching, whole.labels, whole.unseen(False), members, weight)
        run_search(light, heavy, search, FAR, self._run)
        crossings = crossings_made(search)
        self._exhausted = crossings is None
        return None if crossings is None else Duals(whole.labels, crossings)

    def augment(self, matching: Matching, weight: Array, duals: Duals) -> tuple[int, bool]:
        light, heavy = (part.push_edges(duals.labels) for part in self._parts)
        return augment_along_admissible_paths(
            (light, heavy), matching, weight, duals, self._piece, self._whole.near, self._run
        )

    def reachable(self, matching: Matching, side: str) -> Array:
        if side == "a" and self._exhausted:
            return self._whole.labels.source[: len(matching.mate_a)] < FAR
        return self._whole.reachable(matching, side)
