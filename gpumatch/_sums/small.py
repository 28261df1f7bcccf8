"""Many small transports in one compiled call, from the caller's numbers to a proved total.

Sets of one size with equal masses go to the Hungarian method, and all others to the simplex. A pair
is left with a total of NaN if it is too large, has a number that is not ordinary, or cannot be
proved here. The general solver then answers it, or says what is wrong with it.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.geometry.metric import Ball, accumulate
from .._core.geometry.scaling import all_ordinary
from .._core.layout import Array, Doubles, Integers
from .._core.packed import Packed, set_at
from .._core.threads.run import halted
from .._jit import lanes
from .._jit.compiler import inline, kernel
from .._jit.lanes import WIDTH
from .amounts import fill_amounts
from .bounds import add_exactly
from .costs.rule import CostRule, cost_of, pair_cost
from .dense import SMALL_MATRIX, CostRows, Paths, hungarian
from .prices import ROUNDING, with_margin
from .simplex.basis import Basis, Entries
from .simplex.network import TransportNetwork, least_values, list_all
from .simplex.pivots import Work, simplex
from .simplex.potentials import Potentials
from .simplex.pricing import Arcs, Shortlist

_MOST_ARCS = 70_000  # Beyond this, searching for arcs is quicker than listing them all.
_MOST_ON_A_LINE = 900  # Beyond this many arcs, sorting is quicker.
# Beyond this number of pairs times dimensions, a matrix product is quicker.
_MOST_WORK = 20_000_000
_DISCOUNT = 0.9  # the share of its mean cost by which a sink is cheaper in the first plan
_GENERAL, _HUNGARIAN, _SIMPLEX = range(3)  # These name the solver that a pair of sets goes to.
# Each row of nodes has this many extra elements, for whole vectors and for the simplex's clusters.
_SPARE = 80


class Plans(NamedTuple):
    """The plans of all the pairs, end to end. That of n and m points has room for n + m entries."""

    integers: Integers  # The two rows are the source and the sink of each entry.
    doubles: Doubles  # The three rows are each entry's mass and cost, and the duals of a and b.
    spans: Integers  # for each pair of sets, its first entry and its number of entries


class _Space(NamedTuple):
    """Working space. Numba takes a few plain arrays far more quickly than many."""

    indices: Integers  # 32-bit, with rows as long as the nodes
    amounts: Integers  # 64-bit, with rows as long as the nodes
    values: Doubles  # with rows as long as the nodes
    ends: Integers  # 32-bit, with rows as long as the arcs
    costs: Doubles  # with rows as long as the arcs
    columns: Doubles  # the sinks' coordinates, by block, axis and lane


def small_totals(
    norm: int, power: int, eps: float, a: Packed, b: Packed, halt: Integers, keep: bool
) -> tuple[Doubles, Plans]:
    """The least sum of each pair of sets, whose masses are scaled to 1. `keep` asks for plans."""
    count, sets = len(a.spans), (tuple(a), tuple(b))
    totals, spans = np.empty(count), np.empty((count, 2), np.int64)
    nodes, arcs, entries, matchings, transports = _survey(*sets, totals, spans)
    plans = Plans(np.empty((2, entries * keep), np.int64), np.empty((3, entries * keep)), spans)
    width = nodes + _SPARE
    space = (
        np.empty((15, 2 * width), np.int32),
        np.empty((7, width), np.int64),
        np.zeros((8, width)),
        np.empty((3, arcs), np.int32),
        np.empty((2, arcs + WIDTH)),
        np.zeros((width // WIDTH, a.points.shape[1], WIDTH)),
    )
    if matchings:
        _match_each(norm, power, eps, *sets, halt, totals, tuple(plans), space)
    if transports:
        _move_each(norm, power, eps, *sets, halt, totals, tuple(plans), space)
    return totals, plans


@inline
def _solver_of(a: Packed, b: Packed, k: int) -> int:
    (own, mass_a), (other, mass_b) = set_at(a, k), set_at(b, k)
    pairs, dimension = len(own) * len(other), own.shape[1]
    if not 0 < pairs * dimension <= (_MOST_WORK if dimension > 1 else _MOST_ON_A_LINE):
        return _GENERAL
    if len(own) == len(other) and not len(mass_a) and not len(mass_b):
        return _HUNGARIAN if pairs <= SMALL_MATRIX else _GENERAL
    return _SIMPLEX if pairs <= _MOST_ARCS else _GENERAL


@kernel
def _survey(a: Array, b: Array, totals: Doubles, spans: Integers) -> tuple[int, int, int, int, int]:
    """Measure the working space that the batch needs.

    Returns the most nodes and the most arcs of any one pair of sets, the number of plan entries of
    all of them, and how many pairs of sets go to the Hungarian method and to the simplex.
    """
    nodes, arcs, entries, matchings, transports = 0, 0, 0, 0, 0
    for k in range(len(totals)):
        totals[k], spans[k, 0], spans[k, 1] = math.nan, entries, 0
        solver = _solver_of(Packed(*a), Packed(*b), k)
        if solver != _GENERAL:
            n, m = len(set_at(Packed(*a), k)[0]), len(set_at(Packed(*b), k)[0])
            nodes, arcs, entries = max(nodes, n + m), max(arcs, n * m), entries + n + m
            matchings += solver == _HUNGARIAN
            transports += solver == _SIMPLEX
    return nodes, arcs, entries, matchings, transports


@inline
def _is_usable(points: Doubles, masses: Doubles) -> bool:
    valid, any_mass = len(masses) in (0, len(points)), not len(masses)
    for k in range(len(masses)):
        valid &= 0 <= masses[k] < math.inf
        any_mass |= masses[k] > 0
    return valid and any_mass and all_ordinary(points.reshape(points.size))


@inline
def _fill_costs(
    rule: CostRule, a: Doubles, rows: Integers, b: Doubles, columns: Integers, space: _Space
) -> None:
    """Write the costs between some points row after row. The last vector runs on past the end."""
    dimension = a.shape[1]
    for j in range(len(columns)):
        for axis in range(dimension):
            space.columns[j >> 4, axis, j & 15] = b[columns[j], axis]
    for i in range(len(rows)):
        row = space.costs[0, i * len(columns) :]
        for block in range((len(columns) + 15) >> 4):
            keys = lanes.repeat(0.0)
            for axis in range(dimension):
                gaps = lanes.load(space.columns, block * dimension + axis) - a[rows[i], axis]
                gaps = lanes.maximum(gaps, 0.0 - gaps)
                keys = accumulate(rule.ball.norm, 1.0, keys, gaps)
            lanes.store(row, block, cost_of(rule, keys))


@inline
def _is_proved(total: float, bound: float, magnitude: float, eps: float) -> bool:
    """Whether the bound is within eps of the total, once the duals are lowered by their margins.

    `magnitude` is the sum of the magnitudes of the duals.
    """
    return total == 0 or total - bound + ROUNDING * magnitude <= max(eps, 2.0**-41) * total


@kernel
def _match_each(
    norm: int,
    power: int,
    eps: float,
    packed_a: Array,
    packed_b: Array,
    halt: Integers,
    totals: Doubles,
    outputs: Array,
    arrays: Array,
) -> None:
    rule, space, plans = (
        CostRule(Ball(norm, 1.0, math.inf), power, False),
        _Space(*arrays),
        Plans(*outputs),
    )
    values, integers = space.values, space.amounts
    for k in range(len(totals)):
        if halted(halt) or _solver_of(Packed(*packed_a), Packed(*packed_b), k) != _HUNGARIAN:
            continue
        (a, no_masses), (b, _) = set_at(Packed(*packed_a), k), set_at(Packed(*packed_b), k)
        if not (_is_usable(a, no_masses) and _is_usable(b, no_masses)):
            continue
        n = len(a)
        rows, prices, paid, least = (
            integers[4, :n],
            values[0, : (n + 15) & -16],
            values[5],
            values[6],
        )
        for i in range(n):
            rows[i], prices[i], paid[i] = i, 0.0, math.inf
        _fill_costs(rule, a, rows, b, rows, space)
        matrix = space.costs[0]
        costs = CostRows(matrix, n, matrix[(n - 1) * n :], 1.0, values[4], False)
        mate, search = integers[0], (values[1], values[2], integers[2], integers[3], values[3])
        hungarian(Paths(costs, prices, mate, integers[1], *search), n, n, paid, least, math.inf)
        total, lost, gap, magnitude = 0.0, 0.0, 0.0, 0.0
        for i in range(n):
            total, lost = add_exactly(total, lost, paid[i])
            gap, magnitude = gap + (paid[i] + prices[mate[i]] - least[i]), magnitude + least[i]
        if not _is_proved(total, total - gap, 2 * magnitude, eps):
            continue
        totals[k], first, plans.spans[k, 1] = (total + lost) / n, plans.spans[k, 0], n
        for i in range(n if plans.doubles.size else 0):
            _write_entry(plans, first + i, i, mate[i], 1 / n, paid[i])
            plans.doubles[2, first + i] = with_margin(least[i])
            plans.doubles[2, first + n + i] = with_margin(-prices[i])


@inline
def _write_entry(plans: Plans, entry: int, i: int, j: int, mass: float, cost: float) -> None:
    plans.integers[0, entry], plans.integers[1, entry] = i, j
    plans.doubles[0, entry], plans.doubles[1, entry] = mass, cost


@kernel
def _move_each(
    norm: int,
    power: int,
    eps: float,
    packed_a: Array,
    packed_b: Array,
    halt: Integers,
    totals: Doubles,
    outputs: Array,
    arrays: Array,
) -> None:
    rule, space, plans = (
        CostRule(Ball(norm, 1.0, math.inf), power, False),
        _Space(*arrays),
        Plans(*outputs),
    )
    for k in range(len(totals)):
        if halted(halt) or _solver_of(Packed(*packed_a), Packed(*packed_b), k) != _SIMPLEX:
            continue
        (a, mass_a), (b, mass_b) = set_at(Packed(*packed_a), k), set_at(Packed(*packed_b), k)
        if not (_is_usable(a, mass_a) and _is_usable(b, mass_b)):
            continue
        supply, demand = space.amounts[0, : len(a)], space.amounts[1, : len(b)]
        whole = fill_amounts(mass_a, mass_b, supply, demand)
        n, m = _drop_empty(supply, space.indices[0]), _drop_empty(demand, space.indices[1])
        rows, columns, no_leaving = space.indices[0, :n], space.indices[1, :m], mass_a[:0]
        _fill_costs(rule, a, rows, b, columns, space)
        least, prices = space.values[0, :n], space.values[1, :m]
        network = TransportNetwork(n, m, supply[:n], demand[:m], no_leaving, no_leaving, 0)
        entries = Entries(space.indices[2], space.indices[3], space.amounts[2], space.values[2])
        count = _solve(network, space, halt, entries, least, prices)
        total, _ = _weighted(entries.cost[:count], entries.amount, whole)
        (gained, size_a), (paid, size_b) = (
            _weighted(least, supply, whole),
            _weighted(prices, demand, whole),
        )
        if not _is_proved(total, gained - paid, size_a + size_b, eps):
            continue
        totals[k], first, plans.spans[k, 1] = total, plans.spans[k, 0], count
        if plans.doubles.size:
            for e in range(count):
                i, j = rows[entries.source[e]], columns[entries.sink[e]]
                _write_entry(plans, first + e, i, j, entries.amount[e] / whole, entries.cost[e])
            dual_a, dual_b = plans.doubles[2, first:], plans.doubles[2, first + len(a) :]
            _spread_duals(least, 1.0, rows, dual_a[: len(a)])
            _spread_duals(prices, -1.0, columns, dual_b[: len(b)])
            _fill_empty_duals(rule, b, dual_b, a, dual_a)
            _fill_empty_duals(rule, a, dual_a, b, dual_b)


@inline
def _drop_empty(amounts: Integers, kept: Integers) -> int:
    """Move the amounts above 0 to the front, list their points, and count them."""
    count = 0
    for k in range(len(amounts)):
        if amounts[k]:
            amounts[count], kept[count], count = amounts[k], k, count + 1
    return count


@inline
def _solve(
    network: TransportNetwork,
    space: _Space,
    halt: Integers,
    entries: Entries,
    least: Doubles,
    prices: Doubles,
) -> int:
    """Run the simplex on all the arcs. Returns the number of the plan's entries."""
    n, m, (ints, amounts, values, ends, costs, _) = network.sources, network.sinks, space
    links = ints[4], ints[5], ints[6], ints[7], ints[8], ints[9], ints[10]
    basis = Basis(ints[11], amounts[3], values[3], *links)
    potentials = Potentials(values[4], values[5], ints[12], values[6], ints[13], ints[14])
    work = Work(basis, potentials, Shortlist(ends[1], ends[2], costs[1]), halt, amounts[4, :1])
    arcs, room = Arcs(amounts[5, : n + 1], ends[0], costs[0]), amounts[6, :m]
    for i in range(n + 1):
        arcs.first[i] = i * m
    for j in range(m):
        room[j] = network.demand[j]
    for node in range(n + m):
        potentials.own[node] = 0.0
    work.tried[0] = 0
    order = basis.queue[:n]  # The simplex has not begun to use this array.
    _guess_start(network, costs[0], least, order, prices)
    count = list_all(network, arcs, room, order, prices, entries)
    count = simplex(work, arcs, entries, count, n, m, 0.0)
    middle, _ = _weighted(potentials.own[n : n + m], network.demand, _sum_of(network.demand))
    for j in range(m):  # Prices around 0 keep the most digits.
        prices[j] = middle - potentials.own[n + j]
    least_values(arcs, prices, least)
    return count


