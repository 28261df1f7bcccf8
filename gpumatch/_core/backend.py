"""What the search and the engines ask of the hardware. The CPU and the GPU each supply it."""

from collections.abc import Callable
from typing import Any, Protocol

from .geometry.metric import Ball
from .layout import Array, Costs, Matching, Plan, Sweep, Tree
from .network import Duals, Edges, Network, Pieces
from .threads.run import Run


class Residual(Protocol):
    """A bipartite graph, with the labels that push-relabel keeps on it for a matching or a flow."""

    def relabel(self, matching: Any) -> int:
        """Make the labels exact. Returns how many free points of B have an augmenting path."""

    def push(self, matching: Any) -> None:
        """Push from the free points of B, for about as long as a relabel takes."""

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
        """A Hall set of side "a" or "b", by alternating paths along edges of both weights."""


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

    def total(self, values: Array) -> int:
        """How many flags are set; or the sum of some integers, of which none is negative."""

    def unmatched(self, size: int) -> Array:
        """An array of so many mates, all FREE."""

    def invert(self, mates: Array, size: int) -> Array:
        """The other side's mates, or the inverse of a permutation."""

    def take(self, values: Array, index: Array) -> Array:
        """values[index], for flags or indices. FREE and EXEMPT stay as they are."""

    def positions(self, flags: Array) -> Array:
        """The indices of the flags that are set, as int64."""

    def sorted_pairs(self, mates: Array) -> tuple[Array, Array]:
        """Each point that has a mate, and that mate, as int64."""

    def sample(self, points: Array, step: int) -> Array:
        """Every step-th point, on the host."""

    def centres(self, points: Array, group: int) -> Array:
        """The mean of each run of so many points."""

    def ungroup(self, values: Array, group: int, size: int, others: int) -> Array:
        """Turn a flag or a mate for each group of points into one for each point.

        `others` is the number of points on the side that the mates are from.
        """


class Backend(Pairs, Protocol):
    name: str
    xp: Any  # This is NumPy or CuPy.
    run: Run
    prunes: bool  # If its trees do not prune, near points have little in common.
    # If the trees do not prune, this is the median distance from B to A. Otherwise it is infinite.
    usual_distance: float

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
        """This back end, or a form of it that is quicker for these two trees and no others."""

    def farthest(
        self, norm: int, own: Tree, other: Tree, escape: Array | None, floor: float
    ) -> tuple[float, Array]:
        """The distance of a point that is far from the other tree, or its escape if that is less.

        Also returns flags of which that point's alone is set. Up to the floor, any answer will do.
        """

    def near(
        self, norm: int, own: Tree, members: Array, other: Tree, among: Array | None, radius: float
    ) -> Array:
        """Flags of the other tree's points, of those in `among`, within the radius of a member."""

    def nearest(
        self, norm: int, own: Tree, members: Array, other: Tree, among: Array, count: int
    ) -> Array:
        """Flags of about `count` of the other tree's points in `among`: those nearest members."""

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
        """The least radius at which the members, less the spare, have enough neighbours.

        Their `mates` are neighbours without being measured, and `known` are the distances of more.
        """

    def balls(self, norm: int, a: Tree, b: Tree, most_bytes: float) -> Balls:
        """The graphs between two trees, whose lists of edges may take up to `most_bytes`."""

    def count_neighbours(self, ball: Ball, source: Tree, target: Tree, step: int) -> Array:
        """How many of the target's points are within the ball of each of the source's.

        Only every step-th leaf is counted, and the other points get 0.
        """

    def list_neighbours(
        self, ball: Ball, source: Tree, target: Tree, counts: Array, pieces: tuple[Array, Array]
    ) -> Edges:
        """The edges that `count_neighbours` counted, of weight 1 where they join two pieces."""

    def transpose(self, edges: Edges, columns: int) -> Edges: ...

    def listed_graph(self, from_b: Edges, size_a: int) -> Residual:
        """The graph of these edges between single points, whatever their weights."""

    def weighted_network(self, network: Network) -> Weighted: ...

    def exchange(self, sweep: Sweep) -> int:
        """Give each group the least sum of squares. Returns how many couples have changed."""


class Multiplier(Protocol):
    """What makes the matrix products: the CPU, or a GPU."""

    single_error: float  # A product errs by this share of the squared norms more than floats must.

    def by(self, columns: Array) -> Callable[[Array, Array], None]:
        """A function that writes the products of some rows with these into an array."""


class Host(Backend, Protocol):
    """The stages that only the CPU has."""

    multiplier: Multiplier | None  # This makes a least sum's products, if the CPU does not.

    def filling_radius(
        self, norm: int, own: Tree, members: Array, other: Tree, amounts: Array, wanted: int
    ) -> float:
        """The least radius at which the members' neighbours have the wanted amount in all."""

    def flow_graph(self, graph: Residual) -> Residual:
        """The form that carries a `Flow` of a graph that this back end made."""

    def forest(self, plan: Plan, size_a: int, size_b: int) -> Plan:
        """A plan with no cycle, on some of the entries, that moves as much at each point."""

    def matrix_graph(self, adjacent: Array) -> Residual:
        """The graph of a boolean matrix that has a row for each point of B."""
