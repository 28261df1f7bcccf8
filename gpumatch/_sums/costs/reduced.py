"""The caller's matrix as a source of costs, and the way back to the caller's own entries."""

import copy
import math
from typing import Any

import numpy as np

from ..._core.layout import Doubles
from ..._core.threads.run import Run
from .dense_matrix import DenseCosts, surveyed
from .source import CostSource
from .sparse_matrix import SparseCosts

# The largest entry is scaled to below 2 to this power, so that sums of entries fit a double.
_RANGE = 850
_MARGIN = 2.0**-51  # Each dual is lowered by this share of its terms, to allow for their rounding.


class Reduced:
    """A matrix whose entries the solvers see as `factor * entry - shift[i]`, none negative."""

    def __init__(self, matrix: Any, sign: float, run: Run) -> None:
        """`matrix` is an array, or SciPy's compressed rows of doubles."""
        self.matrix, self._dense, self._sign = matrix, isinstance(matrix, np.ndarray), sign
        if self._dense:  # Numba would compile everything again for a read-only array.
            kind = np.float32 if matrix.dtype == np.float32 else float
            self.matrix = np.require(matrix, kind, ("C", "A", "W", "E"))
            values, starts = self.matrix.ravel(), np.arange(len(matrix) + 1) * matrix.shape[1]
        else:
            values, starts = (
                np.require(matrix.data, float, ("C", "W")),
                matrix.indptr.astype(np.int64),
            )
        self.survey = surveyed(values, starts, sign, run)
        self.forbids = self.survey.forbids or (
            not self._dense and matrix.nnz < math.prod(matrix.shape)
        )
        self.scale, self.shift = 1.0, np.zeros(matrix.shape[0])

    @np.errstate(over="ignore")  # An entry that overflows is above the limit.
    def costs(self, shift: Doubles, limit: float, ceiling: float) -> CostSource:
        """The costs, with each entry forbidden that is above the limit once it has its sign.

        No other is more than the ceiling, once it is shifted.
        """
        greatest, lowest = (
            min(self.survey.greatest, limit),
            float(self.survey.least.min(initial=math.inf)),
        )
        exponent = math.frexp(max(abs(greatest), abs(lowest)) if lowest < math.inf else 1.0)[1]
        if exponent > _RANGE:  # It is scaled as little as it can be, or small entries would vanish.
            self.scale = 2.0 ** (_RANGE - exponent)
        elif exponent < -_RANGE // 4:
            self.scale = 2.0 ** min(-exponent, 1000)
        self.shift, factor = shift * self.scale, self._sign * self.scale
        whole = self.survey.whole and self.scale == 1 and bool((shift == np.rint(shift)).all())
        if not self._dense:
            rows = copy.copy(self.matrix)  # It shares the indices, which are never changed.
            entries = rows.data if factor == 1 else factor * rows.data
            rows.data = entries - np.repeat(self.shift, np.diff(rows.indptr))
            if min(limit, ceiling) < math.inf:
                rows.data = _cut(rows.data, entries <= limit * self.scale, ceiling * self.scale)
            return SparseCosts(rows, whole, self.forbids or limit < math.inf)
        most = max(greatest * self.scale - self.shift.min(initial=math.inf), 0.0)
        dense = DenseCosts(self.matrix, factor, self.shift, most, limit * self.scale)
        if most > ceiling * self.scale:
            entries, most = factor * self.matrix.astype(float, copy=False), ceiling * self.scale
            cut = _cut(entries - self.shift[:, None], entries <= limit * self.scale, most)
            dense = DenseCosts(cut, 1.0, np.zeros(len(cut)), most)
        dense.forbids, dense.whole = self.forbids or limit < math.inf, whole
        return dense

    def duals(self, of_rows: Doubles, of_columns: Doubles) -> list[Doubles]:
        """The solvers' duals as those of the entries times their sign.

        They are lowered by more than the rounding of the shift, unless there can have been none.
        """
        rows = of_rows + self.shift
        every = np.concatenate((of_rows, of_columns, self.shift))
        exact = (
            self.survey.whole
            and (every == np.rint(every)).all()
            and abs(every).max(initial=0) < 2.0**51
        )
        if not exact and (of_rows.any() or of_columns.any()):
            rows -= _MARGIN * (abs(of_rows) + abs(self.shift))
            of_columns = of_columns - _MARGIN * abs(of_columns)
        if self.scale == 1:
            return [rows, of_columns]
        with np.errstate(over="ignore", under="ignore"):  # What underflows must not rise.
            return [np.nextafter(x / self.scale, -math.inf) for x in (rows, of_columns)]


def _cut(costs: Doubles, allowed: Any, ceiling: float) -> Doubles:
    return np.where(allowed & (costs < math.inf), np.minimum(costs, ceiling), math.inf)
