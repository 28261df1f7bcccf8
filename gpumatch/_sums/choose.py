"""Which solver takes an assignment: the first in `ASSIGNMENT_SOLVERS` that does not pass it on.

A transport between masses is not an assignment, and always goes to the simplex.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.layout import FREE, Doubles, Integers
from .._core.threads.run import Run
from .auction.epsilon_scaling import scale_epsilon
from .auction.starts import coarse_start
from .auction.two_way import assign_or_pay
from .costs.axes import AxisCosts
from .costs.dense_matrix import DenseCosts
from .costs.products import ProductCosts
from .costs.rows import RowCosts, TooManySearchesError
from .costs.source import CostSource, Market
from .costs.tree import TreeCosts
from .dense import assign_densely, assign_if_easy, is_small
from .line import along_a_line
from .prices import PricedAssignment, in_given_order
from .shared import assign_unshared
from .simplex.capacities import assign_repeats, assign_slots, assign_slots_or_pay, finish_exactly

_NEARLY = 1e-3  # For an exact sum, the auction stops at this eps and the simplex finishes.
# If its matrix does not fit in memory, an auction is given up after this many searches for each
# bidder.
_MOST_SEARCHES = 12
# If the penalties reach this share of the highest cost, the sum without penalties is tried first.
_HIGH = 0.01


class Task(NamedTuple):
    """An assignment whose total is to be within 1 + eps of the least.

    With no capacity, there are no more bidders than objects. Every bidder can be assigned and must
    be, unless there are penalties or `unassigned` is above 0.
    """

    costs: CostSource
    eps: float
    capacity: Integers | None = None  # Each object's capacity is above 0.
    # These are paid by each bidder, and each slot of an object, that stays unused.
    penalties: list[Doubles] | None = None
    # This many bidders must stay unassigned, because too few pairs are allowed.
    unassigned: int = 0
    nested: bool = False  # It is part of another task, whose repeats have been dealt with.

    @property
    def is_plain(self) -> bool:
        return self.capacity is None and self.penalties is None and not self.unassigned


def assign(task: Task, run: Run) -> PricedAssignment:
    """Solve a task, and note in `run.methods` which solver did."""
    eps = task.eps / 2 if task.costs.understates else task.eps
    for method, solver in ASSIGNMENT_SOLVERS:
        if found := solver(task._replace(eps=eps), run):
            if method:
                run.methods[method] += sum(task.costs.shape)
            if task.costs.understates:
                [paired] = (found.mate != FREE).nonzero()
                found.paid[paired] = task.costs.of_pairs(paired, found.mate[paired])
            return found
    raise AssertionError("the simplex takes every task")


def _small(task: Task, run: Run) -> PricedAssignment | None:
    if task.capacity is not None or task.unassigned or not is_small(*task.costs.shape):
        return None
    with run.stage("dense"):
        return assign_densely(task.costs, run, task.penalties)


def _ample_capacity(task: Task, run: Run) -> PricedAssignment | None:
    """Each bidder's cheapest object, if the capacities have room for that."""
    size, capacity = task.costs.shape[0], task.capacity
    if capacity is None or task.penalties or task.unassigned or capacity.sum() <= 2 * size:
        return None
    costs, orders = task.costs.ordered(run)
    market = costs.market(prices := np.zeros(len(capacity)), run)
    least, (mate, paid) = market.find_least(), market.best_offers()
    if (np.bincount(mate, minlength=len(capacity)) > capacity[orders[1]]).any():
        return None
    return in_given_order(PricedAssignment(mate, paid, least, prices), orders)


def _high_penalties(task: Task, run: Run) -> PricedAssignment | None:
    """The least sum without penalties, if the penalties are so high that it is also the answer.

    An auction would raise its prices step by step all the way to such penalties. It is quicker to
    solve without them, and then to shift all the prices at once.
    """
    if not task.penalties or task.capacity is not None or task.costs.forbids:
        return None
    (own, other), spare = task.penalties, task.costs.shape[0] < task.costs.shape[1]
    if (spare and np.ptp(other)) or own.min() + other.min() < _HIGH * task.costs.max_cost():
        return None
    methods = run.methods.copy()
    mate, paid, least, prices = assign(task._replace(penalties=None, eps=task.eps / 2), run)
    # The shift lowers the bidders' duals and raises the objects'. An unsold one needs its penalty.
    low, high = float((least - own).max()), float((other + prices).min())
    shift = float(other[0]) if spare else min(max(0.0, low), high)
    if not low <= shift <= high:
        run.methods = methods  # The solver of the plain sum did not give the answer.
        return None
    least, duals = np.minimum(least - shift, own), np.minimum(shift - prices, other)
    return PricedAssignment(mate, paid, least - abs(shift) * 2.0**-50, -duals)


