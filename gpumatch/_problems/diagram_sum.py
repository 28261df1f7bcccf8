"""The Wasserstein distance of two persistence diagrams: a least sum with penalties.

A finite bar's penalty is its cost to the diagonal. Infinite bars of one kind are paired in order.
"""

import math
import sys
import time
from typing import NamedTuple

import numpy as np

from .._core.backend import Backend
from .._core.geometry.metric import CHEBYSHEV, CITYBLOCK, EUCLIDEAN
from .._core.geometry.scaling import range_fault
from .._core.layout import FREE, Array
from .._core.packed import Packed, set_at
from .._core.statement import Statement
from .._core.threads.run import Run
from .._inputs.options import Options
from .._proof.duality import penalty_rounding
from .._results.answers import new_result
from .._results.classes import DiagramMatching, Witness
from .._results.stats import Stats, dense_stats, sum_stats
from .._sums.bounds import exact_sum, lower_bound
from .._sums.costs.points import Pricing
from .._sums.penalties import least_with_penalties
from .._sums.small_diagrams import SmallSum, match_small
from . import takes
from .diagrams import comes_before, listed_pairs, longest_of
from .least_sum import proved

_OPTIONS = ("dimension", "eps", "order", "internal_p")
_NORMS = {1: CITYBLOCK, 2: EUCLIDEAN, math.inf: CHEBYSHEV}  # The keys are the values of internal_p.


class Bars(NamedTuple):
    escape: Array  # each bar's distance to the diagonal
    finite: Array  # the rows of the finite bars that are off the diagonal
    points: Array  # those bars
    penalties: Array  # the penalty of each of those bars
    # The infinite bars are grouped by which of their ends are infinite. Each is listed as its
    # finite end and its row.
    infinite: dict[tuple[float, float], list[tuple[float, int]]]


@takes.shortcut(*_OPTIONS)
def in_one_call(statement: Statement) -> DiagramMatching | None:
    began, arrays = time.perf_counter(), statement.sets
    if not (found := _small(statement, *arrays)):
        return None
    bars = [split_bars(statement, x) for x in arrays]
    duals = [dual[: len(x)] for dual, x in zip(found.duals, arrays, strict=True)]
    pairs = pairs_of(statement, bars, found.mate_a)
    return _result(statement, pairs, (found.total, found.lower), duals, dense_stats(0, began))


@takes.shortcut(*_OPTIONS)
def small_distances(statement: Statement, a: Packed, b: Packed, halt: Array) -> Array:
    distances = np.empty(len(a.spans))
    for k in range(len(distances)):
        found = None if halt[0] else _small(statement, set_at(a, k)[0], set_at(b, k)[0])
        distances[k] = found.total ** (1 / statement.order) if found else math.nan
    return distances


def prepare(backend: Backend, statement: Statement, array: Array) -> Bars:
    return split_bars(statement, array)


@takes.solver(*_OPTIONS)
def match(
    backend: Backend, statement: Statement, options: Options, prepared: list[Bars] | None = None
) -> DiagramMatching:
    arrays = statement.sets
    (a, b), order = (
        (bars := prepared or [split_bars(statement, x) for x in arrays]),
        int(statement.order),
    )
    mate_a, duals = _finite_mates(statement, bars, comes_before(*arrays[::-1]), backend.run)
    endless = pair_infinite_bars(bars, mate_a)
    *_, spans = pairs = pairs_of(statement, bars, mate_a)
    total = lower = math.inf
    if sum(len(x) for side in bars for x in side.infinite.values()) == 2 * len(endless):
        with np.errstate(over="ignore", under="ignore"):
            costs = spans**order
        total = exact_sum(costs)
        if fault := range_fault(total, spans.max(initial=0), 1):
            raise ValueError(fault)
        lower = lower_bound(total, [*duals, costs[endless]])
        rounding = penalty_rounding(total, [a.penalties, b.penalties])
        statement = proved(statement, total, lower, lambda: rounding)
    return _result(statement, pairs, (total, lower), duals, sum_stats(backend))


