"""The results for a graph and for a matrix of costs."""

from dataclasses import dataclass, field
from typing import Any

from .._core.answer import NO_POINTS
from .._core.layout import Array
from .._core.statement import GRAPH, LEAST_SUM, LONGEST_PAIR, MASSES, MATRIX, MOST_PAIRS, WHOLE
from .._files.tables.fields import ids_in
from .._inputs.graphs import checked_costs, pattern
from .._inputs.options import flag
from .._inputs.points import PointSets
from .._inputs.tables import has_index
from .base import LeastSum, Result
from .records import Witness
from .table import entries_table, with_ids
from .verifying import verify, verify_costs, well_formed


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GraphMatching(Result):
    """Row `row_index[k]` is matched to column `col_index[k]`, and `row_index` ascends.

    `cover_rows` and `cover_cols` touch every edge and are as many as the pairs, so no
    matching has more (König's theorem).
    """

    _problem = MOST_PAIRS, GRAPH, WHOLE

    row_index: Array
    col_index: Array
    cover_rows: Array
    cover_cols: Array

    def table(self, graph: Any, unmatched: bool = False) -> dict[str, Array]:
        """The pairs as columns: row_index and col_index, and a data frame's row_id and col_id."""
        table = entries_table(self, pattern("graph", graph), flag("unmatched", unmatched))
        return with_ids(table, list(map(ids_in, graph.axes)) if has_index(graph) else [])

    def verify(self, graph: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        result, edges = well_formed(self), pattern("graph", graph)
        verify(result, PointSets([edges.start, edges.index]), edges)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MatrixResult(Result):
    def table(self, cost: Any, unmatched: bool = False) -> dict[str, Array]:
        """The pairs as columns for a data frame: row_index, col_index, cost, and a plan's mass.

        The names of a data frame's rows and columns are row_id and col_id. With `unmatched`, a row
        or a column that is in no pair, or keeps some mass, is listed too, with -1 and a NaN cost.
        """
        costs = checked_costs(cost)
        return with_ids(entries_table(self, costs.matrix, flag("unmatched", unmatched)), costs.ids)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MatrixAssignment(MatrixResult):
    row_index: Array
    col_index: Array
    maximize: bool = False
    capacity: int | Array | None = None

    def verify(self, cost: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        verify_costs(self, cost)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BottleneckAssignment(MatrixAssignment):
    """Row `row_index[k]` takes column `col_index[k]`, and `row_index` ascends.

    `value` is the worst of their entries. The witness is rows (side "a") or columns ("b") that
    have too few others among the entries that are strictly better. Up to `outliers` rows or columns
    of the side that is assigned are in no pair. With a `capacity`, `col_index` may repeat a column
    that many times.
    """

    _problem = LONGEST_PAIR, MATRIX, WHOLE

    value: float
    witness: Witness
    outliers: int = 0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LeastSumAssignment(LeastSum, MatrixAssignment):
    """Row `row_index[k]` takes column `col_index[k]`, and `row_index` ascends.

    `total` is the sum of their entries, and the optimum is from `lower_bound` to `upper_bound`. One
    of those two is the total, and the duals prove the other: the lower, or with `maximize` the
    upper. No entry is less than `dual_a[i] + dual_b[j]`, or with `maximize` greater.

    With a `capacity`, `col_index` may repeat a column that many times. With penalties, the total
    includes those of the unused rows and slots, which are subtracted if it is to be greatest. With
    an infinite penalty it is the sum of the pairs alone. Then the rows in `cover_a` and the columns
    in `cover_b` touch every allowed entry, and are as many as the pairs, so there can be no more.
    """

    _problem = LEAST_SUM, MATRIX, WHOLE

    upper_bound: float
    cover_a: Array = field(default_factory=NO_POINTS.copy)
    cover_b: Array = field(default_factory=NO_POINTS.copy)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MatrixTransport(LeastSum, MatrixResult):
    """`plan[i, j]`, in a SciPy CSR array, is the mass that goes from row i to column j.

    `total` is the sum of mass times cost. The masses are scaled to a total of 1. No entry is less
    than `dual_a[i] + dual_b[j]`, so no plan costs less than `lower_bound`, which is
    `mass_a @ dual_a + mass_b @ dual_b`.

    With penalties, `total` includes those of the mass that stays, and no dual is above its penalty.
    With `outliers`, or if `normalize` is False and the masses are as given, the bound counts only
    as much of each side's mass as moves, and takes that where the duals are least.

    `shortfall` is 0 unless the allowed pairs could not carry the masses exactly. Each point may
    then keep back that share of its mass, and the proof is for the masses that the plan moves.
    """

    _problem = LEAST_SUM, MATRIX, MASSES

    plan: Any
    mass_a: Array
    mass_b: Array
    normalize: bool = True
    shortfall: float = 0.0
    pooled: bool = False

    def verify(self, cost: Any, mass_a: Any = None, mass_b: Any = None) -> None:
        """Check the plan and the proof without the solver, for its own masses or those given."""
        verify_costs(self, cost, mass_a=mass_a, mass_b=mass_b)
