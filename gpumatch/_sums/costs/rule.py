"""What a pair of points costs."""

import math
from typing import Any, NamedTuple

from ..._core.geometry.metric import EUCLIDEAN, Ball, closed_ball, pair_key
from ..._core.layout import Array
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from .arcs import arc_over_chord, exact_arc


class CostRule(NamedTuple):
    """A pair costs its length to the power, if it is within the ball, whose scale is 1."""

    ball: Ball
    power: int
    arcs: bool = False  # The points are unit vectors. The ball limits chords, but lengths are arcs.


def unlimited(rule: CostRule) -> CostRule:
    return rule._replace(ball=closed_ball(rule.ball.norm, math.inf))


@inline
def cost_of(rule: CostRule, key: Any) -> Any:
    """The cost of a key, or the costs of a vector of keys. For arcs it is a little too low."""
    if rule.arcs:
        ratio = arc_over_chord(key)
        return key * ratio * ratio if rule.power == 2 else lanes.sqrt(key) * ratio
    if rule.ball.norm == EUCLIDEAN:
        return key if rule.power == 2 else lanes.sqrt(key)
    return key * key if rule.power == 2 else key


@inline
def pair_cost(rule: CostRule, a: Array, i: int, b: Array, j: int) -> float:
    key = pair_key(rule.ball.norm, 1.0, a, i, b, j)
    if key > rule.ball.limit:
        return math.inf
    if rule.arcs:
        arc = exact_arc(key, a, i, b, j)
        return arc * arc if rule.power == 2 else arc
    return cost_of(rule, key)


@kernel
def measure_costs(rule: CostRule, a: Array, b: Array, costs: Array) -> None:
    for k in range(len(costs)):
        costs[k] = pair_cost(rule, a, k, b, k)


@inline
def fill_costs(rule: CostRule, a: Array, b: Array, matrix: Array) -> None:
    for i in range(len(a)):
        for j in range(len(b)):
            matrix[i, j] = pair_cost(rule, a, i, b, j)
