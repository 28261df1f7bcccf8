"""The results that move mass between two point sets."""

from dataclasses import dataclass
from typing import Any

from .._core.layout import Array
from .._core.statement import LEAST_SUM, LONGEST_PAIR, MASSES, POINTS
from .base import Bottleneck, LeastSum, PointsResult
from .verifying import verify_points


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PointTransport(PointsResult):
    plan: Any
    mass_a: Array | None
    mass_b: Array | None
    pooled: bool = False

    def verify(self, a: Any, b: Any, mass_a: Any = None, mass_b: Any = None) -> None:
        """Check the plan and the proof without the solver, for its own masses or those given."""
        verify_points(self, a, b, mass_a=mass_a, mass_b=mass_b)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BottleneckTransport(Bottleneck, PointTransport):
    """`plan[i, j]`, in a SciPy CSR array, is the mass that goes from `a[i]` to `b[j]`.

    The bounds are as in `BottleneckMatching`: the witness has more mass than its neighbours
    nearer than `lower_bound`, by over the share `outliers`, even if each of its points keeps back
    the share `shortfall` for rounding. The masses are scaled to a total of 1, or None if not given.
    """

    _problem = LONGEST_PAIR, POINTS, MASSES

    shortfall: float = 0.0
    outliers: float = 0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LeastSumTransport(LeastSum, PointTransport):
    """`plan[i, j]`, in a SciPy CSR array, is the mass that goes from `a[i]` to `b[j]`.

    `total` is the sum of `mass * length ** power`, and the Wasserstein distance is its root. The
    masses are scaled to a total of 1. No pair costs less than `dual_a[i] + dual_b[j]`, so no plan
    costs less than `lower_bound`, which is `mass_a @ dual_a + mass_b @ dual_b`.

    With penalties, `total` includes those of the mass that stays, and no dual is above its penalty.
    With `outliers`, or if `normalize` is False and the masses are as given, the bound counts only
    as much of each side's mass as moves, and takes that where the duals are least.
    """

    _problem = LEAST_SUM, POINTS, MASSES

    power: int
    normalize: bool = True
