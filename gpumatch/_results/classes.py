"""What the public functions return. Each result can check itself against its input."""

import dataclasses
import math
import os
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.statement import (
    BARS,
    COSTS,
    COSTS_AND_MASSES,
    GRAPH,
    LEAST_SUM,
    LONGEST_PAIR,
    MASSES,
    MOST_PAIRS,
    POINTS,
    SHORTFALL,
)
from .._core.warn import warn
from .._files.results.archive import read_archive, write_archive
from .._inputs.amounts import checked_masses, mass_precision
from .._inputs.columns import amount_names, label_columns, label_names, with_columns
from .._inputs.diagrams import checked_dimension, diagrams
from .._inputs.graphs import cost_matrix, pattern, require_entries
from .._inputs.labels import checked_labels
from .._inputs.options import flag
from .._inputs.points import PointSets, point_sets
from .._plot.diagrams import plot_diagrams
from .._plot.points import plot_points
from .._plot.shading import shaded_points
from .._proof.claims import require
from .._proof.moves import allowed_shortfall, possible_precision
from .saving import flattened, restore
from .summary import summary
from .table import pairs_table, plan_table
from .verifying import verify, well_formed


@dataclass(frozen=True)
class Stats:
    """How a result was reached. Counts and stage names may differ between releases.

    Attributes
    ----------
    method : str
        The engine; or "dense" if one compiled call did without one, or "line" if points on a line
        were sorted. For a least sum it is "dense", "auction", "simplex", "line" or "nearest",
        whichever solved the most points.
    backend : str
        "numpy" or "cupy", whichever did the work.
    probes : int
        The radii tried on all the points. Those of coarser problems and of bands do not count.
    phases : int
        Lahn-Raghvendra's phases over all probes, and an auction's phases of epsilon-scaling or
        the simplex's searches, with those of its coarser problems.
    augmenting_paths, affected_pieces, edge_visits : int
        In Lahn-Raghvendra's phases alone: the paths found, the pieces that they ran through, and
        the edges that the DFS looked at. The first matching inside the pieces does not count.
    relabels : int
        Push-relabel's global relabels. It makes the guesses and the first matchings of every
        method, so they have some too.
    seconds : dict
        The time by stage. No stage includes another, and a first call's include compiling.
    """

    method: str
    backend: str
    probes: int = 0
    phases: int = 0
    augmenting_paths: int = 0
    affected_pieces: int = 0
    edge_visits: int = 0
    relabels: int = 0
    seconds: dict[str, float] = field(default_factory=dict)


def stats_of(backend: Backend, method: str) -> Stats:
    counts = {name: int(count) for name, count in backend.run.counts.items()}
    return Stats(method, backend.name, seconds=backend.run.seconds, **counts)


def sum_stats(backend: Backend) -> Stats:
    """For a least sum, whose method is the one that was given the most points."""
    methods = backend.run.methods
    return stats_of(backend, max(methods, key=methods.__getitem__, default="dense"))


def dense_stats(probes: int, began: float) -> Stats:
    return Stats("dense", "numpy", probes, seconds={"dense": time.perf_counter() - began})


@dataclass(frozen=True, eq=False, repr=False)
class Witness:
    """Points of one side that have too few neighbours strictly nearer than the lower bound."""

    side: str  # "a" or "b"
    index: Array

    def __repr__(self) -> str:
        index = np.array2string(to_host(self.index), threshold=8)
        return f"Witness(side={self.side!r}, index={index})"


