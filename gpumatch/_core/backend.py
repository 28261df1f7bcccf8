"""What the search and the engines ask of the hardware. The CPU and the GPU each supply it."""

from typing import Any, Protocol

from .geometry.metric import Ball
from .layout import Array, Costs, Matching, Plan, Tree
from .network import Duals, Edges, Network, Pieces
from .threads.run import Run


class Residual(Protocol):
    """A bipartite graph, with the labels that push-relabel keeps on it for a matching or a flow."""

    def relabel(self, matching: Any) -> int:
        """Make the labels exact. Returns how many free points of B have an augmenting path."""

    def push(self, matching: Any) -> None:
        """Work on those points for about as long as a relabel takes."""

    def reachable(self, matching: Any, side: str) -> Array:
        """A Hall set of side "a" or "b": its free points and all that alternating paths reach.

        It may hold more matched points, as long as all its neighbours are mates of its members.
        """


class Weighted(Protocol):
    """A bipartite graph whose edges have weight 0 or 1. `weight` is that of each B's pair."""

    @property
    def inside(self) -> Residual:
        """The graph of the edges of weight 0."""

    def delta_stepping(self, matching: Matching, weight: Array) -> Duals | None:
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


class Pairs(Protocol):
    """The bookkeeping of a search. On a GPU each array expression would be a compilation."""

    def lengths(self, norm: int, a: Array, b: Array, mate_b: Array) -> Array:
        """The length of each point of b's pair, or 0 where it has none."""

    def restrict(self, costs: Costs, mate_b: Array, radius: float) -> Matching:
        """A new matching, of those pairs that are of use at this radius."""

    def tally(self, costs: Costs, mate_b: Array, spare: int) -> tuple[int, float]:
        """How many points of B are free, beyond the spare; and if none is, the greatest cost."""

    def unmatched(self, size: int) -> Array:
        """Mates that are all FREE."""

    def invert(self, mates: Array, size: int) -> Array:
        """The other side's mates, or the inverse of a permutation."""

    def take(self, values: Array, index: Array) -> Array:
        """values[index], for flags or indices. FREE and EXEMPT stay as they are."""

    def positions(self, flags: Array) -> Array:
        """Where they are set, as int64."""

    def sorted_pairs(self, mates: Array) -> tuple[Array, Array]:
        """Each point that has a mate, and that mate, as int64."""

    def sample(self, points: Array, step: int) -> Array:
        """Every step-th point, on the host."""

    def centres(self, points: Array, group: int) -> Array:
        """The mean of each run of so many points."""

    def ungroup(self, values: Array, group: int, size: int, others: int) -> Array:
        """From a flag or a mate for each such run, one for each point. There are `others` mates."""


class Backend(Pairs, Protocol):
    name: str
    xp: Any  # the array module
    run: Run
    prunes: bool  # whether its trees do; if not, near points have little in common

    @property
    def host(self) -> "Host":
        """The CPU, for the stages that have no other form."""

    def build_trees(
        self, sets: list[Array], norm: int | None = None, travel: Array | None = None
    ) -> list[tuple[Tree, Array]]:
        """For each set, its tree and the row of the set that each point of the tree came from.

        Given a norm, the trees may suit only that norm and each other. Given also the vector by
        which pairs travel, on the host, their cells may be thin that way.
        """

    def suited_to(self, norm: int, a: Tree, b: Tree) -> "Backend":
        """Itself, or a form of itself that is quicker for these two trees, and serves no others."""

    def farthest(
        self, norm: int, own: Tree, other: Tree, escape: Array | None, floor: float
    ) -> tuple[float, Array]:
        """The distance of a point that is far from the other tree, or its escape if that is less.

        Also returns flags of which that point's alone is set. Up to the floor, any answer will do.
        """

    def near(
        self, norm: int, own: Tree, members: Array, other: Tree, among: Array | None, radius: float
    ) -> Array:
        """Flags on the other tree: which points, of those given, are this near some member."""

    def nearest(
        self, norm: int, own: Tree, members: Array, other: Tree, among: Array, count: int
    ) -> Array:
        """Likewise, within a radius that takes in roughly this many."""

    def hall_radius(
        self,
        norm: int,
        own: Tree,
        members: Array,
        other: Tree,
        mates: Array | None,
        known: Array | None,
        spare: int = 0,
    ) -> float:
        """The least at which the members, less the spare, have as many neighbours as they number.

        Their `mates` are neighbours without being measured, and `known` are the distances of more.
        """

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


class Host(Backend, Protocol):
    """The stages that only the CPU has."""

    def filling_radius(
        self, norm: int, own: Tree, members: Array, other: Tree, amounts: Array, wanted: int
    ) -> float:
        """The least at which the amounts of the members' neighbours add up to that wanted."""

    def flow_graph(self, graph: Residual) -> Residual:
        """One of its own graphs, for a `Flow`."""

    def forest(self, plan: Plan, size_a: int, size_b: int) -> Plan:
        """Some of the entries, with no cycle, which send and receive as much at each point."""

    def matrix_graph(self, adjacent: Array) -> Residual:
        """Of a boolean matrix with a row for each point of B."""
