"""The engine for point sets (section 5): grid, shifts, pieces, phases.

An edge's weight follows from the pieces of its ends, so the phases need no list of edges. One
is made, as the paper's compact network, only where that is the quicker.
"""

import functools
import math

from ..._core.geometry.metric import closed_ball
from ..._core.layout import Array, Matching
from ..._core.network import Pieces
from ..._core.problem import HallSets, Problem
from ..push_relabel import probe_ball
from .compact import BYTES_PER_EDGE, probe_network
from .grid import Grid, cells_within_reach, fine_grid, points_per_cell
from .phases import match_weighted
from .shifts import coarse_grid, pieces

_SAMPLE = 16  # The number of neighbours is estimated from this many leaves.
_DRIFT = 1.25  # The pieces are kept while the radius stays within this factor.
_FEW_EDGES = 64  # With at most this many edges for each point, memory stays O(n).
_CROWDED = 24  # From this many points in a cell, the network is the quicker.
_LONGEST = 1e290  # At a longer radius, the heights that hold the pieces apart would overflow.


class LahnRaghvendra:
    def __init__(self, problem: Problem, memory_limit: float) -> None:
        self._problem, self._backend = problem, problem.backend
        self._balls = problem.backend.balls(problem.norm, problem.a, problem.b, memory_limit)
        self._most_edges = min(memory_limit / BYTES_PER_EDGE, _FEW_EDGES * len(problem.b.points))
        self._radius = math.nan  # The next two were found for this radius.
        self._degree = 0.0
        self._pieces: Pieces | None = None

    def __call__(self, low: float, high: float, matching: Matching, former: Array) -> HallSets:
        problem, run = self._problem, self._backend.run
        if not self._radius / _DRIFT <= high <= self._radius * _DRIFT:
            with run.stage("edges"):
                self._radius, self._degree, self._pieces = high, self._mean_degree(high), None
        grid = fine_grid(problem.norm, problem.a.points.shape[1], low, high)
        if self._network_pays(grid):
            if hall_sets := probe_network(problem, grid, matching, self._most_edges):
                return hall_sets
            self._most_edges = 0  # The estimate has proved to be no guide to this input.
        with run.stage("shifts"):
            self._pieces = self._pieces or self._cut()
        return self._probe_trees(self._pieces, high, matching, former)

    def _network_pays(self, grid: Grid) -> bool:
        """Whether the compact network beats the trees: it must be short, and merge many points."""
        problem, backend = self._problem, self._backend
        size, dimension = problem.b.points.shape
        crowd = points_per_cell(backend.xp, grid, problem.b.points)
        degree = min(self._degree / crowd, cells_within_reach(grid, problem.norm, dimension))
        return crowd >= _CROWDED and degree * size / crowd < self._most_edges

    def _probe_trees(
        self, cut: Pieces, radius: float, matching: Matching, former: Array
    ) -> HallSets:
        backend, xp = self._backend, self._backend.xp
        if not cut.apart:  # There is one piece, so the first step is all there is.
            return probe_ball(self._balls, radius, matching, former, backend.run)
        with backend.run.stage("edges"):
            graph = self._balls.weighted(radius, former, cut)
            heavy = (matching.mate_b >= 0) & (cut.a[xp.maximum(matching.mate_b, 0)] != cut.b)
        match_weighted(backend, graph, matching, heavy.astype(xp.int8))
        return functools.partial(graph.reachable, matching)

    def _mean_degree(self, radius: float) -> float:
        problem = self._problem
        ball, step = closed_ball(problem.norm, radius), problem.b.leaves // _SAMPLE + 1
        counts = self._backend.count_neighbours(ball, problem.b, problem.a, step)
        return self._backend.total(counts) * step / len(counts)

    def _cut(self) -> Pieces:
        """Cut the points into pieces. With no list of edges, each point is a cell of its own."""
        problem, radius = self._problem, self._radius
        size, dimension = problem.b.points.shape
        coarse = coarse_grid(Grid(0.0, radius), dimension, size, self._degree)
        a, b = pieces(self._backend, coarse, [problem.a, problem.b], [None, None])
        several = radius < _LONGEST and any(map(self._backend.total, (a, b)))
        return Pieces(a, b, (2 * radius or 1.0) if several else 0.0)
