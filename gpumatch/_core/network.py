"""The compact residual network of Lahn and Raghvendra (section 5), and what a phase makes of it.

Points are grouped in cells, and two adjacent cells stand for all the edges between their
points. An ordinary graph is the network whose cells each hold one vertex.
"""

from typing import Any, NamedTuple

from .layout import Array

DEAD_END = -2  # in `Admissible.head`, beside FREE
# While `Admissible` is made: a cell that no free point of B reaches; one not yet numbered.
CLOSED, OPEN = -2, -1


class Edges(NamedTuple):
    """For each cell of one side, the adjacent cells of the other: weight 0 first, then 1."""

    start: Array  # int64, one more than there are cells
    heavy: Array  # int64: where a cell's edges of weight 1 begin
    head: Array  # int32


class Lists(NamedTuple):
    """Edges without their weights."""

    start: Array
    stop: Array
    head: Array


def lists(edges: Edges, inside_pieces: bool) -> Lists:
    return Lists(edges.start, edges.heavy if inside_pieces else edges.start[1:], edges.head)


class Cells(NamedTuple):
    """The cells of one side. Its points are sorted by cell."""

    start: Array  # int32, one more than there are cells
    of_point: Array
    piece: Array


def single_cells(xp: Any, piece: Array) -> Cells:
    """A cell for each vertex of one side of a graph."""
    start = xp.arange(len(piece) + 1, dtype=xp.int32)
    return Cells(start, start[:-1], xp.asarray(piece))


class Network(NamedTuple):
    a: Cells
    b: Cells
    from_a: Edges
    from_b: Edges


class Duals(NamedTuple):
    """The dual weight y of each point.

    Within a cell they differ by at most 2, which makes at most three *clusters*. All clusters
    of a cell share its edges, and the slack of an edge is least from the highest cluster of B
    to the lowest of A. So only those two are named: the others are 1 or 2 further away.
    """

    a: Array
    b: Array
    lowest: Array  # for each cell of A, the dual of its lowest cluster
    highest: Array  # for each cell of B


class Admissible(NamedTuple):
    """The edges of slack 0 between clusters, renumbered so that the DFS needs nothing else.

    The first `clusters_a` vertices are clusters of A, nearest to a free point first, and the
    rest are clusters of B. A cluster of A has an edge for each of its points, to the cluster
    of that point's mate; these come first among the edges, and `point` and `mate` follow them.
    """

    clusters_a: int
    start: Array  # int64: each vertex's first edge
    head: Array  # a vertex; or FREE for a point with no mate, or DEAD_END
    dual: Array  # of each vertex
    piece: Array  # of each vertex
    point: Array
    mate: Array
    free_b: Array  # the points from which a DFS starts
    free_cluster: Array  # and their vertices
