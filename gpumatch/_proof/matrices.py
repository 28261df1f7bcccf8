"""Applies the theorems to a matrix of costs.

The matrix is a NumPy array, or a CSR matrix with no repeated entry. If the caller maximises, the
entries are multiplied by -1, so that every claim is about a minimum.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.statement import Statement
from . import plans
from .claimed import Duals, MatrixPairs, Sum, SumOfEntries, SumOfPlan, WorstEntry
from .claims import flags, indices, require
from .duality import checked_duals, least_duals, matrix_rounding
from .hall import require_deficit
from .moves import amount_of, shared
from .sums import exact_sum, weighted
from .watch import current_run

_CHUNK = 1 << 16  # About this many entries are checked at a time.
_HOST = np.empty(0)  # `indices` moves its result to the device of this array.
# Rounding may leave this share of all the mass with no allowed entry to move along.
_SPECK = 2.0**-43


def _sign(statement: Statement) -> float:
    return -1.0 if statement.maximize else 1.0


def _blocks(statement: Statement) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the row indices, the column indices and the entries of a few rows at a time.

    The three arrays broadcast against each other.
    """
    costs, run = statement.matrix, current_run()
    step = _CHUNK * costs.shape[0] // max(costs.size, 1) + 1
    for first in range(0, costs.shape[0], step):
        run.check()
        if isinstance(block := costs[first : first + step], np.ndarray):
            i, j, entries = np.arange(len(block))[:, None], np.arange(block.shape[1]), block
        else:
            block = block.tocoo()
            i, j, entries = block.row, block.col, block.data
        yield i + first, j, _sign(statement) * entries.astype(float)


def _entries_at(statement: Statement, i: Array, j: Array) -> Array:
    """The entries of some pairs, which must all be allowed."""
    costs = statement.matrix
    if isinstance(costs, np.ndarray):
        entries = _sign(statement) * costs[i, j].astype(float)
    else:
        rows = np.repeat(np.arange(costs.shape[0]), np.diff(costs.indptr))
        stored, wanted = rows * costs.shape[1] + costs.indices, i * costs.shape[1] + j
        where = stored.searchsorted(wanted)
        require((np.append(stored, -1)[where] == wanted).all(), "a pair is forbidden")
        entries = _sign(statement) * costs.data[where]
    require(np.isfinite(entries).all(), "a pair is forbidden")
    return entries


def _pairs(statement: Statement, result: MatrixPairs) -> tuple[Array, Array, Array | None]:
    """Check that no row or column is used too often. Returns the pairs, and any capacities."""
    (n, m), capacity = statement.sizes, None
    rows = indices("row_index", result.row_index, _HOST, n)
    if statement.capacity is None:
        columns = indices("col_index", result.col_index, _HOST, m)
    else:
        columns, capacity = shared(to_host(result.col_index), statement.capacity, n, m)
    require(len(rows) == len(columns), "row_index and col_index differ in length")
    return rows, columns, capacity


def _due(statement: Statement) -> int:
    return min(statement.sizes) if statement.capacity is None else statement.sizes[0]


def bottleneck(statement: Statement, result: WorstEntry, slack: float) -> None:
    (rows, columns, capacity), side = _pairs(statement, result), "ab".index(result.witness.side)
    own, other = statement.sizes[side], statement.sizes[1 - side]
    due, value = _due(statement) - statement.outliers, _sign(statement) * result.value
    require(len(rows) >= due, f"there are not {due} pairs")
    members = flags(indices("the witness", result.witness.index, _HOST, own), own)
    if due <= 0:
        require(
            value == 0 and not len(rows), "no pair is due, but there are some, or value is not 0"
        )
        return
    full = own == _due(statement) and (capacity is None or not side)
    require(full, "the witness is from a side that need not be fully matched")
    worst = float(_entries_at(statement, rows, columns).max())
    stated = f"the worst pair costs {_sign(statement) * worst!r}, but value is {result.value!r}"
    require(worst == value, stated)
    near = np.zeros(other, bool)
    for *ends, entries in _blocks(statement):
        better = members[ends[side]] & (entries < value)
        near[np.broadcast_to(ends[1 - side], better.shape)[better]] = True
    require_deficit(int(members.sum()), amount_of(capacity, near.nonzero()[0]), statement.outliers)


