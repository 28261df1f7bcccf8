"""The costs between points in few dimensions, which a k-d tree of the objects finds."""

import math
from typing import Any

import numpy as np

from ..._core.geometry.metric import Ball, key_length
from ..._core.layout import Doubles, Integers
from ..._core.threads.run import Run
from ..._cpu.trees.order import spatial_orders
from ..._cpu.trees.subsets import closest_lane
from ..._cpu.trees.tree import block_of, fitted_tree, leaf_keys
from ..._jit import lanes
from ..._jit.compiler import kernel
from ..._jit.lanes import ALL, WIDTH
from . import source
from .anchors import Anchored, drop_anchors, fit_values, lower_bounds, new_view, tighten
from .arcs import DEGREES
from .rule import CostRule, cost_of, fill_costs, pair_cost
from .source import (
    CostSource,
    Market,
    Offers,
    Scratch,
    candidate_values,
    is_candidate,
    take_offer,
)

SUM_GROUP = 4  # So many neighbours in the order of a tree become one point of a coarser problem.
# The tree's bounds are fitted again once the searches have opened this many blocks for each leaf.
_STALE = 32


class TreeCosts(CostSource):
    points: list[Doubles]

    def __init__(self, rule: CostRule, bidders: Doubles, objects: Doubles) -> None:
        self.rule, self.points = rule, [bidders, objects]
        self.shape, self.forbids = (len(bidders), len(objects)), rule.ball.limit < math.inf

    def of_pairs(self, bidders: Integers, objects: Integers) -> Doubles:
        return listed_costs(self.rule, self.points, bidders, objects)

    def fill(self, matrix: Doubles, run: Run) -> None:
        _fill(self.rule, self.points[0], self.points[1], matrix)

    def part(self, bidders: Integers | slice, objects: Integers | slice) -> "TreeCosts":
        return TreeCosts(self.rule, self.points[0][bidders], self.points[1][objects])

    def transposed(self) -> "TreeCosts":
        return TreeCosts(self.rule, *self.points[::-1])

    def max_cost(self) -> float:
        return max_cost_between(self.rule, self.points)

    def ordered(self, run: Run) -> tuple["TreeCosts", list[Integers]]:
        with run.stage("trees"):
            orders = spatial_orders(self.points, run, SUM_GROUP)
            return self.part(*orders), orders

    def market(self, prices: Doubles, run: Run) -> "TreeMarket":
        """The objects must be in the order of a tree, or the searches will be slow."""
        view = new_view(self.rule, self.points[0], fitted_tree(self.points[1]), prices)
        return TreeMarket(self, view, run)


def listed_costs(rule: CostRule, sets: list[Doubles], rows: Integers, columns: Integers) -> Doubles:
    costs = np.empty(len(rows))
    _measure_listed(rule, sets[0], sets[1], rows.astype(np.int64), columns.astype(np.int64), costs)
    return costs


def max_cost_between(rule: CostRule, sets: list[Doubles]) -> float:
    ends = [end(points, axis=0) for points in sets if len(points) for end in (np.min, np.max)]
    span = float(np.ptp(ends, axis=0).sum())
    # No arc has more degrees than 90 times its chord.
    return (min(key_length(*rule.ball), span) * (90 if rule.arcs else 1)) ** rule.power