@inline
def _guess_start(
    network: TransportNetwork, costs: Doubles, remoteness: Doubles, order: Integers, prices: Doubles
) -> None:
    """Choose prices and an order for the greedy first plan, which save a third of the pivots.

    Remote sinks are made cheap, and remote sources choose first. So the points that are left to
    the end are central ones, which are near each other.
    """
    n, m, whole = network.sources, network.sinks, _sum_of(network.supply)
    for j in range(m):
        prices[j] = 0.0
    for i in range(n):
        row, share, total = costs[i * m :], _DISCOUNT * network.supply[i] / whole, 0.0
        for j in range(m):
            prices[j] -= share * row[j]
        for j in range(m):
            total += row[j]
        order[i], remoteness[i] = i, total
    gap = n
    while gap > 1:  # This is Shell's sort, since NumPy's would allocate.
        gap = gap // 3 + 1 if gap > 2 else 1
        for turn in range(gap, n):
            source, k = order[turn], turn
            while k >= gap and remoteness[order[k - gap]] < remoteness[source]:
                order[k], k = order[k - gap], k - gap
            order[k] = source


@inline
def _sum_of(amounts: Integers) -> int:
    total = 0
    for k in range(len(amounts)):
        total += amounts[k]
    return total


@inline
def _weighted(values: Doubles, amounts: Integers, whole: int) -> tuple[float, float]:
    """The mean of the values and the mean of their magnitudes, both weighted by the amounts."""
    total, lost, magnitude = 0.0, 0.0, 0.0
    for k in range(len(values)):
        term = values[k] * (amounts[k] / whole)
        (total, lost), magnitude = add_exactly(total, lost, term), magnitude + abs(term)
    return total + lost, magnitude


@inline
def _spread_duals(values: Doubles, sign: float, points: Integers, duals: Doubles) -> None:
    """Write the duals of the points that have mass. The others get minus infinity."""
    for k in range(len(duals)):
        duals[k] = -math.inf
    for k in range(len(values)):
        duals[points[k]] = with_margin(sign * values[k])


@inline
def _fill_empty_duals(
    rule: CostRule, points: Doubles, duals: Doubles, others: Doubles, other_duals: Doubles
) -> None:
    """Give each point that has no mass the highest dual that holds against the other side's."""
    for i in range(len(points)):
        if duals[i] == -math.inf:
            least = math.inf
            for j in range(len(others)):
                value = pair_cost(rule, points, i, others, j) + with_margin(-other_duals[j])
                least = lanes.minimum(value, least)  # This passes over the NaN of an empty point.
            duals[i] = with_margin(least)
