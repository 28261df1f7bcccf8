"""The best exchange of partners within each group of 16 couples, by the Hungarian method.

A group's rows are its points of B, and its columns are its points of A. Couple k has row k and
column k, so the present pairs are the diagonal. The costs are floats, in a unit of the group's own.
Only the test of a new pair against the radius has to be exact.

The method of `_sums/dense.py` would do, but takes several times as long on such groups. Here a
whole search stays in registers, and only the rows that might gain by moving are searched from.
`kernels/exchange.cu` is the same for the GPU.
"""

from typing import Any, NamedTuple

import numpy as np

from .._core.geometry.metric import EUCLIDEAN, accumulate, pair_length
from .._core.layout import FREE, Array, Doubles, Integers, Sweep
from .._core.threads.run import Run
from .._jit import lanes
from .._jit.compiler import inline, kernel
from .._jit.lanes import ALL, WIDTH

_ZERO, _INFINITY = np.float32(0.0), np.float32(np.inf)
_ROUNDING = 2.0**-22  # Each axis adds less than this share of error to a cost.
_LEAST_GAIN = 2.0**-19  # A smaller share of a group's cost might be rounding.
# Adding row k of this to a vector makes lane k infinite.
_BARRIERS = np.where(np.eye(WIDTH), _INFINITY, _ZERO)


class _Group(NamedTuple):
    couples: Integers
    ends_b: Integers  # This is the point of B in each row, or FREE.
    owner: Integers  # This is the row that has each column.
    column_of: Integers
    via: Integers  # The search came to each column from this row.
    a: Doubles  # These are the coordinates of the columns, by axis.
    b: Doubles  # These are the coordinates of the rows.
    costs: Array
    prices: Array
    barriers: Array


def exchange(sweep: Sweep, run: Run) -> int:
    def improve(first: int, stop: int) -> int:
        integers, points = np.zeros((5, WIDTH), np.int32), np.zeros((2, sweep.a.shape[1], WIDTH))
        floats = np.empty((WIDTH, WIDTH), np.float32), np.empty(WIDTH, np.float32)
        return _exchange(sweep, first, stop, _Group._make((*integers, *points, *floats, _BARRIERS)))

    return sum(run.spread(improve, sweep.groups, 2 * WIDTH * sweep.groups))


@kernel
def _exchange(sweep: Sweep, first: int, stop: int, group: _Group) -> int:
    moved = 0
    for number in range(first, stop):
        with_a, with_b = _gather(sweep, number * sweep.step, group)
        longest = _longest_gap(with_a & with_b, group)
        if not 0 < longest < np.inf:
            continue
        unit = lanes.minimum(1 / longest, 1e300)
        total = _fill_costs(sweep, with_a, with_b, unit, group)
        _assign(group, _reduce(group))
        change = 0.0
        for row in range(WIDTH):
            change += group.costs[row, group.column_of[row]]
        if change < -_LEAST_GAIN * total and (sweep.lenient or _is_within(sweep, group)):
            for column in range(WIDTH):
                moved += group.owner[column] != column
                if group.couples[column] != FREE:
                    sweep.ends_b[group.couples[column]] = group.ends_b[group.owner[column]]
    return moved


@inline
def _gather(sweep: Sweep, number: int, group: _Group) -> tuple[int, int]:
    """Returns masks of the couples that have a point of A, and of those that have one of B."""
    stride, with_a, with_b = sweep.stride, 0, 0
    window, turn = number // stride * stride * WIDTH - sweep.shift, number % stride
    for k in range(WIDTH):
        offset = turn + sweep.offsets[k]
        position = window + k * stride + (offset if offset < stride else offset - stride)
        couple = sweep.order[position] if 0 <= position < len(sweep.order) else FREE
        end_b = sweep.ends_b[couple] if couple != FREE else FREE
        group.couples[k], group.ends_b[k] = couple, end_b
        has_a = 0 <= couple < len(sweep.a)
        with_a, with_b = with_a | has_a << k, with_b | (end_b != FREE) << k
        for axis in range(sweep.a.shape[1]):
            group.a[axis, k] = sweep.a[couple if has_a else 0, axis]
            group.b[axis, k] = sweep.b[max(end_b, 0), axis]
    return with_a, with_b


@inline
def _longest_gap(pairs: int, group: _Group) -> float:
    """The most by which the ends of any pair differ along an axis."""
    longest = lanes.repeat(0.0)
    for axis in range(len(group.a)):
        gap = lanes.load(group.a, axis) - lanes.load(group.b, axis)
        longest = lanes.maximum(lanes.absolute(gap), longest)
    return lanes.greatest(lanes.where(pairs, longest, 0.0))


