"""Transport between sets in which some points may have no mass."""

import numpy as np

from ..._core.layout import FREE, Array
from ..._core.threads.run import Run
from ..._cpu.trees.tree import build_trees
from ..auction import Auction
from ..costs import CostRule, with_margin
from ..market import drop_anchors, new_market
from .basis import Entries
from .levels import Transported, transport


def move_masses(
    rule: CostRule, sets: list[Array], amounts: list[Array], eps: float, run: Run
) -> Transported:
    """The cheapest plan. A point with no mass gets the highest dual that holds."""
    if amounts[0].all() and amounts[1].all():
        moves, *duals = transport(rule, sets, amounts, None, eps, run)
        return Transported(moves, *map(with_margin, duals))
    rows = [np.flatnonzero(side) for side in amounts]
    held, masses = ([x[0][rows[0]], x[1][rows[1]]] for x in (sets, amounts))
    (i, j, *rest), *found = transport(rule, held, masses, None, eps, run)
    ends, duals = [rows[0][i], rows[1][j]], [np.zeros(len(points)) for points in sets]
    for side in (0, 1):
        duals[side][rows[side]] = with_margin(found[side])
    for side, among in ((1, rows[0]), (0, np.arange(len(sets[1])))):
        if len(empty := np.flatnonzero(amounts[side] == 0)):
            mates = np.full(len(sets[1 - side]), FREE, np.int32)
            mates[ends[1 - side]] = ends[side]
            [(tree, order)] = build_trees([sets[1 - side][among]], run)
            market = new_market(rule, sets[side], tree, -duals[1 - side][among[order]])
            drop_anchors(market, mates[among[order]])
            least = Auction(market._replace(bidders=sets[side][empty]), run).find_least()
            duals[side][empty] = with_margin(least)
    return Transported(Entries(ends[0], ends[1], *rest), *duals)
