"""A graph of which only a sample of the edges is listed, so that memory is O(n).

A maximum matching of the sample leaves a Hall set. If no edge at all joins that set to the points
beyond its listed neighbours, the matching is maximum in the whole graph. Otherwise some of those
edges join the sample, and the matching grows on.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.backend import Balls, Residual, Weighted
from ..._core.layout import Array
from ..._core.network import Edges, Pieces
from ..._core.threads.run import Run
from ..._jit.compiler import kernel
from ..products.scans import QUOTA, Products
from .listed_edges import ListedResidual

_MOST_SCANS = 3  # The sample is thinned once it has the edges of this many full scans.


class SampledBalls:
    """The `Balls` interface. It keeps the sample between probes."""

    def __init__(self, products: Products, sizes: tuple[int, int], trees: Balls, run: Run) -> None:
        self._products, self._sizes, self._trees, self._run = products, sizes, trees, run
        # Each finding is a radius, and some edges within it as the rows of an array.
        self._findings: list[tuple[float, Array]] = []

    def graph(self, radius: float, former: Array) -> "SampledResidual":
        self._findings = [finding for finding in self._findings if finding[0] <= radius]
        return SampledResidual(self, radius)

    def weighted(self, radius: float, former: Array, pieces: Pieces) -> Weighted:
        return self._trees.weighted(radius, former, pieces)

    def listed(self) -> ListedResidual:
        ends = np.concatenate([np.empty((0, 2), np.int32), *(x for _, x in self._findings)])
        start, head = np.zeros(self._sizes[1] + 2, np.int64), np.empty(len(ends), np.int32)
        _sort_by_b(ends, start, head)
        edges = Edges(start[:-1], start[1:-1], head)
        return ListedResidual(edges, self._sizes[0], self._run, fresh=False)

    def beyond(self, members: Array) -> Array:
        """Flags of the points of A that no listed edge joins to these points of B."""
        flags = np.ones(self._sizes[0], bool)
        for _, ends in self._findings:
            _clear_neighbours(ends, members, flags)
        return flags

    def extend(self, members: Array, beyond: Array, radius: float, may_forget: bool) -> bool:
        """List some edges between these points of B and of A. Returns whether there are any."""
        with self._run.stage("edges"):
            if not len(ends := self._products.edges(beyond, members, radius)):
                return False
            most = _MOST_SCANS * QUOTA * sum(self._sizes)
            if sum(len(x) for _, x in self._findings) > most:
                if may_forget:
                    self._thin(most / 2)
                else:  # One edge to each point is enough to widen the Hall set.
                    ends = ends[np.unique(ends[:, 0], return_index=True)[1]]
            self._findings.append((radius, ends))
        return True

    def _thin(self, most: float) -> None:
        """Halve the largest findings. The edges of small ones are rare, and dear to find again."""
        findings = self._findings
        while sum(len(ends) for _, ends in findings) > most:
            k = max(range(len(findings)), key=lambda k: len(findings[k][1]))
            findings[k] = findings[k][0], findings[k][1][1::2].copy()


@kernel
def _sort_by_b(ends: Array, start: Array, head: Array) -> None:
    """A counting sort. `start` has two elements more than B has points, and the last is spare."""
    for k in range(len(ends)):
        start[ends[k, 1] + 2] += 1
    for point in range(2, len(start)):
        start[point] += start[point - 1]
    for k in range(len(ends)):
        head[start[ends[k, 1] + 1]] = ends[k, 0]
        start[ends[k, 1] + 1] += 1


@kernel
def _clear_neighbours(ends: Array, members: Array, flags: Array) -> None:
    for k in range(len(ends)):
        flags[ends[k, 0]] &= not members[ends[k, 1]]


class SampledResidual:
    """The `Residual` interface. `adapt` wraps each listed graph, as a flow needs."""

    def __init__(
        self, sample: SampledBalls, radius: float, adapt: Callable[[Any], Residual] = lambda x: x
    ) -> None:
        self._sample, self._radius, self._adapt = sample, radius, adapt
        self._graph: Residual | None = None
        self._hall_sets: dict[str, Array] = {}
        # This says whether the matching has grown since edges were last added. Only then may edges
        # be forgotten.
        self._grown = False

    def adapted(self, adapt: Callable[[Any], Residual]) -> "SampledResidual":
        return SampledResidual(self._sample, self._radius, adapt)

    def relabel(self, matching: Any) -> int:
        while True:
            self._graph = self._graph or self._adapt(self._sample.listed())
            if active := self._graph.relabel(matching):
                self._grown = True
                return active
            members = self._graph.reachable(matching, "b")
            self._hall_sets = {"b": members, "a": self._sample.beyond(members)}
            # Edges are forgotten only after an augmentation, so the loop ends.
            if not self._sample.extend(members, self._hall_sets["a"], self._radius, self._grown):
                return 0
            self._graph, self._grown = None, False

    def push(self, matching: Any) -> None:
        assert self._graph
        self._graph.push(matching)

    def reachable(self, matching: Any, side: str) -> Array:
        """A side's Hall set. That of A is all the points that are no neighbours of B's."""
        return self._hall_sets[side]
