"""The least or the greatest sum of a matrix's entries, for an assignment or a transport.

To find a greatest sum, the entries are multiplied by -1. So every sum in this file is minimised.
"""

import math

import numpy as np

from .._core.backend import Backend
from .._core.layout import FREE, Array
from .._core.statement import MASS_FIELDS, PARTIAL_FIELDS, PENALTY_FIELDS, Statement
from .._inputs.graphs import require_entries
from .._inputs.options import Options
from .._proof.duality import matrix_rounding
from .._results.answers import new_result
from .._results.classes import LeastSumAssignment, MatrixTransport
from .._results.stats import sum_stats
from .._search.matrices import Matrix
from .._sums.bounds import exact_sum, least_duals, rounded_products
from .._sums.choose import Task
from .._sums.choose import assign as assign_task
from .._sums.costs.reduced import Reduced
from .._sums.parts import solve_with_capacities
from .._sums.simplex.basis import Entries
from .._sums.simplex.masses import Partial, move_masses
from . import allowed, takes
from .flows import plan_matrix
from .least_sum import widened
from .partial import Amounts

# Rounding may leave this share of all the mass with no allowed entry to move along.
_SPECK = 2.0**-44
# A scaled penalty is cut to this, so that its product with an amount fits a double.
_MOST_PENALTY = 2.0**900
# A penalty of more than this many times the total leaves the prices too few digits.
_BLURRING = 1024


def pairs_of(mates: Array, turned: bool) -> tuple[Array, Array]:
    """`row_index` and `col_index`, from the mate of each row or, if turned, of each column."""
    [own] = (mates != FREE).nonzero()
    other = mates[own].astype(np.int64)
    if not turned:
        return own, other
    order = other.argsort()
    return other[order], own[order]


def _reduced(backend: Backend, statement: Statement, turned: bool) -> Reduced:
    matrix = statement.matrix.T if turned else statement.matrix
    matrix = matrix if isinstance(matrix, np.ndarray) else matrix.tocsr()
    reduced = Reduced(matrix, -1.0 if statement.maximize else 1.0, backend.run)
    if not reduced.survey.valid:
        require_entries(statement.matrix, statement.maximize)
    return reduced


def _eps(statement: Statement, reduced: Reduced) -> float:
    """The eps for the solver, which sees each row less its least entry.

    If some entry is negative, that shifted sum may be far larger than the caller's. A relative
    error in it would then be too large, so the solver must be exact.
    """
    return min(statement.eps, 1.0) if reduced.survey.least.min(initial=0.0) >= 0 else 0.0


def _solved(task: Task, backend: Backend) -> tuple[Array, Array, Array]:
    """The mates, and the duals of the two sides."""
    (n, m), run = task.costs.shape, backend.run
    with run.aside():  # The progress bar would show sums of the shifted costs.
        if task.capacity is not None:
            mates, _, duals = solve_with_capacities(task, run)
            return mates, duals[:n], duals[n:]
        if not n:
            return np.arange(0), np.zeros(0), np.zeros(m)
        found = assign_task(task, run)
    return found.mate, found.least, -found.prices


def best_within(backend: Backend, statement: Statement, limit: float, unassigned: int) -> Array:
    """The mates with the least sum, using no entry above the limit and leaving `unassigned` out."""
    reduced = _reduced(backend, statement, allowed.is_turned(statement))
    capacity = None if statement.capacity is None else allowed.assignment_amounts(statement)[1]
    costs = reduced.costs(limit, alike=unassigned > 0)
    return _solved(Task(costs, 0.0, capacity, unassigned=unassigned), backend)[0]


@takes.solver("maximize", "capacity", "eps", "outliers", *PENALTY_FIELDS)
def assign(
    backend: Backend, statement: Statement, options: Options, prepared: object = None
) -> LeastSumAssignment:
    turned, sign = allowed.is_turned(statement), -1.0 if statement.maximize else 1.0
    reduced = _reduced(backend, statement, turned)
    solve = _with_penalties if statement.penalised else _all_assigned
    solve = _with_outliers if statement.outliers else solve
    mates, duals, counted, paid = solve(backend, statement, reduced, turned)
    rows, columns = pairs_of(mates, turned)
    terms = np.concatenate((_entries(statement, rows, columns), paid))
    floors = (reduced.shift / reduced.scale)[: len(reduced.shift) - statement.outliers]
    statement, total, bound = _bounded(statement, terms, floors, counted)
    total, bound, duals = sign * total + 0.0, sign * bound + 0.0, duals[::-1] if turned else duals
    return new_result(
        LeastSumAssignment,
        statement,
        row_index=rows,
        col_index=columns,
        total=total,
        lower_bound=min(total, bound),
        upper_bound=max(total, bound),
        dual_a=sign * duals[0] + 0.0,
        dual_b=sign * duals[1] + 0.0,
        stats=sum_stats(backend),
    )


