"""A probe on the compact network of section 5, whose edges join the cells of a fine grid."""

import bisect
import math
from collections.abc import Callable

from ..._core.backend import Backend
from ..._core.geometry.metric import closed_ball
from ..._core.layout import FREE, Array, Matching
from ..._core.network import Cells, Network
from ..._core.problem import HallSets, Problem, both_ways
from .grid import Buckets, Grid, active_cells, bucket, cells_within_reach, fine_grid
from .phases import match_weighted
from .shifts import coarse_grid, pieces

BYTES_PER_EDGE = 16  # This covers both directions, and the keys that a GPU sorts to turn them.
_ADVISED_EPS = (0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 30, 100)
_LOWER_START = 1.25  # At another eps, the first probe may be lower by this factor.


class NetworkTooLargeError(MemoryError, ValueError):
    """With method="compact-network", the network would take more than `memory_limit`."""

    __module__ = "gpumatch"


class CompactNetwork:
    """The engine that makes every probe on the network, whatever that costs."""

    def __init__(
        self, problem: Problem, memory_limit: float, solver_eps: Callable[[float], float] | None
    ) -> None:
        """`solver_eps` turns a caller's eps into the search's. It is None if the call has none."""
        self._problem, self._memory_limit, self._solver_eps = problem, memory_limit, solver_eps
        self._most_edges = memory_limit / BYTES_PER_EDGE
        self._lowest = math.inf  # This is the least radius above 0 so far.

    def __call__(self, low: float, high: float, matching: Matching, former: Array) -> HallSets:
        problem, self._lowest = self._problem, min(self._lowest, low or math.inf)
        grid = fine_grid(problem.norm, problem.a.points.shape[1], low, high)
        if hall_sets := probe_network(problem, grid, matching, self._most_edges):
            return hall_sets
        eps = self._eps_that_fits()
        raise NetworkTooLargeError(
            f"the compact network would take more than memory_limit, {self._memory_limit:,.0f} "
            f"bytes; {f'eps={eps:g} would fit, or' if eps else 'no eps is sure to help, so'} raise "
            'the limit, or use method="lahn-raghvendra", which need not list the edges'
        )

    def _eps_that_fits(self) -> float | None:
        """The least round eps at which the network fits even if every cell in reach is active."""
        problem, solver_eps, low = self._problem, self._solver_eps, self._lowest / _LOWER_START
        if not solver_eps or low == math.inf:
            return None
        xp, norm, dimension = problem.backend.xp, problem.norm, problem.a.points.shape[1]

        def fits(eps: float) -> bool:
            grid = fine_grid(norm, dimension, low, (1 + solver_eps(eps)) * low)
            a, b = (active_cells(xp, grid, tree.points) for tree in (problem.a, problem.b))
            # The reach grows by half the diagonal of a cell.
            wider = grid._replace(reach=(1 + 0.75 * solver_eps(eps)) * low)
            most = min(a, b) * min(max(a, b), cells_within_reach(wider, norm, dimension))
            return most <= self._most_edges

        index = bisect.bisect_left(_ADVISED_EPS, True, key=fits)
        return _ADVISED_EPS[index] if index < len(_ADVISED_EPS) else None


def probe_network(
    problem: Problem, grid: Grid, matching: Matching, most_edges: float
) -> HallSets | None:
    """Make a probe on the network. With too many edges, change nothing and return None."""
    backend, xp, run = problem.backend, problem.backend.xp, problem.backend.run
    with run.stage("grid"):
        trees = problem.a, problem.b
        a, b = run.map(lambda tree: bucket(backend, grid, tree.points), trees, problem.size)
    with run.stage("edges"):
        counts = _count_edges(problem, grid, a, b, most_edges)
    if counts is None:
        return None
    network = compact_network(backend, problem.norm, grid, a, b, counts)
    rank_a, rank_b = (backend.invert(x.order, len(x.order)) for x in (a, b))

    mate_b = backend.take(rank_a, matching.mate_b[b.order])
    cell = a.of_point[xp.maximum(mate_b, 0)]
    lengths = backend.lengths(problem.norm, a.centres.points, b.centres.points[b.of_point], cell)
    # Only the pairs that are edges of the network are kept.
    mate_b = xp.where((lengths <= grid.reach) | (mate_b < 0), mate_b, FREE)
    heavy = (mate_b >= 0) & (network.a.piece[cell] != network.b.piece[b.of_point])

    compact, graph = both_ways(backend, mate_b, len(a.order)), backend.weighted_network(network)
    match_weighted(backend, graph, compact, heavy.astype(xp.int8))
    matching.mate_a[:] = backend.take(b.order, compact.mate_a)[rank_a]
    matching.mate_b[:] = backend.take(a.order, compact.mate_b)[rank_b]
    return lambda side: graph.reachable(compact, side)[rank_a if side == "a" else rank_b]


def _count_edges(problem: Problem, grid: Grid, a: Buckets, b: Buckets, most: float) -> Array | None:
    """The edges of each cell of B, or None if there are too many.

    Ever larger samples come first, so that a vast network is refused before it is counted.
    """
    ball, step = closed_ball(problem.norm, grid.reach), 1
    while (
        len(a.centres.points) * len(b.centres.points) > 64 * step * most and step < b.centres.leaves
    ):
        step *= 16
    while step:
        counts = problem.backend.count_neighbours(ball, b.centres, a.centres, step)
        if problem.backend.total(counts) > most:
            return None
        step //= 16
    return counts


def compact_network(
    backend: Backend, norm: int, grid: Grid, a: Buckets, b: Buckets, counts: Array
) -> Network:
    """The network on the active cells, given how many edges each cell of B has."""
    xp = backend.xp
    with backend.run.stage("shifts"):
        degree = backend.total(counts) / len(counts)
        coarse = coarse_grid(grid, b.centres.points.shape[1], len(counts), degree)
        sizes = [xp.diff(a.start), xp.diff(b.start)]
        piece_a, piece_b = pieces(backend, coarse, [a.centres, b.centres], sizes)
    with backend.run.stage("edges"):
        ball = closed_ball(norm, grid.reach)
        from_b = backend.list_neighbours(ball, b.centres, a.centres, counts, (piece_b, piece_a))
        from_a = backend.transpose(from_b, len(piece_a))
    return Network(
        Cells(a.start, a.of_point, piece_a), Cells(b.start, b.of_point, piece_b), from_a, from_b
    )
