"""What a pair costs, and the form in which the solvers of least sums answer."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core.geometry.metric import EUCLIDEAN, Ball, closed_ball, pair_key
from .._core.layout import FREE, Array
from .._jit import lanes
from .._jit.compiler import inline, kernel

ROUNDING = 2.0**-44  # of a value: the least increment of a bid, and the margin left in a dual


class CostRule(NamedTuple):
    """A pair costs its length to the power, if it is within the ball, whose scale is 1."""

    ball: Ball
    power: int


def unlimited(rule: CostRule) -> CostRule:
    return rule._replace(ball=closed_ball(rule.ball.norm, math.inf))


class PricedAssignment(NamedTuple):
    """An assignment, with the prices that prove it: the duals are `least` and minus `prices`."""

    mate: Array  # the object of each bidder, or with penalties FREE
    paid: Array  # the cost of each bidder's pair
    least: Array  # for each bidder, a lower bound on any object's cost plus its price
    prices: Array  # an unsold object has the least that it may: 0, or minus its penalty


@inline
def cost_of(rule: CostRule, key: Any) -> Any:
    """The cost of a key, or the costs of a vector of keys."""
    if rule.ball.norm == EUCLIDEAN:
        return key if rule.power == 2 else lanes.sqrt(key)
    return lanes.multiply(key, key) if rule.power == 2 else key


@inline
def pair_cost(rule: CostRule, a: Array, i: int, b: Array, j: int) -> float:
    key = pair_key(rule.ball.norm, 1.0, a, i, b, j)
    return cost_of(rule, key) if key <= rule.ball.limit else math.inf


@kernel
def measure_costs(rule: CostRule, a: Array, b: Array, costs: Array) -> None:
    for k in range(len(costs)):
        costs[k] = pair_cost(rule, a, k, b, k)


def in_given_order(found: PricedAssignment, orders: list[Array]) -> PricedAssignment:
    """An assignment of `bidders[orders[0]]` to `objects[orders[1]]`, as one of the sets given."""
    mate = np.where(found.mate == FREE, FREE, orders[1][found.mate])
    given = PricedAssignment(*map(np.empty_like, found))
    for part, values, side in zip(given, (mate, *found[1:]), (0, 0, 0, 1), strict=True):
        part[orders[side]] = values
    return given


@inline
def with_margin(duals: Any) -> Any:
    """Duals lowered so that they hold however the checker rounds a cost."""
    return duals - abs(duals) * (ROUNDING / 2)