@takes.solver("maximize")
def pairs_alone(backend: Backend, statement: Statement) -> tuple[Array, Array]:
    """The pairs of `assign`, without their sum, which may therefore be too large for a double."""
    turned = allowed.is_turned(statement)
    task = _full_task(backend, statement, _reduced(backend, statement, turned), turned)
    return pairs_of(_solved(task, backend)[0], turned)


def _full_task(backend: Backend, statement: Statement, reduced: Reduced, turned: bool) -> Task:
    """The task of assigning the whole of one side. It raises an error if that is impossible."""
    amounts = allowed.assignment_amounts(statement)
    if len(amounts[0]) and not amounts[1].any():
        raise ValueError(f"{allowed.NO_ASSIGNMENT}: no column has any room")
    if len(amounts[0]) and (reduced.forbids or amounts[1].sum() < len(amounts[0])):
        matrix = allowed.searchable(backend, statement, turned)
        if allowed.most_moved(matrix, amounts)[0].excess.any():
            raise allowed.shortage(matrix, amounts, turned)
    capacity = None if statement.capacity is None else amounts[1]
    return Task(reduced.costs(), _eps(statement, reduced), capacity)


def _all_assigned(
    backend: Backend, statement: Statement, reduced: Reduced, turned: bool
) -> tuple[Array, list[Array], list[Array], Array]:
    """The mates, the duals, the terms of the bound, and the penalties that are paid."""
    mates, *found = _solved(task := _full_task(backend, statement, reduced, turned), backend)
    duals = reduced.duals(*found)
    return mates, duals, [duals[0], least_duals(duals[1], len(mates), task.capacity)], np.empty(0)


def _with_outliers(
    backend: Backend, statement: Statement, reduced: Reduced, turned: bool
) -> tuple[Array, list[Array], list[Array], Array]:
    """Like `_all_assigned`, but leaves exactly `outliers` of the rows or columns out."""
    amounts, run = allowed.assignment_amounts(statement), backend.run
    pairs, start = len(amounts[0]) - statement.outliers, None
    if pairs and (reduced.forbids or amounts[1].sum() < pairs):
        matrix = allowed.searchable(backend, statement, turned)
        if (start := _most_moves(matrix, amounts)).amount.sum() < pairs:
            raise allowed.shortage(matrix, amounts, turned, statement.outliers)
    partial, costs = Partial(pairs, None, start), reduced.costs(alike=True)
    with run.aside():
        moves, *found = move_masses(costs, amounts, _eps(statement, reduced), run, 0, partial)
    run.methods["simplex"] += sum(statement.sizes)
    mates, duals = np.full(len(amounts[0]), FREE), reduced.duals(*found)
    mates[moves.source] = moves.sink
    counted = [least_duals(x, pairs, room) for x, room in zip(duals, amounts, strict=True)]
    return mates, duals, counted, np.empty(0)


def _most_moves(matrix: Matrix, amounts: list[Array]) -> Entries:
    """A maximum flow along the allowed pairs. Its costs are not filled in."""
    columns, rows, moved = allowed.most_moved(matrix, amounts)[0].plan
    used = moved > 0
    return Entries(rows[used], columns[used], moved[used], np.empty(np.count_nonzero(used)))


def _with_penalties(
    backend: Backend, statement: Statement, reduced: Reduced, turned: bool
) -> tuple[Array, list[Array], list[Array], Array]:
    """Like `_all_assigned`, but any row or slot may stay unused and pay its penalty.

    A penalty above twice the total is never paid. If there are far higher ones, they are cut to
    that and the problem is solved again, so that the prices keep their digits.
    """
    given = zip(statement.sizes, (statement.penalty_a, statement.penalty_b), strict=True)
    own, other = [np.full(size, penalty) for size, penalty in given][:: -1 if turned else 1]
    capacity = None if statement.capacity is None else np.full(len(other), statement.capacity)
    costs, ceiling = reduced.costs(ceilings=own), math.inf
    costs.whole = costs.whole and not (own % 1).any() and not (other % 1).any()
    penalties = [own * reduced.scale - reduced.shift, other * reduced.scale]
    while True:
        capped = [np.minimum(side, ceiling) for side in penalties]
        mates, *found = _solved(Task(costs, _eps(statement, reduced), capacity, capped), backend)
        [paired] = (mates != FREE).nonzero()
        empty = (1 if capacity is None else capacity) - np.bincount(
            mates[paired], minlength=len(other)
        )
        left = penalties[0][mates == FREE].sum() + (penalties[1] * empty).sum()
        total = costs.of_pairs(paired, mates[paired]).sum() + left
        if not total or max(side.max(initial=0.0) for side in capped) <= _BLURRING * total:
            break
        ceiling = 2 * total
    if not len(own):  # No pair can be made, so every penalty is paid.
        found = capped
    elif capacity is not None and not capacity.any():
        found = [capped[0], np.full(len(other), -capped[0].max())]
    duals = list(map(np.minimum, reduced.duals(*(x * bool(total) for x in found)), (own, other)))
    counted = [duals[0], duals[1] if capacity is None else rounded_products(duals[1], capacity)]
    return mates, duals, counted, np.concatenate((own[mates == FREE], other * empty))


