"""Bottleneck matching of two point sets."""

import math
import time
from typing import Any

from .._core.backend import Backend
from .._core.layout import Array
from .._engines import engine_for
from .._engines.push_relabel import PushRelabel
from .._proof import claims
from .._results.classes import BottleneckMatching, Witness, dense_stats, stats_of
from .._search import small
from .._search.coarse import coarse_start
from .._search.radius import search
from .sides import Prepared, Sides, prepare
from .task import DistanceTask


class Bottleneck(DistanceTask[BottleneckMatching]):
    def solve_small(self, arrays: list[Array]) -> BottleneckMatching | None:
        (a, b), options, began = arrays, self.options, time.perf_counter()
        if not (room := small.room_for(options.norm, a, b)):
            return None
        distance, pairs, size, _, side = small.match_points(options.norm, a, b, 1.0, -1.0, *room)
        out, stats = room[-1], dense_stats(small.probes(room), began)
        witness = Witness("ab"[side], out[2, :size])
        _require_finite(distance)
        return BottleneckMatching(
            out[0, :pairs],
            out[1, :pairs],
            distance,
            distance,
            witness,
            stats,
            options.eps,
            options.metric,
        )

    def small_distances(self, rows: list[Array], columns: list[Array], upper: bool) -> Array:
        return small.distances(self.options.norm, rows, columns, upper)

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
        _require_finite(distance)
        witness = Witness(sides.name(bound.side), sides.rows(bound.side, bound.members))
        return sides.pairs(mate_b), distance, bound.value, witness


def _require_finite(distance: float) -> None:
    if distance == math.inf:
        raise ValueError("a and b are too far apart: their distance overflows a double")
