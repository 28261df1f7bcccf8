"""Turns a problem with capacities or masses into a flow between the points whose amount is above 0.

The flow is kept on the host. Only the engine for capacities can use a GPU.
"""

import functools
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import Array, Plan
from .._core.problem import Engine
from .._core.statement import MASSES, Statement
from .._engines.copies import Copies
from .._engines.push_relabel import PushRelabelFlow
from .._sums.amounts import whole_masses
from .sides import Prepared, Sides

_FEW_ENTRIES = 1000  # Up to this many, sorting them is quicker than SciPy's own conversion.


def capacities(statement: Statement) -> Array:
    """The capacity of each point of b, cut to the number of points of a."""
    size_a, size_b = statement.sizes
    return np.minimum(np.broadcast_to(np.asarray(statement.capacity), size_b), size_a)


def whole_amounts(statement: Statement) -> tuple[list[Array], int]:
    """Each point's amount as an integer, and the integer that stands for 1."""
    if statement.kind != MASSES:
        return [np.ones(statement.sizes[0], np.int64), capacities(statement)], 1
    return whole_masses([statement.given_mass_a, statement.given_mass_b], statement.sizes)


def spare_amount(statement: Statement, whole: int) -> int:
    """How much of the whole amount a bottleneck transport may leave behind."""
    share = statement.shortfall + statement.outliers
    return whole if share >= 1 else int(share * whole)


def plan_matrix(rows: Array, columns: Array, masses: Array, sizes: list[int]) -> Any:
    """A plan as a SciPy CSR array. No two of its entries may join the same two points."""
    from scipy.sparse import csr_array

    if len(masses) > _FEW_ENTRIES:
        ends = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False)
        return csr_array((masses, ends), tuple(sizes))
    order = np.lexsort((columns, rows))
    starts = rows[order].searchsorted(np.arange(sizes[0] + 1)).astype(np.int32)
    return csr_array((masses[order], columns[order].astype(np.int32), starts), tuple(sizes))


class Flows:
    """A statement's flow problem, which can also translate its answers into the caller's rows.

    Each side must have at least one point whose amount is above 0.
    """

    def __init__(
        self, host: Backend, statement: Statement, prepared: list[Prepared] | None
    ) -> None:
        (amounts, self._whole), masses = whole_amounts(statement), statement.kind == MASSES
        self._host, self._sizes = host, statement.sizes
        self._rows = [np.flatnonzero(side) for side in amounts]
        sets = [to_host(x)[rows] for x, rows in zip(statement.sets, self._rows, strict=True)]
        if list(map(len, sets)) != list(self._sizes):  # Prepared sets still hold the empty points.
            prepared = None
        self._sides = Sides(host, statement.norm, sets, prepared, a_pushes=not masses, alike=True)
        spare = spare_amount(statement, self._whole) if masses else statement.outliers
        used = [side[rows] for side, rows in zip(amounts, self._rows, strict=True)]
        self.problem = self._sides.with_amounts(used, spare, masses)

    def rows(self, side: str, flags: Array) -> tuple[str, Array]:
        """The caller's name for a side of the solver, and the rows of its flagged points."""
        name = self._sides.name(side)
        return name, self._rows[name == "b"][self._sides.rows(side, flags)]

    def pairs(self, plan: Plan) -> tuple[Array, Array]:
        """`a_index` and `b_index`, from a plan in which each point of a has at most one entry."""
        (i, j), mates = self._ends(plan), self._host.unmatched(self._sizes[0])
        mates[i] = j
        return self._host.sorted_pairs(mates)

    def matrix(self, plan: Plan) -> Any:
        return plan_matrix(*self._ends(plan), plan.amount / self._whole, self._sizes)

    def _ends(self, plan: Plan) -> tuple[Array, Array]:
        i, j = self._sides.ends(plan)
        return self._rows[0][i], self._rows[1][j]


def flow_engine(backend: Backend, method: str, engine: Engine) -> Engine:
    """The engine of a method, in the form that takes capacities."""
    if backend is backend.host and method == "push-relabel":
        return PushRelabelFlow
    return functools.partial(Copies, backend=backend, engine=engine)