@takes.solver("eps", *MASS_FIELDS, *PARTIAL_FIELDS)
def transport(
    backend: Backend, statement: Statement, options: Options, prepared: object = None
) -> MatrixTransport:
    reduced, sizes, run = _reduced(backend, statement, False), statement.sizes, backend.run
    amounts, start = Amounts(statement), None
    quota, masses, penalties = amounts.quota, amounts.masses, amounts.penalties
    if reduced.forbids and quota:
        matrix = allowed.searchable(backend, statement, False)
        start = _most_moves(matrix, amounts.amounts)
        if (most := int(start.amount.sum())) < (1 - _SPECK) * quota:
            raise allowed.too_little_mass(matrix, amounts.amounts, statement, most / quota)
        quota = min(quota, most)
    if penalties:
        costs = reduced.costs(ceilings=penalties[0])
        costs.whole = costs.whole and not any((side % 1).any() for side in penalties)
        with np.errstate(over="ignore"):
            shifted = [penalties[0] * reduced.scale - reduced.shift, penalties[1] * reduced.scale]
        partial = Partial(0, [np.minimum(side, _MOST_PENALTY) for side in shifted])
    else:
        costs, partial = reduced.costs(alike=statement.is_partial), Partial(quota, None, start)
    terms_of_part = partial if statement.is_partial else None
    with run.aside():
        eps = _eps(statement, reduced)
        moves, *found = move_masses(costs, amounts.amounts, eps, run, quota, terms_of_part)
    run.methods["simplex"] += sum(sizes)
    duals, moved = reduced.duals(*found), amounts.mass_of(moves.amount)
    duals = list(map(np.minimum, duals, penalties)) if penalties else duals
    with np.errstate(over="ignore", under="ignore"):
        terms = np.r_[_entries(statement, moves.source, moves.sink) * moved, amounts.paid(moves)]
        weights = (
            np.bincount(moves.source, moved, sizes[0])
            if terms_of_part and not penalties
            else masses[0]
        )
        floors = reduced.shift / reduced.scale * weights
    statement, total, bound = _bounded(statement, terms, floors, amounts.counted(duals))
    return new_result(
        MatrixTransport,
        statement._replace(mass_a=masses[0], mass_b=masses[1]),
        plan=plan_matrix(moves.source, moves.sink, moved, sizes),
        total=total,
        lower_bound=bound,
        dual_a=duals[0],
        dual_b=duals[1],
        stats=sum_stats(backend),
    )


def _entries(statement: Statement, rows: Array, columns: Array) -> Array:
    entries = statement.matrix[rows, columns].astype(float) if len(rows) else np.empty(0)
    return -entries if statement.maximize else entries


def _bounded(
    statement: Statement, terms: Array, floors: Array, counted: list[Array]
) -> tuple[Statement, float, float]:
    """Add up the total and the bound, and widen the statement's eps if they are too far apart.

    `terms` add up to the total and `counted` to the bound. `floors` are the least that each row
    could add.
    """
    total, bound = exact_sum(terms), exact_sum(np.concatenate(counted))
    with np.errstate(over="ignore"):
        size = float(abs(terms).sum() + abs(floors).sum())
    if not math.isfinite(size + bound):
        raise ValueError("the costs are too large: their sum, or its proof, overflows a double")
    bound, reduced = min(bound, total), total - exact_sum(floors)
    # The checker's sums may differ from these in their last digits.
    rounding = 0.99 * matrix_rounding(size, reduced, sum(statement.sizes))
    close = total - bound <= statement.eps * abs(bound) + rounding
    return statement if close else widened(statement, total, bound), total, bound
