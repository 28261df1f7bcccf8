"""Hall's theorem, which proves the longest pair.

If the amount of a set exceeds that of its neighbours by more than may be left, then some of it must
go to a point that is no neighbour.
"""

import math
from typing import Any

import numpy as np

from .._core.layout import Array
from .._core.statement import MASSES, Statement
from .claims import bounds, flags, indices, require
from .labels import apart
from .moves import ROUNDING, Moves, amount_of, checked_moves
from .nearness import count_within, within
from .watch import current_run

_CHUNK = 1 << 16  # entries of a matrix that are looked at together


def require_deficit(needed: float, offered: float, spare: float = 0) -> None:
    require(
        needed - offered > spare,
        f"the witness proves nothing: it needs {needed}, and {offered} is nearer than the bound",
    )


def of_points(statement: Statement, result: Any, slack: float) -> None:
    moves, sets, sizes = checked_moves(statement, result), statement.sets, statement.sizes
    side = "ab".index(result.witness.side)
    if statement.kind == MASSES:
        full, spare = True, statement.outliers + statement.shortfall - ROUNDING
    else:
        due = _due(statement, moves) - statement.outliers
        require(len(moves.i) >= due, f"there are {len(moves.i)} pairs, not {due}")
        spare = sizes[side] - due
        full = moves.amounts[side] is None and (statement.labelled or spare == statement.outliers)
    bounds(moves.longest, result.distance, result.lower_bound, statement.eps, slack)
    members = indices("the witness", result.witness.index, sets[side], sizes[side])
    if result.lower_bound > slack:
        require(full, "the witness is from a side that need not be fully matched")
        radius, theirs = math.nextafter(result.lower_bound - slack, 0.0), moves.amounts[1 - side]
        sets, radius = apart(sets, moves.labels, radius)
        near = statement.metric, sets[side][members], sets[1 - side], radius
        offered = count_within(*near) if theirs is None else theirs[within(*near)].sum().item()
        require_deficit(amount_of(moves.amounts[side], members), offered, spare)


def _due(statement: Statement, moves: Moves) -> int:
    """How many pairs there must be, but for the outliers."""
    if statement.capacity is not None:
        return statement.sizes[0]
    if moves.labels is None:
        return min(statement.sizes)
    own, other = (np.bincount(x, minlength=sum(statement.sizes)) for x in moves.labels)
    return int(np.minimum(own, other).sum())


def of_costs(statement: Statement, result: Any, slack: float) -> None:
    """Check an assignment, against an array or rows with no repeated entry."""
    costs, sign, host = statement.matrix, -1.0 if statement.maximize else 1.0, np.empty(0)
    (n, m), of_rows, value = costs.shape, result.witness.side == "a", sign * result.value
    rows = indices("row_index", result.row_index, host, n)
    columns = indices("col_index", result.col_index, host, m)
    require(len(rows) == len(columns) == min(n, m), f"there are not {min(n, m)} pairs")
    own, other = (n, m) if of_rows else (m, n)
    members = flags(indices("the witness", result.witness.index, host, own), own)
    if not len(rows):
        require(value == 0, "there are no pairs, but value is not 0")
        return
    require(own <= other, "the witness is from a side that need not be fully matched")
    partner, paid, near = np.full(n, -1), np.full(n, math.inf), np.zeros(other, bool)
    partner[rows], step, run = columns, _CHUNK * n // max(costs.size, 1) + 1, current_run()
    for first in range(0, n, step):
        run.check()
        i, j, entries = _entries(costs[first : first + step])
        i, entries = i + first, sign * entries.astype(float)
        chosen = partner[i] == j
        paid[i[chosen]] = entries[chosen]
        i, j = (i, j) if of_rows else (j, i)
        near[j[members[i] & (entries < value)]] = True
    worst = float(paid[rows].max())
    require(worst < math.inf, "a pair is forbidden")
    require(worst == value, f"the worst pair costs {sign * worst!r}, but value is {result.value!r}")
    require_deficit(int(members.sum()), int(near.sum()))


def _entries(block: Any) -> tuple[Array, Array, Array]:
    if isinstance(block, np.ndarray):
        rows, columns = np.indices(block.shape).reshape(2, -1)
        return rows, columns, block.ravel()
    block = block.tocoo()
    return block.row, block.col, block.data
