"""Transport on a line, where sorting finds the simplex's last basis without a pivot.

Costs on a line have the Monge property, so the best plan sends the mass in order (the north-west
corner rule). Its entries form a staircase in the matrix of the sorted points. Duals that are tight
along that staircase hold for every pair.
"""

import numpy as np

from ..._core.layout import Doubles, Integers
from ..._core.threads.run import Run
from ..._cpu.one_call.line import in_order
from ..._jit.compiler import inline, kernel
from ..bounds import add_exactly, exact_sum
from ..costs.source import CostSource
from ..costs.tree import TreeCosts
from .basis import Entries, Transported, new_entries
from .network import enter

_ERROR = 2.0**-51  # One step from a dual to the next may be off by this share of its terms.


def along_staircase(
    costs: CostSource, amounts: list[Integers], eps: float, run: Run
) -> Transported | None:
    """The cheapest plan for amounts with one total, some of which may be 0.

    Returns None if the points are not on a line, or if rounding takes too much from the duals.
    """
    if not isinstance(costs, TreeCosts) or costs.points[0].shape[1] > 1 or costs.forbids:
        return None
    (n, m), squared = costs.shape, costs.rule.power == 2
    with run.stage("line"):
        (rows, x, supply), (columns, y, demand) = in_order(costs.points, amounts, run)
        steps, duals = new_entries(n + m), (np.empty(n), np.empty(m))
        count, middle, total = _descend(squared, x, y, supply, demand, steps)
        steps = steps.at(slice(count))
        error, size = _fill_duals(squared, x, y, rows, columns, steps, middle, *duals)
        if error > max(eps / 4 * total, 2.0**-42 * total, 2.0**-45 * size):
            return None
        count = _renumber(steps, rows, columns)
    run.methods["line"] += n + m
    return Transported(steps.at(slice(count)), *duals)


def total_by_sorting(sets: list[Doubles], amounts: list[Integers], power: int) -> float:
    """The total of `along_staircase` alone, which needs no duals."""
    (_, x, supply), (_, y, demand) = in_order(sets, amounts, Run())
    count, _, _ = _descend(power == 2, x, y, supply, demand, steps := new_entries(len(x) + len(y)))
    return exact_sum(steps.cost[:count] * steps.amount[:count])


@kernel
def _descend(
    squared: bool, x: Doubles, y: Doubles, supply: Integers, demand: Integers, steps: Entries
) -> tuple[int, int, float]:
    """Write the steps of the staircase, which pass through every point.

    Returns their number, the step by which half of the mass has gone, and the total cost.
    """
    whole = 0
    for i in range(len(x)):
        whole += supply[i]
    i, j, left_a, left_b, count, middle, gone, total = 0, 0, supply[0], demand[0], 0, 0, 0, 0.0
    while True:
        sent, gap = min(left_a, left_b), abs(x[i] - y[j])
        cost, middle = gap * gap if squared else gap, count if gone <= whole >> 1 else middle
        count = enter(steps, count, i, j, sent, cost)
        left_a, left_b, gone, total = left_a - sent, left_b - sent, gone + sent, total + sent * cost
        down, across = (left_a == 0) & (i + 1 < len(x)), (left_b == 0) & (j + 1 < len(y))
        if not (down | across):
            return count, middle, total
        i, j = i + down, j + across
        left_a, left_b = left_a + down * supply[i], left_b + across * demand[j]


@inline
def _rise(squared: bool, x: float, start: float, end: float) -> tuple[float, float]:
    """How much more x pays for `end` than for `start`, and a bound on the error of that.

    It is not taken as the difference of two costs, which would lose the digits of a short step.
    """
    step, first, last = end - start, start - x, end - x
    if squared:
        return step * (first + last), _ERROR * abs(step) * (abs(first) + abs(last))
    if (first < 0) != (last < 0):
        return abs(last) - abs(first), _ERROR * abs(step)
    return -step if first < 0 else step, _ERROR * abs(step)


@kernel
def _fill_duals(
    squared: bool,
    x: Doubles,
    y: Doubles,
    rows: Integers,
    columns: Integers,
    steps: Entries,
    middle: int,
    dual_a: Doubles,
    dual_b: Doubles,
) -> tuple[float, float]:
    """Follow the staircase both ways from its middle, and lower each dual by its possible error.

    Returns the sums of the errors and of the duals' magnitudes, each times its step's amount.
    """
    errors, size = 0.0, 0.0
    for stop, direction in ((-1, -1), (len(steps.amount), 1)):
        dual, lost, error, i, j = 0.0, 0.0, 0.0, steps.source[middle], steps.sink[middle]
        for k in range(middle, stop, direction):
            next_i, next_j = steps.source[k], steps.sink[k]
            high, high_error = _rise(squared, x[i], y[j], y[next_j])
            low, low_error = _rise(squared, x[next_i], y[j], y[next_j])
            # The two differ where both points are spent at once. The dual may then rise by
            # anything between them, and it keeps the most digits if it goes towards 0.
            rise = min(max(-dual, low), high)
            error += max(0.0, (low - rise) + low_error, (rise - high) + high_error)
            (dual, lost), i, j = add_exactly(dual, lost, rise), next_i, next_j
            own = (steps.cost[k] - dual) - lost
            dual_a[rows[i]], dual_b[columns[j]] = own - error, dual + (lost - error)
            errors += 2 * error * steps.amount[k]
            size += (abs(own) + abs(dual)) * steps.amount[k]
    return errors, size


@kernel
def _renumber(steps: Entries, rows: Integers, columns: Integers) -> int:
    """Keep the steps that move some mass, with the caller's numbers for their ends. Count them."""
    count = 0
    for k in range(len(steps.amount)):
        if steps.amount[k]:
            i, j = rows[steps.source[k]], columns[steps.sink[k]]
            count = enter(steps, count, i, j, steps.amount[k], steps.cost[k])
    return count
