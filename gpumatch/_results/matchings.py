"""The results that pair whole points."""

from dataclasses import dataclass
from typing import Any

from .._core.layout import Array
from .._core.statement import (
    LEAST_SUM,
    LONGEST_PAIR,
    MOST_PAIRS,
)
from .base import PointsResult, Witness
from .given import verify_points
from .stats import Stats


@dataclass(frozen=True, eq=False, repr=False)
class BottleneckMatching(PointsResult):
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
        verify_points(LONGEST_PAIR, self, a, b)

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the pairs, the longest, the witness and the outliers. Returns Matplotlib's axes."""
        title = f"bottleneck distance {self.distance:.6g}"
        return self._plot(a, b, title, ax)


@dataclass(frozen=True, eq=False, repr=False)
class RadiusMatching(PointsResult):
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
        verify_points(MOST_PAIRS, self, a, b)

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the pairs and the longest one. Returns the Matplotlib axes."""
        title = f"{len(self.a_index):,} pairs within {self.radius:.6g}"
        return self._plot(a, b, title, ax)


@dataclass(frozen=True, eq=False, repr=False)
class LeastSumMatching(PointsResult):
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
        verify_points(LEAST_SUM, self, a, b)

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the pairs, the longest, and who pays a penalty. Returns the Matplotlib axes."""
        title = f"{len(self.a_index):,} pairs, least sum {self.total:.6g}"
        return self._plot(a, b, title, ax)
