"""Transport between sets in which some points may have no mass."""

import numpy as np

from ..._core.layout import FREE, Array
from ..._core.threads.run import Run
from ..costs.source import CostSource
from ..prices import with_margin
from .basis import Entries, Transported
from .levels import transport
from .places import move_the_most
from .staircase import along_staircase

_SPECK = 2.0**-46  # of all the mass: about the most that the rounding of the masses can add up to


def move_masses(
    costs: CostSource, amounts: list[Array], eps: float, run: Run, most: int = 0
) -> Transported:
    """The cheapest plan. A point with no mass gets the highest dual that holds.

    If some pairs are forbidden, `most` is the amount that the others can move.
    """

    def solve(held: CostSource, masses: list[Array]) -> Transported:
        if held.forbids:
            return move_the_most(held, masses, most, eps, run)
        return _without_specks(held, masses, eps, run)

    if amounts[0].all() and amounts[1].all():
        moves, *duals = solve(costs, amounts)
        return Transported(moves, *map(with_margin, duals))
    if (line := along_staircase(costs, amounts, eps, run)) and not _specks(line, amounts).any():
        return Transported(line.entries, *map(with_margin, line[1:]))
    rows = [np.flatnonzero(side) for side in amounts]
    masses = [amounts[0][rows[0]], amounts[1][rows[1]]]
    (i, j, *rest), *found = solve(costs.part(*rows), masses)
    ends, duals = [rows[0][i], rows[1][j]], [np.zeros(size) for size in costs.shape]
    for side in (0, 1):
        duals[side][rows[side]] = with_margin(found[side])
    for side, among in ((1, rows[0]), (0, np.arange(costs.shape[1]))):
        if len(empty := np.flatnonzero(amounts[side] == 0)):
            mates = np.full(costs.shape[1 - side], FREE, np.int32)
            mates[ends[1 - side]] = ends[side]
            facing = costs.transposed() if side else costs
            facing, (own, other) = facing.part(slice(None), among).ordered(run)
            # A cost and a price may nearly cancel, so the margin must be in the size of each.
            market = facing.market(with_margin(-duals[1 - side][among[other]]), run)
            ranks = np.append(own.argsort(), FREE).astype(np.int32)
            market.follow(ranks[mates[among[other]]])
            least = market.find_least(0.0, asked := np.sort(ranks[empty]))
            duals[side][own[asked]] = with_margin(np.where(least < np.inf, least, 0.0))
    return Transported(Entries(ends[0], ends[1], *rest), *duals)


def _without_specks(costs: CostSource, amounts: list[Array], eps: float, run: Run) -> Transported:
    """The cheapest plan, solved again without its specks if those have spoilt it.

    A *speck* is a tiny amount that goes from one group of points to another, mostly because masses
    were rounded. If the groups lie far apart, it parts their prices so far that no digits are left
    for the costs inside a group. The duals of the rest then prove more, and still hold for all.
    """
    found = transport(costs, amounts, None, eps, run)
    moves, specks = found.entries, _specks(found, amounts)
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
    again = transport(costs, rest, None, eps, run)
    parts = zip(again.entries, moves, strict=True)
    again = again._replace(entries=Entries(*(np.r_[new, old[specks]] for new, old in parts)))
    return min(found, again, key=lambda plan: _gap(plan, amounts))


def _specks(found: Transported, amounts: list[Array]) -> Array:
    return found.entries.amount < _SPECK * int(amounts[0].sum())


def _total(found: Transported) -> float:
    return float((found.entries.cost * found.entries.amount).sum())


def _gap(found: Transported, amounts: list[Array]) -> float:
    """By how much the total is above the bound that the duals give, with their margins."""
    sides = zip(found[1:], amounts, strict=True)
    return _total(found) - sum(float((with_margin(x) * amount).sum()) for x, amount in sides)
