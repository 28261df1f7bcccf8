"""The result for two persistence diagrams."""

import math
from dataclasses import dataclass
from typing import Any

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.statement import (
    BARS,
    LEAST_SUM,
    LONGEST_PAIR,
)
from .._inputs.diagrams import checked_dimension, diagrams
from .._inputs.points import PointSets
from .._plot.diagrams import plot_diagrams
from .base import Result, Witness
from .stats import Stats
from .verifying import verify, well_formed


@dataclass(frozen=True, eq=False, repr=False)
class DiagramMatching(Result):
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