class TreeMarket(Market):
    view: Anchored

    def __init__(self, costs: TreeCosts, view: Anchored, run: Run) -> None:
        super().__init__(costs, view, run)
        # For power 1, whole regions tie and rise in price together. If `others` then looks better
        # than the candidates, it is usually just out of date, so a search can wait. That is not
        # true of repeated points, where more copies are always left at the old price.
        if costs.rule.power == 1 and not any(map(_mostly_repeats, costs.points)):
            self.doubt = 16.0

    def for_bidders(self, bidders: Doubles, rule: CostRule | None = None) -> "TreeMarket":
        """A market for other bidders, which shares this one's tree, prices and anchors."""
        view = self.view._replace(bidders=bidders, rule=rule or self.view.rule)
        return TreeMarket(TreeCosts(view.rule, bidders, view.tree.points), view, self.run)

    def _shared_rows(self) -> Integers:
        rows, bidders = super()._shared_rows(), self.view.bidders
        rows[1:][(bidders[1:] == bidders[:-1]).all(axis=1)] = 0
        return np.maximum.accumulate(rows)

    def follow(self, owner: Integers) -> None:
        drop_anchors(self.view, owner)

    def cost_scale(self) -> float:
        rule = self.view.rule
        return (self.view.tree.widths.max() * (DEGREES if rule.arcs else 1)) ** rule.power

    def search(self, bidders: Integers | slice, tolerance: float) -> None:
        fit_values(self.view)
        super().search(bidders, tolerance)


def _mostly_repeats(points: Doubles) -> bool:
    step = len(points) // 256 | 1
    same = (points[:-1:step] == points[1::step]).all(axis=1)
    return 2 * same.sum() > len(same)


@source.search_in.register(Anchored)
def _(view: Anchored, offers: Offers, i: int, tolerance: float, scratch: Scratch) -> int:
    return search_tree(view, offers, i, tolerance, scratch)


@source.note_rise_in.register(Anchored)
def _(view: Anchored, j: int) -> None:
    tighten(view, j >> 4)


@source.refit_in.register(Anchored)
def _(view: Anchored, work: int) -> bool:
    if work <= _STALE * view.tree.leaves:
        return False
    fit_values(view)
    return True


@kernel
def search_tree(view: Anchored, offers: Offers, i: int, tolerance: float, scratch: Scratch) -> int:
    rule, bidders, tree, prices, _, _ = view
    stack, bounds, _ = scratch
    values: Any = candidate_values(prices, offers, i, scratch)
    block, top, work = tree.root, 0, 0
    bar = lanes.greatest(values) - tolerance
    while True:
        work += 1
        if block < tree.leaves:
            keys = leaf_keys(Ball(rule.ball.norm, 1.0, 0.0), tree, block, bidders, i)
            costs = cost_of(rule, keys)
            offered = costs + lanes.load(prices, block)
            better = lanes.at_most(keys, rule.ball.limit) & lanes.below(offered, bar)
            lanes.store(bounds, WIDTH - 1, costs)
            while better:
                lane = lanes.first(better)
                j, better = (block << 4) + lane, better & (better - 1)
                if is_candidate(offers, i, j):
                    continue
                cost = bounds[WIDTH - 1, lane]
                if rule.arcs:
                    cost = pair_cost(rule, bidders, i, tree.points, j)
                    if not cost + prices[j] < bar:
                        continue
                values = take_offer(offers, i, values, j, cost, prices[j])
                bar = lanes.greatest(values) - tolerance
                better &= lanes.below(offered, bar)
        else:
            lanes.store(bounds, top, lower_bounds(view, i, block))
            stack[top, 0], stack[top, 1], top = block, ALL, top + 1
        left = 0
        while top and not left:
            left = stack[top - 1, 1] & lanes.below(lanes.load(bounds, top - 1), bar)
            top -= not left
        if not left:
            offers.others[i] = bar
            return work
        lane = closest_lane(lanes.load(bounds, top - 1), left)
        stack[top - 1, 1] = left ^ 1 << lane
        block = block_of(tree, (stack[top - 1, 0] << 4) + lane)


@kernel
def _fill(rule: CostRule, a: Doubles, b: Doubles, matrix: Doubles) -> None:
    fill_costs(rule, a, b, matrix)


@kernel
def _measure_listed(
    rule: CostRule, a: Doubles, b: Doubles, rows: Integers, columns: Integers, costs: Doubles
) -> None:
    for k in range(len(costs)):
        costs[k] = pair_cost(rule, a, rows[k], b, columns[k])
