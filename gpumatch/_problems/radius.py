"""The most pairs within a radius: one probe, and its vertex cover."""

import time

from .._core.backend import Backend
from .._core.geometry.metric import closed_ball
from .._core.layout import Array
from .._core.problem import empty_matching
from .._cpu.one_call import small
from .._engines import engine_for
from .._inputs.options import Options
from .._proof.claims import within_radius
from .._results.classes import RadiusMatching, dense_stats, stats_of
from .sides import Sides, vertex_cover
from .task import Task


class WithinRadius(Task[RadiusMatching]):
    def __init__(self, options: Options, radius: float) -> None:
        super().__init__(options)
        self._radius = radius

    def solve_small(self, arrays: list[Array]) -> RadiusMatching | None:
        (a, b), options, began = arrays, self.options, time.perf_counter()
        if not (found := small.match_points(closed_ball(options.norm, self._radius), a, b)):
            return None
        covers = found.rows, found.columns
        return RadiusMatching(
            found.a_index,
            found.b_index,
            covers[found.side],
            covers[1 - found.side],
            self._radius,
            dense_stats(1, began),
            options.metric,
        )

    def solve(self, backend: Backend, arrays: list[Array]) -> RadiusMatching:
        options = self.options
        indices = [backend.xp.arange(0) for _ in range(4)]
        if all(map(len, arrays)):
            sides = Sides(backend, options.norm, arrays)
            indices = self._probe(backend, sides)
        a_index, b_index, cover_a, cover_b = indices
        stats = stats_of(backend, options.method)
        return RadiusMatching(
            a_index, b_index, cover_a, cover_b, self._radius, stats, options.metric
        )

    def check(self, result: RadiusMatching, arrays: list[Array]) -> None:
        within_radius(result, *arrays)

    def _probe(self, backend: Backend, sides: Sides) -> list[Array]:
        problem = sides.problem
        matching = empty_matching(backend, len(problem.a.points), len(problem.b.points))
        backend.run.counts["probes"] += 1
        engine = engine_for(self.options.method, self.options.memory_limit, None)
        hall_sets = engine(problem)(self._radius, self._radius, matching, matching.mate_b)
        covers = dict(zip("ab", vertex_cover(backend, matching, hall_sets), strict=True))
        rows = [sides.rows(side, covers[side]) for side in map(sides.name, "ab")]
        return [*sides.pairs(matching.mate_b), *rows]
