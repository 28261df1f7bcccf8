"""A problem as a value. The solver answers it, and the checker holds the answer to it."""

import math
from typing import Any, NamedTuple

from .geometry.metric import NORMS
from .layout import Array
from .unit import Unit

# The objectives. Their answers are proved by Hall's theorem, by König's, and by duality.
LONGEST_PAIR, MOST_PAIRS, LEAST_SUM = "the longest pair", "the most pairs", "the least sum"
# The kinds of input.
POINTS, MASSES, BARS, COSTS, GRAPH = "points", "masses", "bars", "costs", "a graph"
COSTS_AND_MASSES = "costs and masses"

SHORTFALL = 1e-9  # of all the mass: so little may always stay behind
FIRST_OPTION = 5  # The fields of a statement from this one on are its options.

# The fields that some options fill.
MASS_FIELDS = ("mass_a", "mass_b", "given_mass_a", "given_mass_b")
LABEL_FIELDS = ("labels_a", "labels_b", "label_column")
PENALTY_FIELDS = ("penalty_a", "penalty_b")
PARTIAL_FIELDS = ("outliers", "normalize", *PENALTY_FIELDS)


class Statement(NamedTuple):
    """Each option has the name that it has in a result. `_inputs/declared.py` declares them."""

    objective: str
    kind: str
    sets: list[Array]  # what a back end is given: two sets, or the two lists of a graph
    unit: Unit = Unit()
    matrix: Any = None  # the costs; or the pattern of the graph, and that of its weights

    # What a pair costs, and which may be made.
    metric: str = "euclidean"
    power: int = 2
    arcs: bool = False  # for a sum on the globe: the sets are unit vectors, and arcs are added up
    radius: float = math.inf
    order: float = math.inf
    internal_p: float = math.inf
    dimension: int | None = None
    maximize: bool = False
    labels_a: Array | None = None
    labels_b: Array | None = None
    label_column: str | tuple[str, ...] | None = None  # of the tables that they came from
    amount_columns: tuple[str, ...] | None = None  # that held masses, capacities or penalties

    # Each point's amount, where that is not 1.
    capacity: int | Array | None = None
    mass_a: Array | None = None  # scaled to a total of 1, or None if they are equal
    mass_b: Array | None = None
    given_mass_a: Array | None = None  # before scaling, so that whole counts can be moved exactly
    given_mass_b: Array | None = None
    normalize: bool = True  # If not, the masses count as they were given.

    # What may be left.
    outliers: Any = 0  # a count; or a share, until the sets are known
    shortfall: float = SHORTFALL
    penalty_a: float | Array | None = None
    penalty_b: float | Array | None = None

    # How good the answer must be.
    eps: float = 0.0
    refine: str | None = None

    def without(self, *options: str) -> "Statement":
        """The statement with these options at their defaults, and every other one as it is."""
        return self._replace(**{name: self._field_defaults[name] for name in options})

    def reported(self, distances: Any) -> Any:
        """The solver's distances in the caller's unit. A sum on the globe is in that already."""
        in_degrees = self.unit.spherical and self.objective == LEAST_SUM
        return distances if in_degrees else self.unit.reported(distances)

    @property
    def norm(self) -> int:
        return NORMS[self.metric]

    @property
    def of_costs(self) -> bool:
        return self.kind in (COSTS, COSTS_AND_MASSES)

    @property
    def sizes(self) -> list[int]:
        return list(self.matrix.shape if self.of_costs else map(len, self.sets))

    @property
    def penalised(self) -> bool:
        return self.penalty_a is not None or self.penalty_b is not None

    @property
    def is_partial(self) -> bool:
        """Whether a transport may leave some of the mass behind."""
        return bool(self.outliers) or self.penalised or not self.normalize

    @property
    def labelled(self) -> bool:
        return self.labels_a is not None or self.labels_b is not None
