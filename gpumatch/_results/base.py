"""The fields and the methods that several classes of results share."""

import os
from dataclasses import dataclass
from typing import Any, ClassVar

from .._core.arrays import to_host
from .._core.layout import Array
from .._files.results.archive import require_archive_name, write_archive
from .._files.tables.fields import ids_in
from .._inputs.options import flag
from .._inputs.tables import has_index
from .._plot.points import plot_points
from .answers import answer_of, statement_of
from .records import Stats, Witness
from .saving import flattened
from .summary import summary
from .table import masses_left, pairs_table, with_ids
from .verifying import point_sets_of

CLASSES: dict[tuple[str, str, str], type["Result"]] = {}  # Each problem has a class of result.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The base of every result."""

    _problem: ClassVar[tuple[str, str, str]]  # the objective, the costs and the amounts

    stats: Stats

    def __init_subclass__(cls) -> None:
        if "_problem" in vars(cls):
            CLASSES.setdefault(cls._problem, cls)

    def __repr__(self) -> str:
        return summary(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result, proof included, as an .npz file that `load_result` reads."""
        require_archive_name(path)
        write_archive(path, type(self).__name__, flattened(self))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bottleneck(Result):
    """The base of the results whose longest move is as short as can be."""

    distance: float
    lower_bound: float
    witness: Witness
    eps: float = 0.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LeastSum(Result):
    """The base of the results whose total is least.

    If the total includes a huge cost or penalty, the duals are for costs in which that is lower.
    `gates` then lists each such height and its lower one.
    """

    total: float
    lower_bound: float
    dual_a: Array
    dual_b: Array
    eps: float = 0.0
    outliers: Any = 0
    penalty_a: float | Array | None = None
    penalty_b: float | Array | None = None
    gates: Array | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PointsResult(Result):
    """The base of the results for point sets."""

    metric: str = "euclidean"
    amount_columns: tuple[str, ...] | None = None

    def table(self, a: Any, b: Any, unmatched: bool = False) -> dict[str, Array]:
        """The pairs as columns for a data frame: a_index, b_index, length, and a plan's mass.

        With `unmatched`, a point in no pair has a row too, with -1 for its mate and a NaN length.
        In a least-sum transport, so has each point at which some mass stays, with that mass. The
        index of a data frame is a_id or b_id, unless it is the default one.
        """
        table = pairs_table(self, point_sets_of(self, a, b), flag("unmatched", unmatched))
        return with_ids(table, [ids_in(x.index) if has_index(x) else None for x in (a, b)])

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the moves, the longest one, any witness and what is left out.

        `ax` is Matplotlib's axes or an empty figure, and by default a figure is made. In a figure,
        points in 3 dimensions also get a close-up of the longest move. Returns the axes.
        """
        sets = point_sets_of(self, a, b)
        statement = statement_of(self, list(map(to_host, sets.arrays)))._replace(unit=sets.unit)
        drawn = sets.degrees or [points / sets.unit.ticks for points in statement.sets]
        pairs = pairs_table(self, sets, False)
        return plot_points(statement, answer_of(self), drawn, pairs, masses_left(self), ax)
