"""What the public functions return. Each result can check itself against its input."""

import dataclasses
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.run import Run
from .._files.archive import read_archive, write_archive
from .._gpu import runtime
from .._inputs.diagrams import checked_dimension, diagrams
from .._inputs.graphs import edge_ends, pattern
from .._inputs.points import PointSets, point_sets
from .._inputs.times import in_ticks
from .._plot import plot_diagrams, plot_points
from .._proof import claims, sums
from .._proof.diagrams import diagram_matching


@dataclass(frozen=True)
class Stats:
    """How a result was reached. Counts and stage names may differ between releases."""

    method: str
    backend: str
    probes: int = 0  # radii tried
    phases: int = 0  # this and the next three are Lahn-Raghvendra's, summed over the probes
    augmenting_paths: int = 0
    affected_pieces: int = 0
    edge_visits: int = 0
    relabels: int = 0  # global relabels by push-relabel
    seconds: dict[str, float] = field(default_factory=dict)  # by stage


def stats_of(backend: Backend, method: str) -> Stats:
    counts = {name: int(count) for name, count in backend.run.counts.items()}
    return Stats(method, backend.name, seconds=backend.run.seconds, **counts)


def dense_stats(probes: int, began: float) -> Stats:
    return Stats("dense", "numpy", probes, seconds={"dense": time.perf_counter() - began})


@dataclass(frozen=True, eq=False)
class Witness:
    """Points of one side that have too few neighbours strictly nearer than the lower bound."""

    side: str  # "a" or "b"
    index: Array


class _Result:
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result, proof included, as an .npz file that `load_result` reads."""
        values = _flatten(self)
        write_archive(path, type(self).__name__, values, 1 if _in_version_1(self) else 2)


@dataclass(frozen=True, eq=False)
class BottleneckMatching(_Result):
    """`a[a_index[k]]` is paired with `b[b_index[k]]`, and `a_index` ascends.

    `lower_bound <= optimum <= distance <= (1 + eps) * lower_bound`, where `distance` is the
    length of the longest pair and `witness` proves `lower_bound`.
    """

    a_index: Array
    b_index: Array
    distance: float
    lower_bound: float
    witness: Witness
    stats: Stats
    eps: float = 0.0
    metric: str = "euclidean"

    def verify(self, a: Any, b: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        _check_points(claims.bottleneck, self, point_sets(a=a, b=b))

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the pairs, the longest one and the witness. Returns the Matplotlib axes."""
        title = f"bottleneck distance {self.distance:.6g}"
        a, b = _drawn(a, b)
        return plot_points(self, a, b, self.witness, title, ax)


