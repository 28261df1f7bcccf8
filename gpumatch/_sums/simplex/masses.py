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

_SPECK = 2.0**-46  # of all the mass: about the most that the rounding of the masses can add up to


def move_masses(
    rule: CostRule, sets: list[Array], amounts: list[Array], eps: float, run: Run
) -> Transported:
    """The cheapest plan. A point with no mass gets the highest dual that holds."""
    if amounts[0].all() and amounts[1].all():
        moves, *duals = _without_specks(rule, sets, amounts, eps, run)
        return Transported(moves, *map(with_margin, duals))
    rows = [np.flatnonzero(side) for side in amounts]
    held, masses = ([x[0][rows[0]], x[1][rows[1]]] for x in (sets, amounts))
    (i, j, *rest), *found = _without_specks(rule, held, masses, eps, run)
    ends, duals = [rows[0][i], rows[1][j]], [np.zeros(len(points)) for points in sets]
    for side in (0, 1):
        duals[side][rows[side]] = with_margin(found[side])
    for side, among in ((1, rows[0]), (0, np.arange(len(sets[1])))):
        if len(empty := np.flatnonzero(amounts[side] == 0)):
            mates = np.full(len(sets[1 - side]), FREE, np.int32)
            mates[ends[1 - side]] = ends[side]
            [(tree, order)] = build_trees([sets[1 - side][among]], run)
            # A cost and a price may nearly cancel, so the margin must be in the size of each.
            prices = with_margin(-duals[1 - side][among[order]])
            market = new_market(rule, sets[side], tree, prices)
            drop_anchors(market, mates[among[order]])
            least = Auction(market._replace(bidders=sets[side][empty]), run).find_least()
            duals[side][empty] = with_margin(least)
    return Transported(Entries(ends[0], ends[1], *rest), *duals)


def _without_specks(
    rule: CostRule, sets: list[Array], amounts: list[Array], eps: float, run: Run
) -> Transported:
    """The cheapest plan, solved again without its specks if those have spoilt it.

    A *speck* is a tiny amount that goes from one group of points to another, mostly because masses
    were rounded. If the groups lie far apart, it parts their prices so far that no digits are left
    for the costs inside a group. The duals of the rest then prove more, and still hold for all.
    """
    found = transport(rule, sets, amounts, None, eps, run)
    moves = found.entries
    specks = moves.amount < _SPECK * int(amounts[0].sum())
    if not specks.any() or _gap(found, amounts) <= eps * _total(found):
        return found
    rest = [side.copy() for side in amounts]
    specks &= moves.cost > moves.cost[~specks].max()
    # A point whose whole mass is a speck spoils the price of no other.
    specks &= (rest[0][moves.source] > 2 * moves.amount) & (rest[1][moves.sink] > 2 * moves.amount)
    for side, ends in zip(rest, (moves.source, moves.sink), strict=True):
        np.subtract.at(side, ends[specks], moves.amount[specks])
    if not (specks.any() and rest[0].all() and rest[1].all()):
        return found
    again = transport(rule, sets, rest, None, eps, run)
    parts = zip(again.entries, moves, strict=True)
    again = again._replace(entries=Entries(*(np.r_[new, old[specks]] for new, old in parts)))
    return min(found, again, key=lambda plan: _gap(plan, amounts))


def _total(found: Transported) -> float:
    return float((found.entries.cost * found.entries.amount).sum())


def _gap(found: Transported, amounts: list[Array]) -> float:
    """By how much the total is above the bound that the duals give, with their margins."""
    sides = zip(found[1:], amounts, strict=True)
    return _total(found) - sum(float((with_margin(x) * amount).sum()) for x, amount in sides)
