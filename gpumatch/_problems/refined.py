"""A bottleneck matching, or one within a radius, whose other pairs are made short too."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.arrays import moved, to_host
from .._core.backend import Backend
from .._core.layout import FREE, Array
from .._engines.copies import copy_counts
from .._engines.push_relabel import PushRelabel
from .._refine import tidied
from .._results.classes import RadiusMatching, stats_of
from .._sums.parts import least_sum, whole_cover
from .capacity_sum import LeastSumWithCapacity
from .least_sum import scaled_problem
from .radius import WithinRadius
from .task import Result, Task

_EPS = 1e-9


class Refined(Task[Result]):
    def __init__(self, plain: Task[Result], refine: str) -> None:
        super().__init__(plain.options)
        self._plain, self._refine = plain, refine

    def work(self, arrays: list[Array]) -> int:
        return 20 * super().work(arrays)

    def solve(self, backend: Backend, arrays: list[Array]) -> Result:
        result: Any = self._plain.solve_any(backend, arrays)
        name = "radius" if isinstance(result, RadiusMatching) else "distance"
        if not (radius := getattr(result, name)) or not len(result.a_index):
            return result
        host, norm, sets = backend.host, self.options.norm, list(map(to_host, arrays))
        with backend.run.stage("refine"), backend.run.aside():
            mates = self._mates(host, sets, moved(result, to_host), radius)
        changes = dict(zip(("a_index", "b_index"), host.sorted_pairs(mates), strict=True))
        if name == "distance":
            changes[name] = float(host.lengths(norm, sets[1], sets[0], mates).max())
        stats = stats_of(backend, result.stats.method)
        return replace(result, **moved(changes, backend.xp.asarray), stats=stats)

    def check(self, result: Result, arrays: list[Array]) -> None:
        self._plain.check(result, arrays)

    def _mates(self, host: Backend, sets: list[Array], result: Any, radius: float) -> Array:
        norm = self.options.norm
        if getattr(result, "capacity", None) is not None:
            return self._shared_mates(host, sets, result, radius)
        if self._refine == "local":
            return tidied(host, PushRelabel, norm, radius, sets, [result.a_index, result.b_index])
        if len(result.a_index) == min(map(len, sets)):
            covers = whole_cover(sets)
        else:
            if not isinstance(result, RadiusMatching):
                result = WithinRadius(self.options, radius).solve_any(host, sets)
            covers = [result.cover_a, result.cover_b]
        problem, _ = scaled_problem(host, self.options, sets, radius, len(result.a_index))
        return least_sum(norm, 2, _EPS, problem, covers, host.run).mate_a

    def _shared_mates(self, host: Backend, sets: list[Array], result: Any, radius: float) -> Array:
        """The refined mate of each point of a, where a point of b takes several."""
        (a, b), mates = sets, host.unmatched(len(sets[0]))
        if self._refine == "optimal":
            options, sizes = self.options._replace(eps=_EPS), [len(a), len(b)]
            best = LeastSumWithCapacity(options, 2, radius, result.capacity, sizes).solve(
                host, sets
            )
            mates[best.a_index] = best.b_index
            return mates
        loads = np.bincount(result.b_index, minlength=len(b))
        counts = copy_counts(np.broadcast_to(result.capacity, len(b)), loads, len(a))
        order = np.argsort(result.b_index, kind="stable")
        j, owners = result.b_index[order], np.repeat(np.arange(len(b)), counts)
        copies = owners.searchsorted(j) + np.arange(len(j)) - j.searchsorted(j)
        mates = tidied(
            host,
            PushRelabel,
            self.options.norm,
            radius,
            [a, b[owners]],
            [result.a_index[order], copies],
        )
        return np.append(owners, FREE).astype(mates.dtype)[mates]
