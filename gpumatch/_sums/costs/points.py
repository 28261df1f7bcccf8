"""Chooses the source of the costs between two sets of points."""

import math
from typing import NamedTuple

import numpy as np

from ..._core.backend import Multiplier
from ..._core.geometry.metric import EUCLIDEAN, closed_ball
from ..._core.layout import Doubles
from ..._core.threads.run import Run
from ..._cpu.trees.order import spatial_orders
from .axes import AxisCosts
from .products import OnTheCpu, ProductCosts
from .rule import CostRule, measure_costs
from .source import CostSource, new_scratch
from .tree import SUM_GROUP, TreeCosts, search_tree

_FEW_AXES = 3  # In up to this many dimensions, a tree is always quicker than a matrix.
# Up to this number of pairs times dimensions, choosing would take longer than it saves.
_SMALL_WORK = 1_000_000
_TRIALS = 15  # A tree is judged by the work of this many searches.
# To compare a tree with a scan, the blocks that a trial search opens are multiplied by the
# dimension and by this weight.
_TREE_WEIGHT = 1.0
_FEWEST_BLOCKS = 10  # Every search opens at least this many blocks.


class Pricing(NamedTuple):
    """How the pairs of any two sets are to be priced."""

    norm: int
    power: int
    memory_limit: float = 2.0**31  # A matrix of costs may take this many bytes.
    eps: float = 0.0  # This is the sum's eps. The costs may be understated by a small share of it.
    arcs: bool = False  # The points are unit vectors, and their lengths are arcs.
    multiplier: Multiplier | None = None  # If given, it must make the products.

    def costs(self, sets: list[Doubles], radius: float, run: Run) -> CostSource:
        rule = CostRule(closed_ball(self.norm, radius), self.power, self.arcs)
        if self.arcs or (not self.multiplier and self._suits_a_tree(rule, sets, run)):
            return TreeCosts(rule, *sets)
        if self.norm != EUCLIDEAN:
            return AxisCosts(rule, sets, self.memory_limit)
        trust, multiplier = min(self.eps, 1e-6) / 8, self.multiplier or OnTheCpu()
        return ProductCosts(rule, sets, self.memory_limit, trust, multiplier)

    def of_pairs(self, ends: list[Doubles]) -> Doubles:
        """The cost between each point of one array and the point in the same row of the other."""
        rule = CostRule(closed_ball(self.norm, math.inf), self.power, self.arcs)
        measure_costs(rule, ends[0], ends[1], costs := np.empty(len(ends[0])))
        return costs

    def _suits_a_tree(self, rule: CostRule, sets: list[Doubles], run: Run) -> bool:
        """Whether a search of a tree is less work than a scan of a row, by a count of both."""
        (n, dimension), m = sets[0].shape, len(sets[1])
        if dimension <= _FEW_AXES or n * m * dimension <= _SMALL_WORK:
            return True
        scan = m / 16
        if 8 * n * m > self.memory_limit:  # Each scan must then compute its row again.
            scan *= 2 + dimension / 8
        most_blocks = scan / dimension / _TREE_WEIGHT
        if most_blocks < _FEWEST_BLOCKS:
            return False
        with run.stage("trees"):
            [order] = spatial_orders([sets[1]], run, SUM_GROUP)
            trial = TreeCosts(rule, sets[0][:: math.ceil(n / _TRIALS)].copy(), sets[1][order])
            market, scratch = trial.market(np.zeros(m), run), new_scratch(run)
            market.follow(np.full(m, -1, np.int32))
            bidders = range(trial.shape[0])
            opened = [search_tree(market.view, market.offers, i, 0.0, scratch) for i in bidders]
        return bool(np.median(opened) < most_blocks)
