"""A problem as a value. The solver answers it, and the checker holds the answer to it."""

import math
from typing import Any, NamedTuple

from .geometry.metric import NORMS
from .layout import Array
from .unit import Unit

# The objectives. Their answers are proved by Hall's theorem, by König's, and by duality.
LONGEST_PAIR, MOST_PAIRS, LEAST_SUM = "the longest pair", "the most pairs", "the least sum"
# Where the costs come from.
POINTS, MATRIX, BARS, GRAPH = "points", "a matrix", "bars", "a graph"
# What the points have. A whole point, or a slot of its capacity, cannot be split, and a mass can.
WHOLE, MASSES = "whole points", "masses"

FIRST_OPTION = 10  # The fields of a statement from this one on are its options.

MASS_FIELDS = ("mass_a", "mass_b")
LABEL_FIELDS = ("labels_a", "labels_b")
PENALTY_FIELDS = ("penalty_a", "penalty_b")


class Statement(NamedTuple):
    """An objective, costs and amounts, which are independent of each other, and their options.

    Each option has the name that it has in a result. `_inputs/declared.py` declares them.
    """

    objective: str
    costs: str
    amounts: str
    # A back end is given these arrays. They are two sets, or the two lists of a graph. For a
    # matrix there is one empty array, on the device to which the result must go.
    sets: list[Array]
    unit: Unit = Unit()
    matrix: Any = None  # This holds the costs of a matrix, or the pattern of a graph.
    # These name the columns of tables that were no coordinates, so that `verify` can skip them.
    label_column: str | tuple[str, ...] | None = None
    amount_columns: tuple[str, ...] | None = None
    # Once the gates of a least sum are known, this has the height of each and its lower height.
    gates: Array = None
    pooled: bool = False  # Rounding is one share of all the mass, as in files before version 6.

    # What a pair costs, and which pairs are allowed.
    metric: str = "euclidean"
    power: int = 2
    arcs: bool = False  # The sets are unit vectors, and a sum adds up the arcs between them.
    radius: float = math.inf
    order: float = math.inf
    internal_p: float = math.inf
    dimension: int | None = None
    maximize: bool = False
    labels_a: Array | None = None
    labels_b: Array | None = None

    # What each point has, and what may stay behind.
    capacity: int | Array | None = None
    mass_a: Array = None  # These are not scaled, so that whole counts can be moved exactly.
    mass_b: Array = None
    normalize: bool = True
    outliers: Any = 0  # For whole points this is a count, once the sets are known.
    shortfall: float = 0.0  # Each point may keep back this share of its mass, for rounding.
    penalty_a: float | Array | None = None
    penalty_b: float | Array | None = None

    # How the answer is found, and how good it must be.
    eps: float = 0.0
    refine: str | None = None
    weights: Any = None  # This is the pattern of a graph's edges of weight 1.

    def without(self, *options: str) -> "Statement":
        """The statement with these options at their defaults, and every other one as it is."""
        return self._replace(**{name: self._field_defaults[name] for name in options})

    def turned(self) -> "Statement":
        """The statement with a and b exchanged. It must have no capacities, masses or labels."""
        matrix: Any = None if self.matrix is None else self.matrix.T
        matrix = matrix.tocsr() if hasattr(matrix, "tocsr") else matrix
        own, other = self.penalty_b, self.penalty_a
        return self._replace(sets=self.sets[::-1], matrix=matrix, penalty_a=own, penalty_b=other)

    def reported(self, distances: Any) -> Any:
        """The solver's distances in the caller's unit. A sum on the globe is in that already."""
        in_degrees = self.unit.spherical and self.objective == LEAST_SUM
        return distances if in_degrees else self.unit.reported(distances)

    @property
    def norm(self) -> int:
        return NORMS[self.metric]

    @property
    def exponent(self) -> int:
        """The power of the lengths in a sum."""
        return int(self.order) if self.costs == BARS else self.power

    @property
    def sign(self) -> float:
        """The factor of a matrix's entries with which the least are the best."""
        return -1.0 if self.maximize else 1.0

    @property
    def sizes(self) -> list[int]:
        return list(map(len, self.sets) if self.matrix is None else self.matrix.shape)

    @property
    def has_more_rows(self) -> bool:
        """Whether it is the points of b that must all be matched, because they are the fewer."""
        n, m = self.sizes
        return n > m and self.amounts == WHOLE and self.capacity is None

    @property
    def penalised(self) -> bool:
        return (self.penalty_a is not None or self.penalty_b is not None) and not self.wants_most

    @property
    def wants_most(self) -> bool:
        """Whether the penalty is infinite, so that there must be as many pairs as can be."""
        return all(isinstance(x, float) and x == math.inf for x in (self.penalty_a, self.penalty_b))

    @property
    def is_partial(self) -> bool:
        """Whether some of the lighter side may stay behind, or the sides may differ in mass."""
        return bool(self.outliers) or self.penalised or not self.normalize

    @property
    def labelled(self) -> bool:
        return self.labels_a is not None or self.labels_b is not None
