"""What the search and the engines ask of the hardware. The CPU and the GPU each supply it."""

from typing import Any, Protocol

from .layout import Array, Matching, Tree
from .metric import Ball
from .network import Admissible, Duals, Edges, Network
from .run import Run


class Residual(Protocol):
    """A bipartite graph, with the labels that push-relabel keeps on it."""

    def relabel(self, matching: Matching) -> int:
        """Make the labels exact. Returns how many free points of B have an augmenting path."""

    def push(self, matching: Matching) -> None:
        """Work on those points for about as long as a relabel takes."""

    def reachable(self, matching: Matching, side: str) -> Array:
        """Which points of side "a" or "b" alternating paths reach from its free points."""


class Distances(Protocol):
    """Distances from points of one tree, given by index, to a subset of another tree."""

    def measure(self, points: Array) -> Array:
        """The distance of each."""

    def within(self, points: Array, ball: Ball) -> Array:
        """Whether each is within the ball. Far cheaper than measuring."""


class Backend(Protocol):
    name: str
    xp: Any  # the array module
    run: Run

    @property
    def host(self) -> "Backend":
        """The CPU, for the stages that have no other form."""

    def build_trees(self, sets: list[Array], norm: int | None = None) -> list[tuple[Tree, Array]]:
        """For each set, its tree and the row of the set that each point of the tree came from.

        Given a norm, the trees may suit only that norm and each other.
        """

    def lengths(self, norm: int, a: Array, b: Array, mate_b: Array) -> Array:
        """The length of each point of b's pair, or 0 where it has none."""

    def distances(self, norm: int, source: Tree, members: Array, target: Tree) -> Distances:
        """From the target's points to those of the source that the boolean `members` picks."""

    def ball_graph(self, ball: Ball, a: Tree, b: Tree) -> Residual:
        """The graph of the pairs within the ball, in O(n) memory."""

    def count_neighbours(self, ball: Ball, source: Tree, target: Tree, step: int) -> Array:
        """For the source's points in every step-th leaf, the target's within the ball; else 0."""

    def list_neighbours(
        self, ball: Ball, source: Tree, target: Tree, counts: Array, pieces: tuple[Array, Array]
    ) -> Edges:
        """Those neighbours. An edge has weight 1 where its ends are in different pieces."""

    def transpose(self, edges: Edges, columns: int) -> Edges: ...

    def listed_graph(self, from_b: Edges, size_a: int) -> Residual:
        """The graph of these edges between single points, whatever their weights."""

    def network_graph(self, network: Network, inside_pieces: bool) -> Residual:
        """The graph on the points of a network: of all its edges, or those of weight 0."""

    def hungarian_search(self, network: Network, matching: Matching, duals: Duals) -> Array | None:
        """Raise the duals until an augmenting path is admissible, or return None if none exists.

        Returns, for each cell of A, whether admissible edges now lead to it from a free point.
        """

    def admissible_graph(
        self, network: Network, matching: Matching, duals: Duals, reached: Array
    ) -> Admissible:
        """On the host, the admissible edges that lie between free points."""

    def augment(
        self, network: Network, matching: Matching, duals: Duals, a: Array, b: Array
    ) -> None:
        """Take in the new pairs that the DFS found on the host, and lower their duals."""
