"""Translates between the caller's sets a and b and the solver's sides A and B.

The solver keeps each side in the order of its tree, and either of the caller's sets may be its B.
"""

from typing import Any, NamedTuple

from .._core.backend import Backend
from .._core.flow import FlowProblem
from .._core.layout import FREE, Array, Matching, Plan, Tree
from .._core.problem import HallSets, Problem
from .._core.statement import Statement
from .._search.travel import common_travel


class Prepared(NamedTuple):
    """A point set as the solver holds it."""

    tree: Tree
    rows: Array  # the caller's row of each point of the tree


def prepare_one(backend: Backend, statement: Statement, points: Array) -> Prepared | None:
    """Build a set's tree, which `pairwise_distances` uses for every pair that the set is in."""
    return prepare(backend, [points])[0] if len(points) else None


def prepare(
    backend: Backend, sets: list[Array], norm: int | None = None, travel: Array | None = None
) -> list[Prepared]:
    with backend.run.stage("trees"):
        return [Prepared(*built) for built in backend.build_trees(sets, norm, travel)]


class Sides:
    """Decides which set plays B, the side that pushes, and puts answers in the caller's terms."""

    def __init__(
        self,
        backend: Backend,
        norm: int,
        sets: list[Array],
        prepared: list[Prepared] | None = None,
        *,
        a_pushes: bool = False,
        alike: bool = False,
    ) -> None:
        """`prepared` has the sets' trees, if they are built already.

        `alike` says that each set as a whole goes to the other, whatever their sizes.
        """
        with backend.run.stage("trees"):
            travel = common_travel(backend, norm, sets, alike)
        a, b = prepared if prepared and travel is None else prepare(backend, sets, norm, travel)
        self._swapped = a_pushes or _pushes(a, b)
        self._backend, self._sets = backend, {"a": a, "b": b}
        many, few = (b, a) if self._swapped else (a, b)
        with backend.run.stage("trees"):
            suited = backend.suited_to(norm, many.tree, few.tree)
        self.problem = Problem(suited, norm, many.tree, few.tree, travel=travel)

    def name(self, side: str) -> str:
        """The caller's name for one of the solver's sides. It also translates the other way."""
        return "a" if (side == "a") != self._swapped else "b"

    def pairs(self, mate_b: Array) -> tuple[Array, Array]:
        backend, (a, b) = self._backend, self._sets.values()
        mates = mate_b if self._swapped else backend.invert(mate_b, len(a.rows))
        return backend.sorted_pairs(self._in_rows(a, backend.take(b.rows, mates)))

    def with_amounts(self, amounts: list[Array], quota: int, balanced: bool) -> FlowProblem:
        """The problem of moving a quota, where each row of a and of b has the given amount."""
        capacity, need = (self.in_tree_order(side, amounts) for side in "ab")
        fields: dict[str, Any] = vars(self.problem) | {"spare": int(need.sum()) - quota}
        return FlowProblem(**fields, capacity=capacity, need=need, balanced=balanced)

    def ends(self, plan: Plan) -> list[Array]:
        """The rows of a and of b that each entry joins."""
        return [self._sets[side].rows[getattr(plan, self.name(side))] for side in "ab"]

    def rows(self, side: str, flags: Array) -> Array:
        """The caller's rows, in order, of the flagged points on one of the solver's sides."""
        return self._backend.positions(self._in_rows(self._sets[self.name(side)], flags))

    def in_tree_order(self, side: str, values: list[Array]) -> Array:
        """Given a value for each row of a and of b, those of one of the solver's sides."""
        return values[(name := self.name(side)) == "b"][self._sets[name].rows]

    def _in_rows(self, points: Prepared, values: Array) -> Array:
        return self._backend.take(values, self._backend.invert(points.rows, len(values)))


def sides_of(
    backend: Backend, statement: Statement, prepared: Sides | list[Prepared] | None
) -> Sides:
    """The sides of a statement. They are ready if the pairs are to be refined on the same trees."""
    if isinstance(prepared, Sides):
        return prepared
    return Sides(backend, statement.norm, statement.sets, prepared)


def _pushes(a: Prepared, b: Prepared) -> bool:
    """Whether the set a should be the side that pushes.

    The smaller set must push. If the sizes are equal, the more widely spread set does, because its
    searches prune better. For example, a point on a circle can rule out most of a cluster at the
    centre, but to a point at the centre the whole circle is equally far.
    """
    if len(a.rows) != len(b.rows):
        return len(a.rows) < len(b.rows)
    return float(a.tree.widths[a.tree.root]) > float(b.tree.widths[b.tree.root])


def vertex_cover(backend: Backend, matching: Matching, hall_sets: HallSets) -> tuple[Array, Array]:
    """König's vertex cover of a maximum matching, as flags on A and on B."""
    xp, (mate_a, mate_b) = backend.xp, matching
    if not backend.total(mate_b == FREE):
        return xp.zeros(len(mate_a), bool), xp.ones(len(mate_b), bool)
    with backend.run.stage("cover"):
        reached, flags = hall_sets("a"), xp.zeros(len(mate_b) + 1, bool)
        flags[mate_a[reached]] = True  # FREE is -1, and so sets only the extra flag at the end.
        return ~reached, flags[:-1]
