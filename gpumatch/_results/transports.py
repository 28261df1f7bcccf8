"""The results that move mass between two point sets."""

from dataclasses import dataclass
from typing import Any

from .._core.layout import Array
from .._core.statement import (
    LEAST_SUM,
    LONGEST_PAIR,
    SHORTFALL,
)
from .base import PointsResult, Witness
from .given import verify_masses
from .stats import Stats


@dataclass(frozen=True, eq=False, repr=False)
class BottleneckTransport(PointsResult):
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
        verify_masses(LONGEST_PAIR, self, a, b, mass_a, mass_b)

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the moves, the longest one and the witness. Returns the Matplotlib axes."""
        title = f"W-infinity distance {self.distance:.6g}"
        return self._plot(a, b, title, ax)


@dataclass(frozen=True, eq=False, repr=False)
class LeastSumTransport(PointsResult):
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
        verify_masses(LEAST_SUM, self, a, b, mass_a, mass_b)

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the moves and the longest one. Returns the Matplotlib axes."""
        return self._plot(a, b, f"{self.plan.nnz:,} moves, least sum {self.total:.6g}", ax)
