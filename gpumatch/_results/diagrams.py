"""The result for two persistence diagrams."""

import math
from dataclasses import dataclass
from typing import Any

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.statement import BARS, LEAST_SUM, LONGEST_PAIR, WHOLE
from .._inputs.diagrams import checked_dimension, diagrams
from .._inputs.points import PointSets
from .._plot.diagrams import plot_diagrams
from .answers import answer_of, statement_of
from .base import CLASSES, Bottleneck
from .verifying import verify, well_formed


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DiagramMatching(Bottleneck):
    """Every bar is in one pair `(a_index[k], b_index[k])`, where -1 is the diagonal.

    The bars of a come first, in order. `longest_pair` is None only if both diagrams are empty.
    For the bottleneck it sets the `distance`, and the witness's bars are at least `lower_bound`
    from the diagonal.

    For `order` 1 or 2, `distance ** order` is the sum of the pairs' `length ** order`. The witness
    is empty, and the proof is a dual for each finite bar: they are those of a `LeastSumMatching`
    in which a bar's penalty is its cost to the diagonal.
    """

    _problem = LONGEST_PAIR, BARS, WHOLE

    a_index: Array
    b_index: Array
    longest_pair: tuple[int, int] | None
    dimension: int | None = None  # as it was given
    order: float = math.inf
    internal_p: float = math.inf
    dual_a: Array | None = None
    dual_b: Array | None = None

    def verify(self, a: Any, b: Any, *, dimension: int | None = None) -> None:
        """Check the pairs and the proof without the solver, or raise `VerificationError`."""
        result = well_formed(self)
        dimension = result.dimension if dimension is None else dimension
        verify(result, PointSets(diagrams(checked_dimension(dimension), a=a, b=b)))

    def plot(self, a: Any, b: Any, ax: Any = None) -> Any:
        """Draw the bars, the pairs and the witness. Returns the Matplotlib axes."""
        bars = list(map(to_host, diagrams(self.dimension, a=a, b=b)))
        return plot_diagrams(statement_of(self, bars), answer_of(self), self.distance, ax)


CLASSES[LEAST_SUM, BARS, WHOLE] = DiagramMatching
