"""What a pair costs, and what a part of a least-sum problem is."""

import math
from typing import Any, NamedTuple

from .._core.layout import Array
from .._core.metric import EUCLIDEAN, Ball, pair_key
from .._jit import lanes
from .._jit.compiler import inline, kernel

ROUNDING = 2.0**-44  # of a value: no increment is less, and bounds give up a part of this


class Tariff(NamedTuple):
    """A pair costs its length to the power, if it is within the ball, whose scale is 1."""

    ball: Ball
    power: int


class Assignment(NamedTuple):
    """An object for each bidder. No bidder can have any object for less than its `least`."""

    mate: Array
    paid: Array  # the cost of each bidder's pair
    least: Array  # of a cost plus its object's price
    prices: Array  # from 0, which is that of each object left over


@inline
def cost_of(tariff: Tariff, key: Any) -> Any:
    """The cost of a key, or the costs of a vector of keys."""
    if tariff.ball.norm == EUCLIDEAN:
        return key if tariff.power == 2 else lanes.sqrt(key)
    return lanes.multiply(key, key) if tariff.power == 2 else key


@inline
def pair_cost(tariff: Tariff, a: Array, i: int, b: Array, j: int) -> float:
    key = pair_key(tariff.ball.norm, 1.0, a, i, b, j)
    return cost_of(tariff, key) if key <= tariff.ball.limit else math.inf


@kernel
def measure_costs(tariff: Tariff, a: Array, b: Array, costs: Array) -> None:
    for k in range(len(costs)):
        costs[k] = pair_cost(tariff, a, k, b, k)
