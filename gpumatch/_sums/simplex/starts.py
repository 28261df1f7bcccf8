"""First moves and first prices for the simplex. They decide its time, and never its answer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.layout import FREE, Array
from ..costs.anchors import rises
from ..costs.rule import unlimited
from ..costs.tree import GROUP, TreeCosts
from .basis import Entries
from .network import Network, north_west

# Given costs, amounts and the costs of leaving, the moves and the two sides' duals.
Solve = Callable[..., tuple[Entries, Array, Array]]


def coarse_moves(network: Network, market: Any, solve: Solve) -> Entries:
    """For points in a tree, from the problem on the means of groups. It also sets the prices."""
    sets, rule, spare = market.costs.points, market.costs.rule, len(network.leave_a) > 0
    groups = [GROUP if 3 * len(points) > network.sources else 1 for points in sets]
    firsts = [np.arange(0, len(x), group) for x, group in zip(sets, groups, strict=True)]
    fine = [network.supply[: network.sources], network.demand[: network.sinks]]
    amounts = [np.add.reduceat(x, at) for x, at in zip(fine, firsts, strict=True)]

    def means(values: Array, side: int) -> Array:
        shares = fine[side] / np.repeat(amounts[side], groups[side])[: len(values)]
        mean = np.add.reduceat((values.T * shares).T, firsts[side])
        # The mean of equal points must be that point, or costs of 0 would become rounding errors.
        low, high = (pick.reduceat(values, firsts[side]) for pick in (np.minimum, np.maximum))
        return np.ascontiguousarray(np.clip(mean, low, high))

    few, many = means(sets[0], 0), means(sets[1], 1)
    leaving = [means(network.leave_a, 0), means(network.leave_b, 1)] if spare else None
    coarse, _, duals = solve(TreeCosts(rule, few, many), amounts, leaving)
    owner, group = np.full(len(many), FREE, np.int32), np.arange(network.sinks) // groups[1]
    owner[coarse.sink] = coarse.source
    view = market.view._replace(rule=unlimited(rule), bidders=few)
    above = rises(view, few[owner[group]], many[group])
    prices = np.where(owner[group] == FREE, 0.0, above) - duals[group]
    market.prices[:] = np.maximum(prices, -network.leave_b) if spare else prices
    order = np.lexsort((coarse.sink, coarse.source))
    return north_west(fine, Entries(*(part[order] for part in coarse)), firsts)
