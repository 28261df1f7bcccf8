"""A probe on the compact network of section 5, whose edges join the cells of a fine grid."""

from ..._core.backend import Backend
from ..._core.layout import FREE, Array, Matching
from ..._core.metric import closed_ball
from ..._core.network import Cells, Network
from ..._core.problem import HallSets, Problem, both_ways
from .grid import Buckets, Grid, bucket
from .phases import match_weighted
from .shifts import coarse_grid, pieces

BYTES_PER_EDGE = 16  # both directions, and the keys that a GPU sorts to turn them round


def probe_network(
    problem: Problem, grid: Grid, matching: Matching, most_edges: float
) -> HallSets | None:
    """As a `Probe` does; or None, with nothing changed, if the network has too many edges."""
    backend, xp, run = problem.backend, problem.backend.xp, problem.backend.run
    with run.stage("grid"):
        trees = problem.a, problem.b
        a, b = run.map(lambda tree: bucket(backend, grid, tree.points), trees, problem.size)
    with run.stage("edges"):
        counts = backend.count_neighbours(
            closed_ball(problem.norm, grid.reach), b.centres, a.centres, 1
        )
    if int(counts.sum()) > most_edges:
        return None
    network = compact_network(backend, problem.norm, grid, a, b, counts)
    place_a, place_b = (backend.invert(x.order, len(x.order)) for x in (a, b))

    mate_b = backend.take(place_a, matching.mate_b[b.order])
    cell = a.of_point[xp.maximum(mate_b, 0)]
    lengths = backend.lengths(problem.norm, a.centres.points, b.centres.points[b.of_point], cell)
    mate_b = xp.where((lengths <= grid.reach) | (mate_b < 0), mate_b, FREE)  # edges of the network
    heavy = (mate_b >= 0) & (network.a.piece[cell] != network.b.piece[b.of_point])

    compact, graph = both_ways(backend, mate_b, len(a.order)), backend.weighted_network(network)
    match_weighted(backend, graph, compact, heavy.astype(xp.int8))
    matching.mate_a[:] = backend.take(b.order, compact.mate_a)[place_a]
    matching.mate_b[:] = backend.take(a.order, compact.mate_b)[place_b]
    return lambda side: graph.reachable(compact, side)[place_a if side == "a" else place_b]


def compact_network(
    backend: Backend, norm: int, grid: Grid, a: Buckets, b: Buckets, counts: Array
) -> Network:
    """The network on the active cells, given how many edges each cell of B has."""
    xp = backend.xp
    with backend.run.stage("shifts"):
        degree = int(counts.sum()) / len(counts)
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
