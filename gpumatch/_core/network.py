"""The compact residual network of Lahn and Raghvendra (section 5), and the duals of a phase.

Points are grouped in cells, and two adjacent cells stand for all the edges between their
points. An ordinary graph is the network whose cells each hold one vertex.
"""

from typing import Any, NamedTuple

from .layout import Array, Labels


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


INSIDE, BETWEEN, ALL_EDGES = (0,), (1,), (0, 1)  # the weights of the edges that are wanted


def lists(edges: Edges, weights: tuple[int, ...]) -> Lists:
    start = edges.start if 0 in weights else edges.heavy
    return Lists(start, edges.start[1:] if 1 in weights else edges.heavy, edges.head)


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


class Pieces(NamedTuple):
    """The piece of each point. An edge has weight 1 where its ends are in different pieces."""

    a: Array  # int32, from 0
    b: Array
    apart: float  # a length that is longer than any radius at which they are used


class Duals(NamedTuple):
    """What a Hungarian search leaves, on the host.

    A point's dual weight y is the weight of the lightest alternating path from it to a free
    point of A. The search finds the points in that order, and labels each with its step, so the
    labels give both the duals and, among points of one dual, which are nearer to a free point.
    """

    labels: Labels
    crossings: Array  # B's labels with dual y run from crossings[y], and A's from one more

    @property
    def y_max(self) -> int:
        """The dual of the free points of B."""
        return len(self.crossings) - 2
