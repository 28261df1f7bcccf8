"""The Wasserstein distance of two persistence diagrams: a least sum with penalties.

A finite bar's penalty is its cost to the diagonal. Infinite bars of one kind are paired in order.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from ..._core.answer import Answer
from ..._core.backend import Backend
from ..._core.geometry.metric import EXPONENTS, NORMS
from ..._core.geometry.scaling import range_fault
from ..._core.layout import FREE, Array
from ..._core.packed import Packed, set_at
from ..._core.statement import LEAST_SUM, POINTS, WHOLE, Statement
from ..._inputs.options import Options
from ..._sums.bounds import exact_sum
from ..._sums.small_diagrams import match_bars
from .. import takes
from ..diagrams import comes_before, listed_pairs
from . import least_sum

_OPTIONS = ("dimension", "eps", "order", "internal_p")
_METRICS = {p: metric for metric, p in EXPONENTS.items()}


class Bars(NamedTuple):
    escape: Array  # each bar's distance to the diagonal
    finite: Array  # the rows of the finite bars that are off the diagonal
    points: Array  # those bars
    penalties: Array  # the penalty of each of those bars
    # The infinite bars are grouped by which of their ends are infinite. Each is listed as its
    # finite end and its row.
    infinite: dict[tuple[float, float], list[tuple[float, int]]]


@takes.shortcut(*_OPTIONS)
def in_one_call(statement: Statement) -> Answer | None:
    return _small(statement, *statement.sets)


@takes.shortcut(*_OPTIONS)
def small_values(statement: Statement, a: Packed, b: Packed, halt: Array) -> Array:
    totals = np.empty(len(a.spans))
    for k in range(len(totals)):
        found = None if halt[0] else _small(statement, set_at(a, k)[0], set_at(b, k)[0])
        totals[k] = found.value if found else math.nan
    return totals


def _small(statement: Statement, a: Array, b: Array) -> Answer | None:
    found = match_bars(NORMS[_METRICS[statement.internal_p]], int(statement.order), a, b)
    return found[0] if found and found[0].value <= (1 + statement.eps) * found[0].bound else None


def prepare(backend: Backend, statement: Statement, array: Array) -> Bars:
    return split_bars(statement, array)


@takes.solver(*_OPTIONS)
def match(
    backend: Backend, statement: Statement, options: Options, prepared: list[Bars] | None = None
) -> Answer:
    a, b = bars = prepared or [split_bars(statement, x) for x in statement.sets]
    finite = as_points(statement, [a.points, b.points], [a.penalties, b.penalties])
    if comes_before(*statement.sets[::-1]):  # A fixed order makes the distance symmetric.
        found = least_sum.solve(backend, finite.turned(), options).turned()
    else:
        found = least_sum.solve(backend, finite, options)
    mate_a, duals = np.full(len(a.escape), FREE), [np.zeros(len(x.escape)) for x in bars]
    mate_a[a.finite[found.i]] = b.finite[found.j]
    duals[0][a.finite], duals[1][b.finite] = found.dual_a, found.dual_b
    endless = pair_infinite_bars(bars, mate_a)
    answer, spans = pairs_of(statement, bars, mate_a)
    answer = answer._replace(value=math.inf, bound=math.inf, dual_a=duals[0], dual_b=duals[1])
    if sum(len(x) for side in bars for x in side.infinite.values()) > 2 * len(endless):
        return answer
    with np.errstate(over="ignore", under="ignore"):
        total = exact_sum(costs := spans**statement.exponent)
    if fault := range_fault(total, spans.max(initial=0), 1):
        raise ValueError(fault)
    bound = min(exact_sum(np.append(costs[endless], found.bound)), total)
    return least_sum.proved(statement, answer._replace(value=total, bound=bound))


def as_points(statement: Statement, sets: list[Array], penalties: list[Array]) -> Statement:
    """The least sum of some finite bars, which is that of points with penalties."""
    return Statement(
        LEAST_SUM,
        POINTS,
        WHOLE,
        sets,
        metric=_METRICS[statement.internal_p],
        power=statement.exponent,
        eps=statement.eps,
        penalty_a=penalties[0],
        penalty_b=penalties[1],
    )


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


def pairs_of(statement: Statement, bars: list[Bars], mate_a: Array) -> tuple[Answer, Array]:
    """All the pairs, those with the diagonal included, and their lengths."""
    lengths, [rows] = bars[0].escape.copy(), (mate_a != FREE).nonzero()
    first, second = statement.sets[0][rows], statement.sets[1][mate_a[rows]]
    with np.errstate(all="ignore"):
        gaps = np.where(first == second, 0.0, abs(first - second)).T
        lengths[rows] = {1: np.add, 2: np.hypot, math.inf: np.maximum}[statement.internal_p](*gaps)
    return listed_pairs(mate_a, lengths, bars[1].escape)
