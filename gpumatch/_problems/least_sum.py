"""The least sum of lengths, or of their squares, between two sets of whole points.

Without penalties, it is the least sum among the matchings that have the most pairs within the
radius.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from .._core.backend import Backend
from .._core.geometry.scaling import Scaled, range_fault, scaled, times_power_of_2
from .._core.layout import FREE, Array
from .._core.statement import LONGEST_PAIR, MOST_PAIRS, PENALTY_FIELDS, Statement
from .._core.threads.run import Run
from .._inputs.options import Options
from .._proof.duality import is_close, penalty_rounding, price_rounding
from .._results.answers import new_result
from .._results.classes import LeastSumMatching
from .._results.stats import Stats, dense_stats, sum_stats
from .._sums.bounds import exact_sum, least_duals, lower_bound, rounded_products
from .._sums.costs.points import Pricing
from .._sums.dense import is_one_call
from .._sums.parts import Solved, least_sum, least_sum_with_capacity, small_least_sum, whole_cover
from .._sums.penalties import least_with_penalties
from .._sums.simplex.basis import Entries, Transported
from .._sums.simplex.masses import Partial
from . import longest_pair, most_pairs, takes
from .flows import capacities
from .units import move_part

# The second part is the vertex cover that proves the number of pairs.
Covered = tuple[Solved, list[Array]]


@takes.shortcut("metric", "power", "eps", "radius", *PENALTY_FIELDS)
def in_one_call(statement: Statement) -> LeastSumMatching | None:
    began, sets = time.perf_counter(), statement.sets
    if not is_one_call(sets):
        return None
    if statement.penalised:
        return _result(
            statement,
            *_with_penalties(statement, Pricing(statement.norm, statement.power), Run()),
            dense_stats(0, began),
        )
    if statement.radius < math.inf:
        return None
    side = int(len(sets[1]) < len(sets[0]))
    if not (found := small_least_sum(statement.norm, statement.power, sets, side)):
        return None
    covers = [np.arange(len(sets[k]) * (k == side)) for k in (0, 1)]
    return _result(statement, found, covers, dense_stats(0, began))


@takes.solver("metric", "power", "eps", "radius", "capacity", "outliers", "arcs", *PENALTY_FIELDS)
def match(
    backend: Backend, statement: Statement, options: Options, prepared: object = None
) -> LeastSumMatching:
    if statement.penalised:
        found = _with_penalties(statement, pricing_of(backend, statement, options), backend.run)
    elif statement.outliers:
        found = _with_outliers(backend, statement, options)
    else:
        found = _most_pairs(backend, statement, options)
    return _result(statement, *found, sum_stats(backend))


def pricing_of(backend: Backend, statement: Statement, options: Options) -> Pricing:
    given = options.memory_limit, statement.eps, statement.arcs, backend.host.multiplier
    return Pricing(statement.norm, statement.power, *given)


def least_cover(backend: Backend, statement: Statement, options: Options) -> list[Array]:
    """A vertex cover of the pairs within the radius, with as few points as there can be."""
    short = statement.capacity is not None and capacities(statement).sum() < statement.sizes[0]
    if statement.radius < math.inf or short:
        plain = statement.without("power", "eps", "arcs")._replace(objective=MOST_PAIRS)
        most = options.dense and most_pairs.in_one_call(plain)
        most = most or most_pairs.match(backend, plain, options)
        if len(most.a_index) < _due(statement):
            return [most.cover_a, most.cover_b]
    if statement.capacity is None:
        return whole_cover(statement.sets)
    return [np.arange(statement.sizes[0]), np.arange(0)]


def _due(statement: Statement) -> int:
    """How many pairs there are if no point is out of reach."""
    return min(statement.sizes) if statement.capacity is None else statement.sizes[0]


def scaled_problem(
    backend: Backend, statement: Statement, options: Options, pairs: int
) -> tuple[Scaled, float]:
    """The problem in a unit in which its costs fit a double, and the length that set that unit.

    The length is 0 if the coordinates need no scaling. Otherwise it is the least longest pair among
    the matchings with this many pairs. The least sum is then between 1 and `pairs` times the cost
    of that length.
    """
    longest = 0.0
    if statement.arcs:  # No arc is so long or so short as to need another unit.
        return Scaled(statement.sets, statement.radius, 0), longest

    def bottleneck() -> float:
        nonlocal longest
        plain = statement.without("power", "eps", "radius")
        plain = plain._replace(objective=LONGEST_PAIR, outliers=_due(statement) - pairs)
        with backend.run.aside():
            found = options.dense and longest_pair.in_one_call(plain)
            longest = (found or longest_pair.match(backend, plain, options)).distance
        return longest

    return scaled(statement.sets, statement.radius, bottleneck), longest


def proved(
    statement: Statement, total: float, lower: float, rounding: Callable[[], float]
) -> Statement:
    """The statement, with its eps raised if the total and the bound are not close enough for it.

    The dispatcher warns when a result's eps is above the one that the caller asked for.
    """
    close = is_close(total, lower, statement.eps, rounding)
    return statement if close else widened(statement, total, lower)


def proved_matching(statement: Statement, total: float, lower: float, pairs: int) -> Statement:
    """Like `proved`, with the allowance for rounding that a matching of this many pairs has."""

    def rounding() -> float:
        if statement.penalised:
            return penalty_rounding(total, _penalties(statement))
        return price_rounding(statement, total, pairs)

    return proved(statement, total, lower, rounding)


def widened(statement: Statement, total: float, bound: float) -> Statement:
    """The statement with the relative gap as its eps, rounded upward to three digits."""
    gap = (total - bound) / abs(bound) if bound else math.inf
    return statement._replace(eps=float(f"{1.01 * gap:.3g}"))


def _most_pairs(backend: Backend, statement: Statement, options: Options) -> Covered:
    covers, power = least_cover(backend, statement, options), statement.power
    capacity = None if statement.capacity is None else capacities(statement)
    pairs = len(covers[0]) + (
        len(covers[1]) if capacity is None else int(capacity[covers[1]].sum())
    )
    problem, longest = scaled_problem(backend, statement, options, pairs)
    cost = times_power_of_2(math.frexp(longest)[0] ** power, problem.exponent * power)
    if fault := range_fault(cost, 0.0, pairs) or range_fault(min(cost, 1.0), longest, 1):
        raise ValueError(fault)
    with backend.run.in_unit(problem.exponent * power):
        given = pricing_of(backend, statement, options), statement.eps, problem
        if capacity is None:
            found = least_sum(*given, covers, backend.run)
        else:
            found = least_sum_with_capacity(*given, capacity, pairs, backend.run)
    if fault := range_fault(found.total, longest, pairs):
        raise ValueError(fault)
    return found, covers


def _with_outliers(backend: Backend, statement: Statement, options: Options) -> Covered:
    """Solve a matching with outliers as a partial transport in which each point has a mass of 1.

    The result needs a vertex cover only if the radius allows fewer pairs than are wanted.
    """
    (n, m), pairs, start = statement.sizes, _due(statement) - statement.outliers, None
    room = np.ones(m, np.int64) if statement.capacity is None else capacities(statement)
    if statement.radius < math.inf:
        plain = statement.without("power", "eps", "arcs", "outliers")._replace(objective=MOST_PAIRS)
        most = most_pairs.match(backend, plain, options)
        if len(most.a_index) < pairs:
            return _most_pairs(backend, statement.without("outliers"), options)
        size = len(most.a_index)
        start = Entries(most.a_index, most.b_index, np.ones(size, np.int64), np.empty(size))

    def solve(statement: Statement, start: Entries | None) -> tuple[Transported, float]:
        pricing, amounts = pricing_of(backend, statement, options), [np.ones(n, np.int64), room]
        return move_part(backend, statement, pricing, amounts, Partial(pairs, None, start))

    # With no radius the simplex has a far better start, and most often the answer is the same.
    (moves, *duals), longest = solve(statement.without("radius"), None)
    lengths = backend.lengths(
        statement.norm, statement.sets[0], statement.sets[1][moves.sink], moves.source
    )
    if lengths.max(initial=0.0) > statement.radius:
        (moves, *duals), longest = solve(statement, start)
    backend.run.methods["simplex"] += n + m
    mate_a, total = np.full(n, FREE), exact_sum(moves.cost)
    mate_a[moves.source] = moves.sink
    if fault := range_fault(total, longest, pairs):
        raise ValueError(fault)
    return Solved(mate_a, total, *duals), [np.arange(0), np.arange(0)]


def _penalties(statement: Statement) -> list[Array]:
    given = statement.penalty_a, statement.penalty_b
    return [np.full(size, x) for size, x in zip(statement.sizes, given, strict=True)]


def _full_capacities(statement: Statement) -> Array | None:
    """The capacities without any cut, since with penalties each empty slot has a cost."""
    return None if statement.capacity is None else np.full(statement.sizes[1], statement.capacity)


def _with_penalties(statement: Statement, pricing: Pricing, run: Run) -> Covered:
    rule = pricing, statement.eps, statement.radius
    found = least_with_penalties(
        *rule, statement.sets, _penalties(statement), run, _full_capacities(statement)
    )
    return found, [np.arange(0), np.arange(0)]


def _result(
    statement: Statement, found: Solved, covers: list[Array], stats: Stats
) -> LeastSumMatching:
    (mate_a, total, dual_a, dual_b), [a_index] = found, (found.mate_a >= 0).nonzero()
    pairs, counted = len(a_index), [dual_a, dual_b]
    if statement.penalised and (capacity := _full_capacities(statement)) is not None:
        counted = [dual_a, rounded_products(dual_b, capacity)]
    elif not statement.penalised:
        capacity = None if statement.capacity is None else capacities(statement)
        counted = [least_duals(dual_a, pairs), least_duals(dual_b, pairs, capacity)]
    lower = lower_bound(total, counted)
    return new_result(
        LeastSumMatching,
        proved_matching(statement, total, lower, pairs),
        a_index=a_index,
        b_index=mate_a[a_index].astype(np.int64),
        total=total,
        lower_bound=lower,
        dual_a=dual_a,
        dual_b=dual_b,
        cover_a=covers[0],
        cover_b=covers[1],
        stats=stats,
    )