@dataclass(frozen=True, eq=False)
class RadiusMatching(_Result):
    """The most pairs no longer than `radius`; `a_index` ascends.

    Every pair within the radius has an end in `cover_a` or `cover_b`, which together have as
    many points as there are pairs. So no matching has more.
    """

    a_index: Array
    b_index: Array
    cover_a: Array
    cover_b: Array
    radius: float
    stats: Stats
    metric: str = "euclidean"

    def verify(self, a: Any, b: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        _check_points(claims.within_radius, self, point_sets(a=a, b=b))

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the pairs and the longest one. Returns the Matplotlib axes."""
        title = f"{len(self.a_index):,} pairs within {self.radius:.6g}"
        a, b = _drawn(a, b)
        return plot_points(self, a, b, None, title, ax)


@dataclass(frozen=True, eq=False)
class LeastSumMatching(_Result):
    """The most pairs within `radius`, and of those the least sum of `length ** power`.

    `lower_bound <= optimum <= total <= (1 + eps) * lower_bound`, up to rounding. The duals of a
    pair within the radius add up to no more than its cost, so with k pairs, the k least of
    `dual_a` and of `dual_b` add up to `lower_bound`. The covers prove k, as in `RadiusMatching`.
    """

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

    def verify(self, a: Any, b: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        sets = point_sets(a=a, b=b)
        result = rescaled(self, sets.ticks, in_ticks(self.radius, sets.ticks))
        _check(sums.least_sum, result, list(map(to_host, sets.arrays)))

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the pairs and the longest one. Returns the Matplotlib axes."""
        title = f"{len(self.a_index):,} pairs, least sum {self.total:.6g}"
        a, b = _drawn(a, b)
        return plot_points(self, a, b, None, title, ax)


@dataclass(frozen=True, eq=False)
class DiagramMatching(_Result):
    """Every bar is in one pair `(a_index[k], b_index[k])`, where -1 is the diagonal.

    The bars of a come first, in order. `longest_pair` sets the `distance`, and is None only if
    both diagrams are empty. The witness's bars are at least `lower_bound` from the diagonal.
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

    def verify(self, a: Any, b: Any, *, dimension: int | None = None) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        dimension = self.dimension if dimension is None else dimension
        _check(diagram_matching, self, diagrams(checked_dimension(dimension), a=a, b=b))

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the bars, the pairs and the witness. Returns the Matplotlib axes."""
        a, b = map(to_host, diagrams(self.dimension, a=a, b=b))
        return plot_diagrams(self, a, b, ax)


@dataclass(frozen=True, eq=False)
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
        edges = pattern("graph", graph)
        with runtime.device_of(edges.index):
            claims.maximum_matching(self, edges.shape, *edge_ends(edges))


def in_seconds(result: Any, ticks: int) -> Any:
    """Of a result whose lengths are in ticks."""
    if ticks == 1:
        return result
    lengths = {name: getattr(result, name) / ticks for name in ("distance", "lower_bound")}
    return dataclasses.replace(result, **lengths)


def rescaled(result: LeastSumMatching, factor: float, radius: float) -> LeastSumMatching:
    """With its lengths in another unit."""
    names = ("total", "lower_bound", "dual_a", "dual_b") if factor != 1 else ()
    costs = {name: getattr(result, name) * float(factor) ** result.power for name in names}
    return dataclasses.replace(result, radius=radius, **costs)


def _drawn(a: Any, b: Any) -> list[Array]:
    sets = point_sets(a=a, b=b)
    return [to_host(points) / sets.ticks for points in sets.arrays]


def _check_points(claim: Callable[[Any, Array, Array], None], result: Any, sets: PointSets) -> None:
    lengths = {}
    for name in vars(result).keys() & {"distance", "lower_bound", "radius"}:
        lengths[name] = in_ticks(getattr(result, name), sets.ticks)
        if name != "radius" and sets.ticks > 1:
            whole = lengths[name] / sets.ticks == getattr(result, name)
            claims.require(whole, f"{name} is not a length that these times can have")
    _check(claim, dataclasses.replace(result, **lengths), sets.arrays)


def _check(claim: Callable[[Any, Array, Array], None], result: Any, sets: list[Array]) -> None:
    home = runtime.common_device(sets)
    if home is None:
        Run().interruptibly(lambda: claim(result, *sets), sum(map(len, sets)))
        return
    with runtime.device_of(home):
        claim(result, *map(runtime.adopt, sets))


def _in_version_1(result: Any) -> bool:
    return type(result) in _KINDS[:4] and getattr(result, "dimension", None) is None


def _flatten(result: Any) -> dict[str, Any]:
    values: dict[str, Any] = dict(vars(result), stats=dataclasses.asdict(result.stats))
    if values.get("dimension", 0) is None:
        del values["dimension"]
    if witness := values.pop("witness", None):
        values.update(witness_side=witness.side, witness_index=witness.index)
    return values


_KINDS = BottleneckMatching, RadiusMatching, DiagramMatching, GraphMatching, LeastSumMatching


def load_result(path: str | os.PathLike[str]) -> Any:
    """Read a result that `save`, or the command line's --out, wrote as an .npz file."""
    kind, values = read_archive(path)
    kinds = {kind.__name__: kind for kind in _KINDS}
    try:
        values["stats"] = Stats(**values["stats"])
        if "witness_side" in values:
            values["witness"] = Witness(values.pop("witness_side"), values.pop("witness_index"))
        if values.get("longest_pair") is not None:
            i, j = values["longest_pair"]
            values["longest_pair"] = int(i), int(j)
        for name in values.keys() & {"distance", "total", "lower_bound", "eps", "radius"}:
            values[name] = float(values[name])
        return kinds[kind](**values)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path}: the result is incomplete or damaged ({error})") from None