def _small(statement: Statement, a: Array, b: Array) -> SmallSum | None:
    return match_small(_NORMS[statement.internal_p], int(statement.order), statement.eps, a, b)


def split_bars(statement: Statement, bars: Array) -> Bars:
    """Separate a diagram's finite bars from its infinite ones, and find their penalties."""
    birth, death = bars[:, 0], bars[:, 1]
    with np.errstate(all="ignore"):
        half = abs(death - birth) / 2
        [odd] = (~(half < math.inf)).nonzero()
        infinite: dict[tuple[float, float], list[tuple[float, int]]] = {}
        for row, (x, y) in zip(odd.tolist(), bars[odd].tolist(), strict=True):
            half[row] = 0.0 if x == y else abs(y / 2 - x / 2)
            if half[row] == math.inf:
                kind = (x if math.isinf(x) else 0.0), (y if math.isinf(y) else 0.0)
                infinite.setdefault(kind, []).append(
                    (0.0 if all(kind) else y if kind[0] else x, row)
                )
        [finite] = ((birth != death) & (half < math.inf)).nonzero()
        escape = half * 2 ** (1 / statement.internal_p)
        penalties = np.minimum(escape[finite] ** statement.order, sys.float_info.max)
    return Bars(escape, finite, bars[finite], penalties, infinite)


def pair_infinite_bars(bars: list[Bars], mate_a: Array) -> list[int]:
    """Pair the infinite bars of each kind in order. Returns those of a that get mates."""
    (a, b), paired = bars, []
    for kind in a.infinite.keys() & b.infinite:
        for (_, i), (_, j) in zip(sorted(a.infinite[kind]), sorted(b.infinite[kind]), strict=False):
            mate_a[i] = j
            paired.append(i)
    return paired


def pairs_of(statement: Statement, bars: list[Bars], mate_a: Array) -> tuple[Array, Array, Array]:
    """The ends and the lengths of all the pairs, those with the diagonal included."""
    lengths, [rows] = bars[0].escape.copy(), (mate_a != FREE).nonzero()
    first, second = statement.sets[0][rows], statement.sets[1][mate_a[rows]]
    with np.errstate(all="ignore"):
        gaps = np.where(first == second, 0.0, abs(first - second)).T
        lengths[rows] = {1: np.add, 2: np.hypot, math.inf: np.maximum}[statement.internal_p](*gaps)
    return listed_pairs(mate_a, lengths, bars[1].escape)


def _result(
    statement: Statement,
    pairs: tuple[Array, ...],
    bounds: tuple[float, float],
    duals: list[Array],
    stats: Stats,
) -> DiagramMatching:
    (a_index, b_index, spans), (total, lower) = pairs, bounds
    return new_result(
        DiagramMatching,
        statement,
        a_index=a_index,
        b_index=b_index,
        distance=total ** (1 / statement.order),
        longest_pair=longest_of(a_index, b_index, spans),
        lower_bound=lower ** (1 / statement.order),
        witness=Witness("a", np.arange(0)),
        stats=stats,
        dual_a=duals[0],
        dual_b=duals[1],
    )


def _finite_mates(
    statement: Statement, bars: list[Bars], swap: bool, run: Run
) -> tuple[Array, list[Array]]:
    """The mate of each bar of the first diagram, and both diagrams' duals.

    With `swap` the two change places for the solver, so that the distance is symmetric.
    """
    own, other = bars[::-1] if swap else bars
    sets, penalties = [own.points, other.points], [own.penalties, other.penalties]
    pricing = Pricing(_NORMS[statement.internal_p], int(statement.order))
    found = least_with_penalties(pricing, statement.eps, math.inf, sets, penalties, run)
    [paired] = (found.mate_a != FREE).nonzero()
    ends = own.finite[paired], other.finite[found.mate_a[paired]]
    mate_a, duals = np.full(len(bars[0].escape), FREE), [np.zeros(len(x.escape)) for x in bars]
    mate_a[ends[swap]] = ends[not swap]
    duals[swap][own.finite], duals[not swap][other.finite] = found.dual_a, found.dual_b
    return mate_a, duals
