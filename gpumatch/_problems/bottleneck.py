"""Bottleneck matching of two point sets."""

import math
from typing import Any

from .._core.backend import Backend
from .._core.layout import Array
from .._engines import engine_for
from .._engines.push_relabel import PushRelabel
from .._inputs.options import Options
from .._proof import claims
from .._refine import refined
from .._results.classes import BottleneckMatching, Witness, stats_of
from .._search.coarse import coarse_start
from .._search.radius import search
from .sides import Prepared, Sides, prepare
from .task import DistanceTask


class Bottleneck(DistanceTask[BottleneckMatching]):
    def __init__(self, options: Options, refine: str | None = None) -> None:
        super().__init__(options)
        self._refine = refine

    def work(self, arrays: list[Array]) -> int:
        matrix = math.prod(map(len, arrays)) if self._refine == "optimal" else 0
        return super().work(arrays) + matrix

    def prepare(self, backend: Backend, array: Array) -> Prepared | None:
        return prepare(backend, [array])[0] if len(array) else None

    def solve(
        self, backend: Backend, arrays: list[Array], prepared: list[Any] | None = None
    ) -> BottleneckMatching:
        xp, options = backend.xp, self.options
        pairs, distance, lower = (xp.arange(0), xp.arange(0)), 0.0, 0.0
        witness = Witness("a" if len(arrays[0]) <= len(arrays[1]) else "b", xp.arange(0))
        if all(map(len, arrays)):
            a, b = prepared or prepare(backend, arrays, options.norm)
            pairs, distance, lower, witness = self._search(Sides(backend, options.norm, a, b))
        stats = stats_of(backend, options.method)
        return BottleneckMatching(
            *pairs, distance, lower, witness, stats, options.eps, options.metric
        )

    def check(self, result: BottleneckMatching, arrays: list[Array]) -> None:
        claims.bottleneck(result, *arrays)

    def _search(self, sides: Sides) -> tuple[tuple[Array, Array], float, float, Witness]:
        problem, options = sides.problem, self.options
        # The start is only a guess at the radius, so the quicker engine makes it for both.
        start = coarse_start(problem, PushRelabel, options.eps)
        engine = engine_for(options.method, options.memory_limit)
        mate_b, distance, bound = search(problem, engine, options.eps, start)
        if math.isinf(distance):
            raise ValueError("a and b are too far apart: their distance overflows a double")
        if self._refine:
            with problem.backend.run.stage("refine"):
                mate_b = refined(problem, mate_b, distance, self._refine)
                distance = float(problem.costs(mate_b).max())
        witness = Witness(sides.name(bound.side), sides.rows(bound.side, bound.members))
        return sides.pairs(mate_b), distance, bound.value, witness
