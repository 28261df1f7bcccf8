"""What a pair of points costs."""

import math
from typing import Any, NamedTuple

from ..._core.geometry.metric import EUCLIDEAN, Ball, closed_ball, pair_key
from ..._core.layout import Array
from ..._jit import lanes
from ..._jit.compiler import inline, kernel


class CostRule(NamedTuple):
    """A pair costs its length to the power, if it is within the ball, whose scale is 1."""

    ball: Ball
    power: int


def unlimited(rule: CostRule) -> CostRule:
    return rule._replace(ball=closed_ball(rule.ball.norm, math.inf))


@inline
def cost_of(rule: CostRule, key: Any) -> Any:
    """The cost of a key, or the costs of a vector of keys."""
    if rule.ball.norm == EUCLIDEAN:
        return key if rule.power == 2 else lanes.sqrt(key)
    return key * key if rule.power == 2 else key


@inline
def pair_cost(rule: CostRule, a: Array, i: int, b: Array, j: int) -> float:
    key = pair_key(rule.ball.norm, 1.0, a, i, b, j)
    return cost_of(rule, key) if key <= rule.ball.limit else math.inf


@kernel
def measure_costs(rule: CostRule, a: Array, b: Array, costs: Array) -> None:
    for k in range(len(costs)):
        costs[k] = pair_cost(rule, a, k, b, k)


@inline
def fill_costs(rule: CostRule, a: Array, b: Array, matrix: Array) -> None:
    for i in range(len(a)):
        for j in range(len(b)):
            matrix[i, j] = pair_cost(rule, a, i, b, j)
