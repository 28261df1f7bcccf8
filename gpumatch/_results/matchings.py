"""The results that pair whole points."""

from dataclasses import dataclass
from typing import Any

from .._core.layout import Array
from .._core.statement import LEAST_SUM, LONGEST_PAIR, MOST_PAIRS, POINTS, WHOLE
from .base import Bottleneck, LeastSum, PointsResult
from .verifying import verify_points


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PointMatching(PointsResult):
    a_index: Array
    b_index: Array
    capacity: int | Array | None = None
    labels_a: Array | None = None
    labels_b: Array | None = None
    label_column: str | tuple[str, ...] | None = None

    def verify(self, a: Any, b: Any) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        verify_points(self, a, b)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BottleneckMatching(Bottleneck, PointMatching):
    """`a[a_index[k]]` is paired with `b[b_index[k]]`, and `a_index` ascends.

    `lower_bound <= optimum <= distance <= (1 + eps) * lower_bound`, where `distance` is the
    length of the longest pair and `witness` proves `lower_bound`. Up to `outliers` points are in no
    pair. With a `capacity`, `b_index` may repeat a point that many times. With labels, the witness
    may be from either side, and lacks more than the points that its side has to spare.
    """

    _problem = LONGEST_PAIR, POINTS, WHOLE

    outliers: int = 0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RadiusMatching(PointMatching):
    """The most pairs no longer than `radius`; `a_index` ascends.

    Every pair within the radius has an end in `cover_a` or `cover_b`, which together have as
    many points as there are pairs. So no matching has more. With a `capacity`, `b_index` may repeat
    a point that many times, and the point counts as many in the cover.
    """

    _problem = MOST_PAIRS, POINTS, WHOLE

    cover_a: Array
    cover_b: Array
    radius: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LeastSumMatching(LeastSum, PointMatching):
    """The most pairs within `radius`, and of those the least sum of `length ** power`.

    `lower_bound <= optimum <= total <= (1 + eps) * lower_bound`, up to rounding. The duals of a
    pair within the radius add up to no more than its cost, so with k pairs, the k least of
    `dual_a` and of `dual_b` add up to `lower_bound`. The covers prove k, as in `RadiusMatching`.

    With a `capacity`, `b_index` may repeat a point that many times, and the point counts as many
    in the bound and in the cover. With penalties, `total` includes those of the points in no pair,
    and of the empty slots. Then each dual is at most its point's penalty, all add up to the bound,
    and there is no cover. Nor is there one if `outliers` alone sets the number of pairs.
    """

    _problem = LEAST_SUM, POINTS, WHOLE

    cover_a: Array
    cover_b: Array
    power: int
    radius: float
