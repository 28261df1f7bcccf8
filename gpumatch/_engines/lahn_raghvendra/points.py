"""The engine for point sets (section 5): grid, shifts, compact network, phases."""

from dataclasses import dataclass

from ..._core.backend import Backend
from ..._core.layout import FREE, Array, Matching, inverse, renamed
from ..._core.metric import closed_ball
from ..._core.network import Cells, Network
from ..._core.problem import HallSets, Problem, both_ways
from .grid import Buckets, Grid, bucket, fine_grid
from .phases import match_network
from .shifts import coarse_grid, pieces

BYTES_PER_EDGE = 16  # both directions, and two copies while the admissible graph is made
_SAMPLE = 256  # leaves from which the number of edges is estimated


class NetworkTooLargeError(MemoryError, ValueError):
    """The compact network of method="lahn-raghvendra" would pass `memory_limit`."""

    __module__ = "gpumatch"


@dataclass(frozen=True)
class LahnRaghvendra:
    memory_limit: float
    larger_eps: tuple[float, ...] = (0.001, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0)  # to advise

    def __call__(self, problem: Problem, low: float, high: float, matching: Matching) -> HallSets:
        backend, xp = problem.backend, problem.backend.xp
        grid, a, b = _bucket_both(problem, low, high)
        with backend.run.stage("edges"):
            counts = self._count(problem, grid, a, b)
        if counts is None:
            raise NetworkTooLargeError(self._advice(problem, low, high))
        network = compact_network(backend, problem.norm, grid, a, b, counts)
        place_a, place_b = inverse(xp, a.order), inverse(xp, b.order)
        compact = _carry(
            problem, grid, a, b, network, renamed(xp, matching.mate_b[b.order], place_a)
        )
        match_network(backend, network, compact)
        matching.mate_a[:] = renamed(xp, compact.mate_a, b.order)[place_a]
        matching.mate_b[:] = renamed(xp, compact.mate_b, a.order)[place_b]

        def hall_set(side: str) -> Array:
            graph = backend.network_graph(network, inside_pieces=False)
            return graph.reachable(compact, side)[place_a if side == "a" else place_b]

        return hall_set

    def _count(self, problem: Problem, grid: Grid, a: Buckets, b: Buckets) -> Array | None:
        """The edges of each cell of B, or None if they are too many to build."""
        if _estimated_bytes(problem, grid, a, b) > 2 * self.memory_limit:
            return None  # even counting them would be slow
        ball = closed_ball(problem.norm, grid.reach)
        counts = problem.backend.count_neighbours(ball, b.centres, a.centres, 1)
        return counts if int(counts.sum()) * BYTES_PER_EDGE <= self.memory_limit else None

    def _advice(self, problem: Problem, low: float, high: float) -> str:
        def needed(top: float) -> int:
            return _estimated_bytes(problem, *_bucket_both(problem, low, top))

        # The search may yet raise the radius, so advise an eps with room to spare.
        larger = (eps for eps in self.larger_eps if (1 + eps) * low > high * (1 + 1e-9))
        eps = next((eps for eps in larger if needed((1 + eps) * low) < self.memory_limit / 2), None)
        return (
            f"the compact network at radius {low:.6g} needs about {needed(high):.3g} bytes, over "
            f"the memory_limit of {self.memory_limit:.3g}; use {f'eps={eps} or ' if eps else ''}"
            'method="push-relabel", which lists no edges, or raise memory_limit'
        )


def compact_network(
    backend: Backend, norm: int, grid: Grid, a: Buckets, b: Buckets, counts: Array
) -> Network:
    """The network on the active cells, given how many edges each cell of B has."""
    with backend.run.stage("shifts"):
        degree = int(counts.sum()) / len(counts)
        coarse = coarse_grid(grid, b.centres.points.shape[1], len(counts), degree)
        piece_a, piece_b = pieces(backend.xp, coarse, a, b)
    with backend.run.stage("edges"):
        ball = closed_ball(norm, grid.reach)
        from_b = backend.list_neighbours(ball, b.centres, a.centres, counts, (piece_b, piece_a))
        from_a = backend.transpose(from_b, len(piece_a))
    return Network(
        Cells(a.start, a.of_point, piece_a), Cells(b.start, b.of_point, piece_b), from_a, from_b
    )


def _bucket_both(problem: Problem, low: float, high: float) -> tuple[Grid, Buckets, Buckets]:
    backend = problem.backend
    grid = fine_grid(problem.norm, problem.a.points.shape[1], low, high)
    with backend.run.stage("grid"):
        a, b = backend.run.map(
            lambda tree: bucket(backend, grid, tree.points), (problem.a, problem.b), problem.size
        )
    return grid, a, b


def _estimated_bytes(problem: Problem, grid: Grid, a: Buckets, b: Buckets) -> int:
    step, ball = b.centres.leaves // _SAMPLE + 1, closed_ball(problem.norm, grid.reach)
    counts = problem.backend.count_neighbours(ball, b.centres, a.centres, step)
    return int(counts.sum()) * step * BYTES_PER_EDGE


def _carry(
    problem: Problem, grid: Grid, a: Buckets, b: Buckets, network: Network, mate_b: Array
) -> Matching:
    """The duals start at 0, so only pairs that are edges of weight 0 can be kept."""
    backend, xp = problem.backend, problem.backend.xp
    cell = a.of_point[xp.maximum(mate_b, 0)]
    lengths = backend.lengths(problem.norm, a.centres.points, b.centres.points[b.of_point], cell)
    light = (lengths <= grid.reach) & (network.a.piece[cell] == network.b.piece[b.of_point])
    return both_ways(backend, xp.where(light | (mate_b < 0), mate_b, FREE), len(a.order))
