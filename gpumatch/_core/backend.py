"""What the search and the engines ask of the hardware. The CPU and the GPU each supply it."""

from typing import Any, Protocol

from .layout import Array, Matching, Tree
from .metric import Ball
from .network import Duals, Edges, Network, Pieces
from .run import Run


class Residual(Protocol):
    """A bipartite graph, with the labels that push-relabel keeps on it."""

    def relabel(self, matching: Matching) -> int:
        """Make the labels exact. Returns how many free points of B have an augmenting path."""

    def push(self, matching: Matching) -> None:
        """Work on those points for about as long as a relabel takes."""

    def reachable(self, matching: Matching, side: str) -> Array:
        """Which points of side "a" or "b" alternating paths reach from its free points."""


class Weighted(Protocol):
    """A bipartite graph whose edges have weight 0 or 1. `weight` is that of each B's pair."""

    @property
    def inside(self) -> Residual:
        """The graph of the edges of weight 0."""

    def hungarian_search(self, matching: Matching, weight: Array) -> Duals | None:
        """Duals under which some augmenting path is admissible, or None if there is no path."""

    def augment(self, matching: Matching, weight: Array, duals: Duals) -> tuple[int, bool]:
        """Augment by DFS. Returns how many paths, and False if it paused for fresh labels."""

    def reachable(self, matching: Matching, side: str) -> Array:
        """As for a `Residual`, along all edges."""


class Balls(Protocol):
    """The graphs of the pairs of two trees within a radius, in O(n) memory, one at a time.

    `former` has a recent mate of each point of B, or FREE, as a place to start looking.
    """

    def graph(self, radius: float, former: Array) -> Residual: ...

    def weighted(self, radius: float, former: Array, pieces: Pieces) -> Weighted: ...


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

    def balls(self, norm: int, a: Tree, b: Tree, most_bytes: float) -> Balls:
        """`most_bytes` is what lists of edges may take."""

    def count_neighbours(self, ball: Ball, source: Tree, target: Tree, step: int) -> Array:
        """For the source's points in every step-th leaf, the target's within the ball; else 0."""

    def list_neighbours(
        self, ball: Ball, source: Tree, target: Tree, counts: Array, pieces: tuple[Array, Array]
    ) -> Edges:
        """Those neighbours. An edge has weight 1 where its ends are in different pieces."""

    def transpose(self, edges: Edges, columns: int) -> Edges: ...

    def listed_graph(self, from_b: Edges, size_a: int) -> Residual:
        """The graph of these edges between single points, whatever their weights."""

    def weighted_network(self, network: Network) -> Weighted: ...