class _Result:
    _version = 1  # of the format that added the class

    def __repr__(self) -> str:
        return summary(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result, proof included, as an .npz file that `load_result` reads."""
        if os.path.splitext(name := os.fsdecode(path))[1].lower() not in ("", ".npz"):
            warn(f"{name} will be an .npz archive, whatever its name says; load_result reads it")
        write_archive(path, type(self).__name__, *flattened(self))


class _OfPoints(_Result):
    def table(self, a: Any, b: Any, unmatched: bool = False) -> dict[str, Array]:
        """The pairs as columns for a data frame: a_index, b_index, length, and a plan's mass.

        With `unmatched`, a point in no pair has a row too, with -1 for its mate and a NaN length.
        In a least-sum transport, so has each point at which some mass stays, with that mass.
        """
        return pairs_table(self, _points(self, a, b), flag("unmatched", unmatched))

    def _plot(self, a: Any, b: Any, title: str, ax: Any) -> Any:
        sets = _points(self, a, b)
        drawn = sets.degrees or [to_host(points) / sets.unit.ticks for points in sets.arrays]
        reach = sets.unit.radius(getattr(self, "lower_bound", 0.0))
        shaded = shaded_points(self, list(map(to_host, sets.arrays)), reach)
        return plot_points(self, drawn, pairs_table(self, sets, False), shaded, title, ax)


@dataclass(frozen=True, eq=False, repr=False)
class BottleneckMatching(_OfPoints):
    """`a[a_index[k]]` is paired with `b[b_index[k]]`, and `a_index` ascends.

    `lower_bound <= optimum <= distance <= (1 + eps) * lower_bound`, where `distance` is the
    length of the longest pair and `witness` proves `lower_bound`. Up to `outliers` points are in no
    pair. With a `capacity`, `b_index` may repeat a point that many times. With labels, the witness
    may be from either side, and lacks more than the points that its side has to spare.
    """

    a_index: Array
    b_index: Array
    distance: float
    lower_bound: float
    witness: Witness
    stats: Stats
    eps: float = 0.0
    metric: str = "euclidean"
    outliers: int = 0
    capacity: int | Array | None = None
    labels_a: Array | None = None
    labels_b: Array | None = None
    label_column: str | tuple[str, ...] | None = None
    amount_columns: tuple[str, ...] | None = None

    def verify(self, a: Any, b: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        _verify_points(LONGEST_PAIR, self, a, b)

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the pairs, the longest, the witness and the outliers. Returns Matplotlib's axes."""
        title = f"bottleneck distance {self.distance:.6g}"
        return self._plot(a, b, title, ax)


@dataclass(frozen=True, eq=False, repr=False)
class BottleneckTransport(_OfPoints):
    """`plan[i, j]`, in a SciPy CSR array, is the mass that goes from `a[i]` to `b[j]`.

    The bounds are as in `BottleneckMatching`: the witness has more mass than its neighbours
    nearer than `lower_bound`, by over the share of the mass that may stay behind. That is
    `outliers`, and `shortfall` for rounding. The masses are scaled to a total of 1, or None if not
    given.
    """

    _version = 2

    plan: Any
    distance: float
    lower_bound: float
    witness: Witness
    mass_a: Array | None
    mass_b: Array | None
    stats: Stats
    eps: float = 0.0
    metric: str = "euclidean"
    shortfall: float = SHORTFALL
    outliers: float = 0
    amount_columns: tuple[str, ...] | None = None

    def verify(self, a: Any, b: Any, mass_a: Any = None, mass_b: Any = None) -> None:
        """Check the plan and the proof without the solver, for its own masses or those given."""
        _verify_masses(LONGEST_PAIR, self, a, b, mass_a, mass_b)

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the moves, the longest one and the witness. Returns the Matplotlib axes."""
        title = f"W-infinity distance {self.distance:.6g}"
        return self._plot(a, b, title, ax)


@dataclass(frozen=True, eq=False, repr=False)
class RadiusMatching(_OfPoints):
    """The most pairs no longer than `radius`; `a_index` ascends.

    Every pair within the radius has an end in `cover_a` or `cover_b`, which together have as
    many points as there are pairs. So no matching has more. With a `capacity`, `b_index` may repeat
    a point that many times, and the point counts as many in the cover.
    """

    a_index: Array
    b_index: Array
    cover_a: Array
    cover_b: Array
    radius: float
    stats: Stats
    metric: str = "euclidean"
    capacity: int | Array | None = None
    labels_a: Array | None = None
    labels_b: Array | None = None
    label_column: str | tuple[str, ...] | None = None
    amount_columns: tuple[str, ...] | None = None

    def verify(self, a: Any, b: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        _verify_points(MOST_PAIRS, self, a, b)

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the pairs and the longest one. Returns the Matplotlib axes."""
        title = f"{len(self.a_index):,} pairs within {self.radius:.6g}"
        return self._plot(a, b, title, ax)


@dataclass(frozen=True, eq=False, repr=False)
class LeastSumMatching(_OfPoints):
    """The most pairs within `radius`, and of those the least sum of `length ** power`.

    `lower_bound <= optimum <= total <= (1 + eps) * lower_bound`, up to rounding. The duals of a
    pair within the radius add up to no more than its cost, so with k pairs, the k least of
    `dual_a` and of `dual_b` add up to `lower_bound`. The covers prove k, as in `RadiusMatching`.

    With a `capacity`, `b_index` may repeat a point that many times, and the point counts as many
    in the bound and in the cover. With penalties, `total` includes those of the points in no pair,
    and of the empty slots. Then each dual is at most its point's penalty, all add up to the bound,
    and there is no cover. Nor is there one if `outliers` alone sets the number of pairs.
    """

    _version = 2

    a_index: Array
    b_index: Array
    total: float
    lower_bound: float
    dual_a: Array
    dual_b: Array
    cover_a: Array
    cover_b: Array
    power: int
    radius: float
    stats: Stats
    eps: float = 0.0
    metric: str = "euclidean"
    penalty_a: float | Array | None = None
    penalty_b: float | Array | None = None
    capacity: int | Array | None = None
    labels_a: Array | None = None
    labels_b: Array | None = None
    label_column: str | tuple[str, ...] | None = None
    amount_columns: tuple[str, ...] | None = None
    outliers: int = 0

    def verify(self, a: Any, b: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        _verify_points(LEAST_SUM, self, a, b)

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the pairs, the longest, and who pays a penalty. Returns the Matplotlib axes."""
        title = f"{len(self.a_index):,} pairs, least sum {self.total:.6g}"
        return self._plot(a, b, title, ax)


@dataclass(frozen=True, eq=False, repr=False)
class LeastSumTransport(_OfPoints):
    """`plan[i, j]`, in a SciPy CSR array, is the mass that goes from `a[i]` to `b[j]`.

    `total` is the sum of `mass * length ** power`, and the Wasserstein distance is its root. The
    masses are scaled to a total of 1. No pair costs less than `dual_a[i] + dual_b[j]`, so no plan
    costs less than `lower_bound`, which is `mass_a @ dual_a + mass_b @ dual_b`.

    With penalties, `total` includes those of the mass that stays, and no dual is above its penalty.
    With `outliers`, or if `normalize` is False and the masses are as given, the bound counts only
    as much of each side's mass as moves, and takes that where the duals are least.
    """

    _version = 4

    plan: Any
    total: float
    lower_bound: float
    dual_a: Array
    dual_b: Array
    mass_a: Array
    mass_b: Array
    power: int
    stats: Stats
    eps: float = 0.0
    metric: str = "euclidean"
    amount_columns: tuple[str, ...] | None = None
    outliers: float = 0
    penalty_a: float | Array | None = None
    penalty_b: float | Array | None = None
    normalize: bool = True

    def verify(self, a: Any, b: Any, mass_a: Any = None, mass_b: Any = None) -> None:
        """Check the plan and the proof without the solver, for its own masses or those given."""
        _verify_masses(LEAST_SUM, self, a, b, mass_a, mass_b)

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the moves and the longest one. Returns the Matplotlib axes."""
        return self._plot(a, b, f"{self.plan.nnz:,} moves, least sum {self.total:.6g}", ax)


@dataclass(frozen=True, eq=False, repr=False)
class DiagramMatching(_Result):
    """Every bar is in one pair `(a_index[k], b_index[k])`, where -1 is the diagonal.

    The bars of a come first, in order. `longest_pair` is None only if both diagrams are empty.
    For the bottleneck it sets the `distance`, and the witness's bars are at least `lower_bound`
    from the diagonal.

    For `order` 1 or 2, `distance ** order` is the sum of the pairs' `length ** order`. The witness
    is empty, and the proof is a dual for each finite bar: they are those of a `LeastSumMatching`
    in which a bar's penalty is its cost to the diagonal.
    """

    a_index: Array
    b_index: Array
    distance: float
    longest_pair: tuple[int, int] | None
    lower_bound: float
    witness: Witness
    stats: Stats
    eps: float = 0.0
    dimension: int | None = None  # as it was given
    order: float = math.inf
    internal_p: float = math.inf
    dual_a: Array | None = None
    dual_b: Array | None = None

    def verify(self, a: Any, b: Any, *, dimension: int | None = None) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        result = well_formed(self)
        dimension = result.dimension if dimension is None else dimension
        bars = PointSets(diagrams(checked_dimension(dimension), a=a, b=b))
        verify(LONGEST_PAIR if result.order == math.inf else LEAST_SUM, BARS, result, bars)

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the bars, the pairs and the witness. Returns the Matplotlib axes."""
        a, b = map(to_host, diagrams(self.dimension, a=a, b=b))
        return plot_diagrams(self, a, b, ax)


@dataclass(frozen=True, eq=False, repr=False)
class GraphMatching(_Result):
    """Row `row_index[k]` is matched to column `col_index[k]`, and `row_index` ascends.

    `cover_rows` and `cover_cols` touch every edge and are as many as the pairs, so no
    matching has more (König's theorem).
    """

    row_index: Array
    col_index: Array
    cover_rows: Array
    cover_cols: Array
    stats: Stats

    def verify(self, graph: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        result, edges = well_formed(self), pattern("graph", graph)
        verify(MOST_PAIRS, GRAPH, result, PointSets([edges.start, edges.index]), (edges, None))


@dataclass(frozen=True, eq=False, repr=False)
class BottleneckAssignment(_Result):
    """Row `row_index[k]` takes column `col_index[k]`, and `row_index` ascends.

    `value` is the worst of their entries. The witness is rows (side "a") or columns ("b") that
    have too few others among the entries that are strictly better. Up to `outliers` rows or columns
    of the side that is assigned are in no pair. With a `capacity`, `col_index` may repeat a column
    that many times.
    """

    _version = 2

    row_index: Array
    col_index: Array
    value: float
    witness: Witness
    stats: Stats
    maximize: bool = False
    outliers: int = 0
    capacity: int | Array | None = None

    def verify(self, cost: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        _verify_costs(LONGEST_PAIR, COSTS, well_formed(self), cost)


@dataclass(frozen=True, eq=False, repr=False)
class LeastSumAssignment(_Result):
    """Row `row_index[k]` takes column `col_index[k]`, and `row_index` ascends.

    `total` is the sum of their entries, and the optimum is from `lower_bound` to `upper_bound`. One
    of those two is the total, and the duals prove the other: the lower, or with `maximize` the
    upper. No entry is less than `dual_a[i] + dual_b[j]`, or with `maximize` greater.

    With a `capacity`, `col_index` may repeat a column that many times. With penalties, the total
    includes those of the unused rows and slots, which are subtracted if it is to be greatest.
    """

    _version = 5

    row_index: Array
    col_index: Array
    total: float
    lower_bound: float
    upper_bound: float
    dual_a: Array
    dual_b: Array
    stats: Stats
    eps: float = 0.0
    maximize: bool = False
    capacity: int | Array | None = None
    penalty_a: float | Array | None = None
    penalty_b: float | Array | None = None
    outliers: int = 0

    def verify(self, cost: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        _verify_costs(LEAST_SUM, COSTS, well_formed(self), cost)


@dataclass(frozen=True, eq=False, repr=False)
class MatrixTransport(_Result):
    """`plan[i, j]`, in a SciPy CSR array, is the mass that goes from row i to column j.

    `total` is the sum of mass times cost. The masses are scaled to a total of 1. No entry is less
    than `dual_a[i] + dual_b[j]`, so no plan costs less than `lower_bound`, which is
    `mass_a @ dual_a + mass_b @ dual_b`.

    With penalties, `total` includes those of the mass that stays, and no dual is above its penalty.
    With `outliers`, or if `normalize` is False and the masses are as given, the bound counts only
    as much of each side's mass as moves, and takes that where the duals are least.
    """

    _version = 5

    plan: Any
    total: float
    lower_bound: float
    dual_a: Array
    dual_b: Array
    mass_a: Array
    mass_b: Array
    stats: Stats
    eps: float = 0.0
    outliers: float = 0
    penalty_a: float | Array | None = None
    penalty_b: float | Array | None = None
    normalize: bool = True

    def table(self, cost: Any, unmatched: bool = False) -> dict[str, Array]:
        """The plan as columns for a data frame: row_index, col_index, cost and mass.

        With `unmatched`, the mass that stays at a row or a column is listed too, with -1 for the
        other index and a NaN cost.
        """
        return plan_table(self, cost_matrix(cost), flag("unmatched", unmatched))

    def verify(self, cost: Any, mass_a: Any = None, mass_b: Any = None) -> None:
        """Check the plan and the proof without the solver, for its own masses or those given."""
        result, matrix = well_formed(self), cost_matrix(cost)
        for side, mass, size in zip("ab", (mass_a, mass_b), matrix.shape, strict=True):
            if mass is not None:
                result = _with_masses(result, side, mass, size)
        _verify_costs(LEAST_SUM, COSTS_AND_MASSES, result, matrix)


def _verify_costs(objective: str, kind: str, result: Any, cost: Any) -> None:
    require_entries(matrix := cost_matrix(cost), getattr(result, "maximize", False))
    verify(objective, kind, result, PointSets([]), matrix)


def _verify_points(objective: str, given: Any, a: Any, b: Any) -> None:
    result = well_formed(given)
    sets = _points(result, a, b)
    names = label_names(result.label_column)
    if names and [set(names) <= x.reserved.keys() for x in sets.tables.values()] == [True, True]:
        columns = [label_columns(names, side, sets) for side in "ab"]
        found = checked_labels(columns, list(map(len, sets.arrays)))
        same = map(np.array_equal, found, (result.labels_a, result.labels_b))
        require(all(same), f"it is for other labels than those in {result.label_column!r}")
    verify(objective, POINTS, result, sets)


def _points(result: Any, a: Any, b: Any, amounts: tuple[str, ...] = ()) -> PointSets:
    """The sets as the call took them. `amounts` names more columns that are no coordinates."""
    labels = label_names(getattr(result, "label_column", None))
    labelled = labels or getattr(result, "labels_a", None) is not None
    return point_sets(result.metric, (*amounts, *(result.amount_columns or ())), labelled, a=a, b=b)


def _with_masses(result: Any, side: str, mass: Any, size: int) -> Any:
    scaled, given = checked_masses(side, mass, size)
    masses = scaled if getattr(result, "normalize", True) else given
    return dataclasses.replace(result, **{f"mass_{side}": masses})


def _verify_masses(objective: str, given: Any, a: Any, b: Any, mass_a: Any, mass_b: Any) -> None:
    """Check a result for its own masses, or for those that are given."""
    result, precision, masses = well_formed(given), 0.0, {"mass_a": mass_a, "mass_b": mass_b}
    sets = _points(result, a, b, amount_names(masses))
    masses = with_columns(masses, {"a": a, "b": b}, sets)
    for side, mass, points in zip("ab", masses.values(), sets.arrays, strict=True):
        if mass is None:
            precision += possible_precision(getattr(result, f"mass_{side}"))
        else:
            result = _with_masses(result, side, mass, len(points))
            precision += mass_precision(mass)
    if objective == LONGEST_PAIR:
        allowed_shortfall(result.shortfall, precision)
    verify(objective, MASSES, result, sets)


def load_result(path: str | os.PathLike[str]) -> Any:
    """Read a result that `save`, or the command line's --out, wrote as an .npz file.

    Parameters
    ----------
    path : str or path
        The file, from this release or any earlier one.

    Returns
    -------
    result
        Of the class that was saved, with its proof. Loading does not check that; `verify` does.

    Raises
    ------
    ValueError
        If the file is no result, is damaged, or needs a newer release.

    See Also
    --------
    BottleneckMatching.save : Writes such a file, as every result can.

    Examples
    --------
    >>> import tempfile, gpumatch
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gpumatch.bottleneck_matching([0], [2]).save(f"{folder}/m.npz")
    ...     load_result(f"{folder}/m.npz").distance
    2.0
    """
    kind, values = read_archive(path)
    kinds = {
        x.__name__: x
        for base in (_Result, _OfPoints)
        for x in base.__subclasses__()
        if x is not _OfPoints
    }
    try:
        values["stats"] = Stats(**values["stats"])
        if "witness_side" in values:
            values["witness"] = Witness(values.pop("witness_side"), values.pop("witness_index"))
        restore(kinds[kind], values)
        return kinds[kind](**values)
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{path}: the result is incomplete or damaged ({error})") from None