def _penalties_in_a_tree(task: Task, run: Run) -> PricedAssignment | None:
    if not task.penalties or task.capacity is not None or not isinstance(task.costs, TreeCosts):
        return None
    return assign_or_pay(task.costs, task.penalties, task.eps, run)


def _many_repeats(task: Task, run: Run) -> PricedAssignment | None:
    return assign_repeats(task.costs, task.eps, run) if task.is_plain and not task.nested else None


def _shared_points(task: Task, run: Run) -> PricedAssignment | None:
    if not task.is_plain or task.nested or not isinstance(task.costs, TreeCosts):
        return None
    return assign_unshared(
        task.costs, task.eps, lambda rest, eps: assign(Task(rest, eps, nested=True), run), run
    )


def _on_a_line(task: Task, run: Run) -> PricedAssignment | None:
    if not task.is_plain or not isinstance(task.costs, TreeCosts | ProductCosts | AxisCosts):
        return None
    return along_a_line(TreeCosts(task.costs.rule, *task.costs.points), task.eps, run)


def _plain_in_a_tree(task: Task, run: Run) -> PricedAssignment | None:
    if not task.is_plain or not isinstance(task.costs, TreeCosts):
        return None
    costs, orders = task.costs.ordered(run)
    market = coarse_start(costs, lambda few: assign(Task(few, math.inf, nested=True), run), run)
    return in_given_order(scale_epsilon(market, task.eps), orders)


def _easy_matrix(task: Task, run: Run) -> PricedAssignment | None:
    if not task.is_plain or not isinstance(task.costs, DenseCosts):
        return None
    with run.stage("dense"):
        return assign_if_easy(task.costs, run)


def _plain(task: Task, run: Run) -> PricedAssignment | None:
    """Solve by the auction. If the sum must be exact, the simplex finishes it."""
    if not task.is_plain or not task.costs.is_held:
        return None
    market = _first_market(task.costs, run)
    if task.eps:
        return scale_epsilon(market, task.eps)
    return finish_exactly(market, scale_epsilon(market, _NEARLY).mate)


def _plain_in_strips(task: Task, run: Run) -> PricedAssignment | None:
    """Solve by the auction although the matrix does not fit, or give up if it searches too often.

    Each search must compute rows of the matrix again. The simplex then computes fewer rows in all.
    """
    costs = task.costs
    if not task.is_plain or not isinstance(costs, RowCosts):
        return None
    sides = costs, costs.transposed()
    for side in sides:
        side.rows_left = _MOST_SEARCHES * side.shape[0]
    try:
        return scale_epsilon(_first_market(costs, run), task.eps)
    except TooManySearchesError:
        return None
    finally:
        for side in sides:
            side.rows_left = math.inf


def _first_market(costs: CostSource, run: Run) -> Market:
    """A market with guessed prices, or with prices of 0 if many objects will stay unsold.

    An unsold object must end with the least price, so a guess would then do harm.
    """
    n, m = costs.shape
    return costs.market(costs.first_prices(run) if 8 * n > 7 * m else np.zeros(m), run)


def _any_task(task: Task, run: Run) -> PricedAssignment:
    costs, (size, objects) = task.costs, task.costs.shape
    capacity = np.ones(objects, np.int64) if task.capacity is None else task.capacity
    if task.penalties:
        return assign_slots_or_pay(costs, capacity, task.penalties, task.eps, run)
    return assign_slots(costs, capacity, size - task.unassigned, task.eps, run)


# Each solver has the name that `stats.method` gives it, or None if it only makes a simpler task.
ASSIGNMENT_SOLVERS: list[tuple[str | None, Callable[[Task, Run], PricedAssignment | None]]] = [
    ("dense", _small),
    ("nearest", _ample_capacity),
    (None, _high_penalties),
    ("auction", _penalties_in_a_tree),
    ("simplex", _many_repeats),
    (None, _shared_points),
    ("line", _on_a_line),
    ("auction", _plain_in_a_tree),
    ("dense", _easy_matrix),
    ("auction", _plain),
    ("auction", _plain_in_strips),
    ("simplex", _any_task),
]
