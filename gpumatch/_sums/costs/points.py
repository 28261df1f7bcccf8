"""Chooses the source of the costs between two sets of points."""

from typing import NamedTuple

from ..._core.geometry.metric import closed_ball
from ..._core.layout import Doubles
from ..._core.threads.run import Run
from .rule import CostRule
from .source import CostSource
from .tree import TreeCosts


class Pricing(NamedTuple):
    """How the pairs of any two sets are to be priced."""

    norm: int
    power: int

    def costs(self, sets: list[Doubles], radius: float, run: Run) -> CostSource:
        return TreeCosts(CostRule(closed_ball(self.norm, radius), self.power), *sets)
