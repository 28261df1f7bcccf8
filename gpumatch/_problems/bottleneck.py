"""Bottleneck matching of two point sets."""

import math
import time
from dataclasses import replace
from typing import Any

from .._core.backend import Backend
from .._core.geometry.metric import Ball
from .._core.layout import Array
from .._core.problem import Engine, Problem, Solution
from .._cpu.one_call import small
from .._engines import engine_for
from .._engines.push_relabel import PushRelabel
from .._inputs.amounts import Outliers, outlier_count
from .._inputs.options import Options
from .._proof.claims import bottleneck
from .._results.classes import BottleneckMatching, Witness, dense_stats, stats_of
from .._search import coarse
from .sides import Prepared, Sides, prepare
from .task import DistanceTask


class Bottleneck(DistanceTask[BottleneckMatching]):
    def __init__(self, options: Options, outliers: Outliers = 0) -> None:
        super().__init__(options)
        self._outliers = outliers

    def solve_small(self, arrays: list[Array]) -> BottleneckMatching | None:
        (a, b), options, began = arrays, self.options, time.perf_counter()
        if self._outliers or not (found := small.match_points(Ball(options.norm, 1.0, -1.0), a, b)):
            return None
        _require_finite(found.distance)
        return BottleneckMatching(
            found.a_index,
            found.b_index,
            found.distance,
            found.distance,
            Witness("ab"[found.side], found.rows),
            dense_stats(found.radii, began),
            options.eps,
            options.metric,
        )

    def small_distances(
        self, rows: list[Array], columns: list[Array], upper: bool, halt: Array
    ) -> Array:
        if self._outliers:
            return super().small_distances(rows, columns, upper, halt)
        return small.distances(self.options.norm, rows, columns, upper, halt)

    def prepare(self, backend: Backend, array: Array) -> Prepared | None:
        return prepare(backend, [array])[0] if len(array) else None

    def solve(
        self, backend: Backend, arrays: list[Array], prepared: list[Any] | None = None
    ) -> BottleneckMatching:
        xp, options = backend.xp, self.options
        pairs, distance, lower = (xp.arange(0), xp.arange(0)), 0.0, 0.0
        witness = Witness("a" if len(arrays[0]) <= len(arrays[1]) else "b", xp.arange(0))
        spare = outlier_count(self._outliers, min(map(len, arrays)))
        if all(map(len, arrays)):
            sides = Sides(backend, options.norm, arrays, prepared)
            problem, engine = replace(sides.problem, spare=spare), engine_of(options)
            mate_b, distance, bound = solution(problem, PushRelabel, engine, options.eps)
            pairs, lower = sides.pairs(mate_b), bound.value
            witness = Witness(sides.name(bound.side), sides.rows(bound.side, bound.members))
        stats = stats_of(backend, options.method)
        return BottleneckMatching(
            *pairs, distance, lower, witness, stats, options.eps, options.metric, spare
        )

    def check(self, result: BottleneckMatching, arrays: list[Array]) -> None:
        bottleneck(result, *arrays)


def engine_of(options: Options) -> Engine:
    return engine_for(options.method, options.memory_limit, options.solver_eps)


def solution(problem: Problem, quickest: Engine, engine: Engine, eps: float) -> Solution:
    found = coarse.solve(problem, quickest, engine, eps)
    _require_finite(found.distance)
    return found


def _require_finite(distance: float) -> None:
    if distance == math.inf:
        raise ValueError("a and b are too far apart: their distance overflows a double")