@inline
def _fill_costs(sweep: Sweep, with_a: int, with_b: int, unit: float, group: _Group) -> float:
    """Fill in the costs and the first prices, and return the cost of the present pairs.

    A missing end pairs with any point for nothing. It may not pair with another missing end, since
    that would change the number of pairs. A lane with no couple keeps to itself.
    """
    norm, nothing = sweep.norm, lanes.repeat(_ZERO)
    limit = lanes.minimum(sweep.radius * unit, 1e15) ** 2 * (1 + _ROUNDING * (len(group.a) + 4))
    surcharge, keys = sweep.surcharge if sweep.lenient else 1e30, nothing
    for axis in range(len(group.a)):
        keys = _accumulate(norm, keys, unit, lanes.load(group.a, axis), lanes.load(group.b, axis))
    present = lanes.where(with_a & with_b, _squares(norm, keys), nothing)
    total = lanes.total(_surcharged(present, limit, surcharge))
    # An entry that costs more than all the present pairs is never taken, so this forbids one.
    forbidden, column_sums = lanes.repeat(total + total), nothing
    for row in range(WIDTH):
        if with_b >> row & 1:
            keys = nothing
            for axis in range(len(group.a)):
                keys = _accumulate(norm, keys, unit, lanes.load(group.a, axis), group.b[axis, row])
            costs = lanes.minimum(_squares(norm, keys), forbidden)
            column_sums, group.prices[row] = column_sums + costs, lanes.total(costs)
            costs = lanes.minimum(_surcharged(costs, limit, surcharge), forbidden)
            costs = lanes.where(with_a, costs, lanes.where(with_b, nothing, forbidden))
        else:
            costs = lanes.where(with_a if with_a >> row & 1 else 1 << row, nothing, forbidden)
        lanes.store(group.costs, row, costs)
    # If the pairs are a translation, or another symmetric linear map, then these prices prove at
    # once that they are the best. Otherwise they are still a good start.
    skew = (lanes.load(group.prices, 0) - column_sums) * (1 / WIDTH)
    prices = (skew - present) * 0.5
    lanes.store(group.prices, 0, prices if with_a & with_b == ALL else nothing)
    return total


@inline
def _accumulate(norm: int, keys: Any, unit: float, x: Any, y: Any) -> Any:
    gaps = lanes.narrow((x - y) * unit)
    return accumulate(norm, 1.0, keys, lanes.absolute(gaps))


@inline
def _squares(norm: int, keys: Any) -> Any:
    return keys if norm == EUCLIDEAN else keys * keys


@inline
def _surcharged(squares: Any, limit: float, surcharge: float) -> Any:
    excess = lanes.maximum(squares - limit, 0.0)
    return squares + excess * surcharge


@inline
def _reduce(group: _Group) -> int:
    """Add the prices to the costs, and shift each row so that the diagonal is 0.

    The rows that then have a negative entry give up their columns. Returns a mask of those.
    """
    restless = 0
    for row in range(WIDTH):
        values = lanes.load(group.costs, row) + lanes.load(group.prices, 0)
        reduced = values - (group.costs[row, row] + group.prices[row])
        lanes.store(group.costs, row, reduced)
        restless |= (lanes.below(reduced, 0.0) != 0) << row
        group.owner[row] = group.column_of[row] = row
    return restless


@inline
def _assign(group: _Group, restless: int) -> None:
    """Give each of some rows a column, by a shortest augmenting path from each in turn."""
    prices, free = lanes.repeat(_ZERO), restless
    while restless:
        start, restless = lanes.first(restless), restless & (restless - 1)
        lanes.store(group.prices, 0, prices)
        # A column that the search has settled is infinite in `closed`, and keeps its distance.
        distance, closed = lanes.repeat(_INFINITY), lanes.repeat(_ZERO)
        via, row, base = lanes.repeat(np.int32(0)), start, _ZERO
        while True:
            offer = lanes.load(group.costs, row) + (prices + closed)
            offer = offer + base
            via = lanes.where(lanes.below(offer, distance), row, via)
            waiting = lanes.minimum(offer, distance + closed)
            distance, nearest = lanes.minimum(offer, distance), lanes.least(waiting)
            tied = lanes.equal(waiting, nearest)
            if tied & free:
                break
            column = lanes.first(tied)
            closed, row = closed + lanes.load(group.barriers, column), group.owner[column]
            base = nearest - (group.costs[row, column] + group.prices[column])
        column = lanes.first(tied & free)
        free ^= 1 << column
        prices = prices + lanes.maximum(nearest - distance, 0.0)
        lanes.store(group.via, 0, via)
        while True:
            row = group.via[column]
            group.owner[column], group.column_of[row], column = row, column, group.column_of[row]
            if row == start:
                break


@inline
def _is_within(sweep: Sweep, group: _Group) -> bool:
    """Whether no new pair is beyond the radius. Rounding lets through those just beyond it."""
    for column in range(WIDTH):
        a, b = group.couples[column], group.ends_b[group.owner[column]]
        is_new = group.owner[column] != column and 0 <= a < len(sweep.a) and b != FREE
        if is_new and pair_length(sweep.norm, sweep.a, a, sweep.b, b) > sweep.radius:
            return False
    return True
