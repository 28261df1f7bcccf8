"""Puts a task to the simplex, with the costs of leaving that make its quota move."""

import numpy as np

from ..._core.layout import Flags, Integers
from ..._core.threads.run import Run
from ..costs.source import CostSource
from ..prices import ROUNDING, with_margin
from ..task import Task
from .basis import Entries, Transported
from .levels import transport
from .staircase import along_staircase

_RISE = 16  # The charge for leaving a unit grows by this factor until enough of them move.
# The rounding errors of the masses add up to at most about this share of all the mass.
_SPECK = 2.0**-46


def by_simplex(task: Task, run: Run) -> Transported:
    """The cheapest plan for a task whose amounts are all above 0."""
    costs, amounts, eps, quota, penalties, *_ = task
    if penalties:
        return transport(costs, amounts, penalties, eps, run)
    if costs.forbids and not task.start:
        return _move_the_most(task, run)
    full = [quota == side.sum() for side in amounts]
    if all(full) and not costs.forbids:
        return _without_specks(costs, amounts, eps, run)
    # A side that moves in full needs no quota: it is enough that none of it may stay.
    leaving = [
        np.full(len(x), np.inf if whole else 0.0) for x, whole in zip(amounts, full, strict=True)
    ]
    quota = 0 if any(full) else quota
    return transport(costs, amounts, None if all(full) else leaving, eps, run, quota, task.start)


def by_sorting(task: Task, run: Run) -> Transported | None:
    """The cheapest plan on a line if all must move, unless specks have spoilt its duals."""
    if task.single or task.penalties or any(task.quota < side.sum() for side in task.amounts):
        return None
    found = along_staircase(task.costs, task.amounts, task.eps, run)
    return found if found and not _specks(found, task.amounts).any() else None


def _move_the_most(task: Task, run: Run) -> Transported:
    """The cheapest plan, where pairs are forbidden and no more than the quota can move.

    A unit that is left is charged, and the charge rises until no more are left than must be. Twice
    the sum of the costs of the plan's entries is always enough, and a far higher charge costs the
    duals digits.
    """
    costs, amounts, eps, quota, *_ = task

    def charged(charge: float) -> Transported:
        leaving = [np.full(costs.shape[0], charge), np.zeros(costs.shape[1])]
        return transport(costs, amounts, leaving, 0.0, run)

    charge = _RISE * costs.max_cost() or 1.0
    while (found := charged(charge)).entries.amount.sum() < quota:
        charge *= _RISE
    enough = 2 * float(found.entries.cost.sum())
    if charge > enough > 0 and ROUNDING * charge * quota > eps * _total(found):
        sharper = charged(enough)
        return sharper if sharper.entries.amount.sum() >= quota else found
    return found


def _without_specks(
    costs: CostSource, amounts: list[Integers], eps: float, run: Run
) -> Transported:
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


def _specks(found: Transported, amounts: list[Integers]) -> Flags:
    return found.entries.amount < _SPECK * int(amounts[0].sum())


def _total(found: Transported) -> float:
    return float((found.entries.cost * found.entries.amount).sum())


def _gap(found: Transported, amounts: list[Integers]) -> float:
    """By how much the total is above the bound that the duals give, with their margins."""
    sides = zip(found[1:], amounts, strict=True)
    return _total(found) - sum(float((with_margin(x) * amount).sum()) for x, amount in sides)