def assignment(statement: Statement, result: SumOfEntries, slack: float) -> None:
    (rows, columns, capacity), sizes = _pairs(statement, result), statement.sizes
    duals, floors = _checked_duals(statement, result)
    terms, side = [_entries_at(statement, rows, columns)], int(_due(statement) < sizes[0])
    if statement.penalised:
        slots = None if capacity is None else np.full(sizes[1], statement.capacity)
        require(not statement.outliers, "it has both outliers and penalties")
        plans.require_below_penalties(duals, penalties := plans.checked_penalties(statement))
        empty = (1 if slots is None else slots) - np.bincount(columns, minlength=sizes[1])
        with np.errstate(over="ignore"):
            terms += [np.delete(penalties[0], rows), penalties[1] * empty]
        bound, floors[side] = (
            weighted(duals, [None, slots]),
            np.minimum(floors[side], penalties[side]),
        )
    else:
        due = _due(statement) - statement.outliers
        require(len(rows) == due, f"there are not {due} pairs")
        if statement.outliers:  # Any of the rows may be left out.
            floors[side] = np.full(due, floors[side].min(initial=math.inf))
        sides = zip(duals, (None, capacity), sizes, strict=True)
        least = [
            least_duals(x, room, np.zeros(n, int), np.array([len(rows)])) for x, room, n in sides
        ]
        bound = exact_sum(np.concatenate(least))
    _stated(statement, result, np.concatenate(terms), floors[side], bound)


def transport(statement: Statement, result: SumOfPlan, slack: float) -> None:
    plan, masses = result.plan.tocoo(), plans.checked_masses(statement)
    require(plan.shape == tuple(statement.sizes), f"the plan has shape {plan.shape}")
    if statement.is_partial:
        plans.require_partial_plan(statement, plan, masses)
    else:
        sides = zip("ab", plans.unmoved(plan, masses), plans.misplaced(masses), strict=True)
        for side, left, rounding in sides:
            excess = np.maximum(abs(left) - rounding, 0.0).sum()
            require(excess <= _SPECK, f"the plan does not add up to the masses of {side}")
    (duals, floors), used = _checked_duals(statement, result), plan.data > 0
    entries = _entries_at(statement, plan.row[used].astype(int), plan.col[used].astype(int))
    least, weights = floors[0], masses[0]
    if statement.penalised:
        least = np.minimum(least, plans.checked_penalties(statement)[0])
    elif statement.is_partial:  # The mass that moves may be that of any row.
        least, weights = least.min(keepdims=True), np.array([plans.due_mass(statement, masses)])
    with np.errstate(over="ignore", under="ignore"):
        terms = np.r_[entries * plan.data[used], plans.penalties_paid(statement, plan, masses)]
        bound = plans.plan_bound(statement, duals, masses)
        _stated(statement, result, terms, least[weights > 0] * weights[weights > 0], bound)


def _checked_duals(statement: Statement, result: Duals) -> tuple[list[Array], list[Array]]:
    """Check the duals against every entry.

    Returns the duals, and the least entry of each row and of each column.
    """
    duals = [_sign(statement) * x for x in checked_duals(result, statement.sizes)]
    floors = [np.full(size, math.inf) for size in statement.sizes]
    for i, j, entries in _blocks(statement):
        with np.errstate(over="ignore"):
            holds = (duals[0][i] + duals[1][j] <= entries).all()
        require(holds, "some pair costs less than the sum of its duals")
        if entries.ndim == 2:
            floors[0][i[:, 0]] = entries.min(axis=1, initial=math.inf)
            np.minimum(floors[1], entries.min(axis=0), out=floors[1])
        else:
            np.minimum.at(floors[0], i, entries)
            np.minimum.at(floors[1], j, entries)
    return duals, floors


def _stated(statement: Statement, result: Sum, terms: Array, floors: Array, bound: float) -> None:
    """Check that the result states the sum of these terms, and a bound that is close and proved.

    `floors` are the least that the rows, or the columns, could each add to the sum.
    """
    sign, total, floors = _sign(statement), exact_sum(terms), floors[floors < math.inf]
    size = exact_sum(abs(np.concatenate((terms, floors))))
    require(size < math.inf, "the sum cannot be proved, since it overflows a double")
    summing = matrix_rounding(size, 0.0, 0)
    stated = f"the sum is {sign * total!r}, but total is {result.total!r}"
    require(abs(sign * result.total - total) <= summing, stated)
    ends = getattr(result, "upper_bound", result.total), result.lower_bound
    own, other = ends[::-1] if statement.maximize else ends
    require(own == result.total, "the bound on the side of the pairs themselves is not their total")
    gap = f"the optimum is proved to be between {sign * bound!r} and {sign * total!r}"
    require(sign * other <= bound + summing, f"the duals do not give the bound: {gap}")
    bound = min(sign * other, bound)
    allowed = matrix_rounding(size, total - exact_sum(floors), sum(statement.sizes))
    close = statement.eps == math.inf or total - bound <= statement.eps * abs(bound) + allowed
    require(close, f"total is not within eps of the bound: {gap}")
