"""Splits a least sum in two by its vertex cover, and joins the duals of the parts into one proof.

Every maximum matching pairs each point of a least cover with a point outside that cover (Dulmage
and Mendelsohn). So in one part, the cover's points in A bid for the points of B outside the cover.
In the other part, the two sets exchange those roles.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.geometry.metric import closed_ball
from .._core.geometry.scaling import Scaled, is_ordinary, times_power_of_2
from .._core.layout import FREE, Array
from .._core.threads.run import Run
from .choose import Task, assign
from .costs.anchors import rough_width
from .costs.points import Pricing
from .costs.rule import CostRule
from .costs.tree import TreeCosts
from .dense import assign_densely, is_one_call
from .prices import ROUNDING, with_margin

_NO_RUN = Run()  # This serves calls that are too short to need stopping.


class Solved(NamedTuple):
    """The pairs of a least sum, their total cost, and the duals that bound it from below."""

    mate_a: Array
    total: float
    dual_a: Array
    dual_b: Array


def whole_cover(sets: list[Array]) -> list[Array]:
    """The vertex cover when every point of the smaller set is matched: that set.

    With equal sizes it is the more spread-out set, whose searches prune better.
    """
    ranks = [(len(points), -rough_width(points)) for points in sets]
    smaller = int(ranks[1] <= ranks[0])
    return [np.arange(len(points) * (side == smaller)) for side, points in enumerate(sets)]


def small_least_sum(norm: int, power: int, sets: list[Array], side: int) -> Solved | None:
    """The least sum with no radius, or None unless one call will do. `side` is the smaller set."""
    bidders, objects = sets[side], sets[1 - side]
    if not (len(bidders) and is_one_call(sets) and is_ordinary(np.concatenate(sets))):
        return None
    rule = CostRule(closed_ball(norm, math.inf), power)
    mate, paid, least, prices = assign_densely(TreeCosts(rule, bidders, objects), _NO_RUN)
    duals, mate_a = [with_margin(least), -prices], mate
    if side:
        mate_a = np.full(len(objects), FREE)
        mate_a[mate] = np.arange(len(mate))
    return Solved(mate_a, math.fsum(paid.tolist()), duals[side], duals[1 - side])


def least_sum(
    pricing: Pricing, eps: float, problem: Scaled, covers: list[Array], run: Run
) -> Solved:
    """The least sum, in the caller's unit. `covers` index each set's points in a least cover."""
    sets = problem.sets
    duals = [np.zeros(len(points)) for points in sets]
    mate_a, costs = np.full(len(sets[0]), FREE), []
    for side, bidders in enumerate(covers):
        if not len(bidders):
            continue
        objects = np.delete(np.arange(len(sets[1 - side])), covers[1 - side])
        part = [_rows(sets[side], bidders), _rows(sets[1 - side], objects)]
        # Within a factor of 2, no pair that scaling has shortened can be part of the answer.
        task = Task(pricing.costs(part, problem.radius, run), min(eps, 1.0))
        mate, paid, least, prices = assign(task, run)
        duals[side][bidders] = with_margin(least)
        duals[1 - side][objects] = -prices
        mate_a[objects[mate] if side else bidders] = bidders if side else objects[mate]
        costs.append(math.fsum(paid))
    if len(covers[0]) < len(sets[0]) and len(covers[1]) < len(sets[1]):
        _join(duals, covers)
    exponent = problem.exponent * pricing.power
    total = times_power_of_2(sum(costs), exponent)
    return Solved(mate_a, total, *(rounded_down(dual, exponent) for dual in duals))


def _rows(points: Array, index: Array) -> Array:
    """The points at some ascending indices. If those are all the points, they are not copied."""
    return points if len(index) == len(points) else points[index]


def least_sum_with_capacity(
    pricing: Pricing, eps: float, problem: Scaled, capacity: Array, pairs: int, run: Run
) -> Solved:
    """The least sum in the caller's unit. `pairs` must be the most pairs that can be made."""
    costs, size = pricing.costs(problem.sets, problem.radius, run), len(problem.sets[0])
    task = Task(costs, min(eps, 1.0), capacity, unassigned=size - pairs)
    (mate, paid, duals), exponent = (
        solve_with_capacities(task, run),
        problem.exponent * pricing.power,
    )
    total = times_power_of_2(math.fsum(paid.tolist()), exponent)
    duals = rounded_down(duals, exponent)
    return Solved(mate, total, duals[:size], duals[size:])


def solve_with_capacities(task: Task, run: Run) -> tuple[Array, Array, Array]:
    """Solve a task whose capacities may be 0. Returns mates, their costs, and both sides' duals."""
    assert task.capacity is not None
    (n, m), [usable] = task.costs.shape, task.capacity.nonzero()
    if not (n and len(usable)):
        return np.full(n, FREE), np.zeros(n), np.zeros(n + m)
    if len(usable) < m:
        penalties = task.penalties and [task.penalties[0], task.penalties[1][usable]]
        costs, capacity = task.costs.part(slice(None), usable), task.capacity[usable]
        task = task._replace(costs=costs, capacity=capacity, penalties=penalties)
    mate, paid, least, prices = assign(task, run)
    # An object with no capacity gets this dual, which holds for any pair.
    low_dual = -max(float(least.max()), 0.0)
    duals = np.r_[least, np.full(m, low_dual)]
    duals[n + usable] = -prices
    return np.append(usable, FREE)[mate], paid, with_margin(duals)


def rounded_down(duals: Array, exponent: int) -> Array:
    """The duals times 2^exponent. One that underflows must not rise, or a pair might not hold."""
    if not exponent:
        return duals
    with np.errstate(over="ignore", under="ignore"):
        result = np.ldexp(duals, exponent)
        risen = np.isfinite(result) & (np.ldexp(result, -exponent) > duals)
        return np.where(risen, np.nextafter(result, -math.inf), result)


def _join(duals: list[Array], covers: list[Array]) -> None:
    """Shift the duals of A's part, so that unmatched points have the highest duals of their sides.

    This also makes the duals hold for the pairs between the two covers, which neither part has
    seen.
    """
    shift = sum(float(dual.max(initial=0.0)) for dual in duals)
    duals[0][covers[0]] -= shift * (1 + ROUNDING / 8)
    duals[1][np.delete(np.arange(len(duals[1])), covers[1])] += shift
