"""The W-infinity distance between two distributions of mass."""

import math
from typing import Any

import numpy as np

from .._core.backend import Backend
from .._core.layout import Array
from .._engines.push_relabel import PushRelabelFlow
from .._inputs.options import Options
from .._proof.amounts import SHORTFALL, transport
from .._results.classes import BottleneckTransport, Witness, stats_of
from .bottleneck import solution
from .sides import Prepared, Sides, prepare
from .task import DistanceTask

_MOST_UNITS = 2**61


class Transport(DistanceTask[BottleneckTransport]):
    """Bottleneck transport. Each side's masses add up to 1, or are None if they are equal."""

    def __init__(
        self, options: Options, masses: list[Array | None], precision: float = 0.0
    ) -> None:
        """`precision` is the share of the total by which rounding may have moved the masses."""
        super().__init__(options)
        self._masses, self._shortfall = masses, max(SHORTFALL, precision)

    def work(self, arrays: list[Array]) -> int:
        return 4 * super().work(arrays)

    def prepare(self, backend: Backend, array: Array) -> Prepared:
        return prepare(backend, [array])[0]

    def solve(
        self, backend: Backend, arrays: list[Array], prepared: list[Any] | None = None
    ) -> BottleneckTransport:
        from scipy.sparse import csr_array

        options, shape = self.options, (len(arrays[0]), len(arrays[1]))
        total = _MOST_UNITS - _MOST_UNITS % math.prod(shape)  # so that equal masses are exact
        units = [_units(*side, total) for side in zip(self._masses, shape, strict=True)]
        rows = [np.flatnonzero(side) for side in units]
        sets = [arrays[k][rows[k]] for k in (0, 1)]
        sides = Sides(backend, options.norm, sets, prepared, alike=True)
        spare = int(self._shortfall * total)
        problem = sides.with_amounts([units[k][rows[k]] for k in (0, 1)], spare, True)
        plan, _, bound = solution(problem, PushRelabelFlow, PushRelabelFlow, options.eps)
        with backend.run.stage("forest"):
            plan = backend.host.forest(plan, len(problem.capacity), len(problem.need))
        distance, (i, j) = problem.tally(problem.flow(plan))[1], sides.ends(plan)
        side = sides.name(bound.side)
        return BottleneckTransport(
            csr_array((plan.amount / total, (rows[0][i], rows[1][j])), shape=shape),
            distance,
            bound.value,
            Witness(side, rows[side == "b"][sides.rows(bound.side, bound.members)]),
            self._masses[0],
            self._masses[1],
            stats_of(backend, options.method),
            options.eps,
            options.metric,
            self._shortfall,
        )

    def check(self, result: BottleneckTransport, arrays: list[Array]) -> None:
        transport(result, *arrays)


def _units(masses: Array | None, size: int, total: int) -> Array:
    if masses is None:
        return np.full(size, total // size)
    units = (masses * total).astype(np.int64)
    units[units.argmax()] += total - units.sum()
    return units
