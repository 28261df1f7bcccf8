"""What the costs between points have in common, when they are found by scanning rows."""

import math
from typing import Self

from ..._core.layout import Doubles, Integers
from ..._core.lazy import lazy_property
from .rows import RowCosts
from .rule import CostRule
from .tree import listed_costs, max_cost_between


class PointRows(RowCosts):
    points: list[Doubles]

    def __init__(self, rule: CostRule, sets: list[Doubles], memory_limit: float) -> None:
        super().__init__((len(sets[0]), len(sets[1])), memory_limit)
        self.rule, self.points, self.forbids = rule, sets, rule.ball.limit < math.inf
        self._transposed: Self | None = None

    def between(self, sets: list[Doubles]) -> Self:
        """Costs of the same kind, between two other sets."""
        return type(self)(self.rule, sets, self.memory_limit)

    def of_pairs(self, bidders: Integers, objects: Integers) -> Doubles:
        return listed_costs(self.rule, self.points, bidders, objects)

    def part(self, bidders: Integers | slice, objects: Integers | slice) -> Self:
        return self.between([self.points[0][bidders], self.points[1][objects]])

    def transposed(self) -> Self:
        self._transposed = self._transposed or self.between(self.points[::-1])
        return self._transposed

    def max_cost(self) -> float:
        return self._max_cost

    @lazy_property
    def _max_cost(self) -> float:
        return max_cost_between(self.rule, self.points)
