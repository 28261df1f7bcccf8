"""Turns a problem with capacities or masses into a flow between the points whose amount is above 0.

The flow is kept on the host. Only the engine for capacities can use a GPU.
"""

import functools

import numpy as np

from .._core.answer import Answer
from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import Array, Plan
from .._core.problem import Engine
from .._core.statement import MASSES, Statement
from .._engines.copies import Copies
from .._engines.push_relabel import PushRelabelFlow
from .amounts import Amounts
from .sides import Prepared, Sides


class Flows:
    """A statement's flow problem, which can also translate its answers into the caller's rows.

    Each side must have at least one point whose amount is above 0.
    """

    def __init__(
        self, host: Backend, statement: Statement, amounts: Amounts, prepared: list[Prepared] | None
    ) -> None:
        self._amounts, masses = amounts, statement.amounts == MASSES
        self._rows = [np.flatnonzero(side) for side in amounts.units]
        sets = [to_host(x)[rows] for x, rows in zip(statement.sets, self._rows, strict=True)]
        if list(map(len, sets)) != statement.sizes:  # Prepared sets still hold the empty points.
            prepared = None
        self._sides = Sides(host, statement.norm, sets, prepared, a_pushes=not masses, alike=True)
        used = [side[rows] for side, rows in zip(amounts.units, self._rows, strict=True)]
        self.problem = self._sides.with_amounts(used, amounts.quota, masses and statement.normalize)

    def rows(self, side: str, flags: Array) -> tuple[str, Array]:
        """The caller's name for a side of the solver, and the rows of its flagged points."""
        name = self._sides.name(side)
        return name, self._rows[name == "b"][self._sides.rows(side, flags)]

    def moves(self, plan: Plan) -> Answer:
        i, j = self._sides.ends(plan)
        return self._amounts.moves(self._rows[0][i], self._rows[1][j], plan.amount)


def flow_engine(backend: Backend, method: str, engine: Engine) -> Engine:
    """The engine of a method, in the form that takes capacities."""
    if backend is backend.host and method == "push-relabel":
        return PushRelabelFlow
    return functools.partial(Copies, backend=backend, engine=engine)


def with_cover(moves: Answer, members: Array, amounts: Amounts) -> Answer:
    """The most pairs with their vertex cover, given the Hall set in a that a probe has left.

    The neighbours of that set are exactly its mates, and points that have no capacity. The cover
    consists of those, and of the points of a outside the set.
    """
    mates, closed = moves.j[np.isin(moves.i, members)], np.flatnonzero(amounts.units[1] == 0)
    cover_a = np.delete(np.arange(len(amounts.units[0])), members)
    return moves._replace(cover_a=cover_a, cover_b=np.union1d(mates, closed))
