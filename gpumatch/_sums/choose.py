"""Which solver takes a least sum: the first in `SOLVERS` that does not pass it on."""

import functools
import math
from collections.abc import Callable

import numpy as np

from .._core.threads.run import Run
from . import sparse
from .auction.epsilon_scaling import scale_epsilon
from .auction.starts import coarse_start
from .auction.two_way import assign_or_pay
from .costs.axes import AxisCosts
from .costs.dense_matrix import DenseCosts
from .costs.products import ProductCosts
from .costs.rows import RowCosts, TooManySearchesError
from .costs.source import CostSource, Market
from .costs.sparse_matrix import SparseCosts
from .costs.tree import TreeCosts
from .dense import assign_densely, assign_if_easy, is_small
from .line import along_a_line
from .parts import by_cover, no_moves, without_empty_points
from .prices import PricedAssignment, in_given_order
from .shared import without_shared
from .simplex.basis import Transported
from .simplex.levels import finish_exactly
from .simplex.masses import by_simplex, by_sorting
from .simplex.repeats import assign_repeats
from .simplex.starts import LOOSE
from .task import Task, as_assignment, as_plan, plain_task

Found = Transported | PricedAssignment | None

_NEARLY = 1e-3  # For an exact sum, the auction stops at this eps and the simplex finishes.
# If its matrix does not fit in memory, an auction is given up after this many searches for each
# bidder.
_MOST_SEARCHES = 12
# If the penalties reach this share of the highest cost, the sum without penalties is tried first.
_HIGH = 0.01
_SAMPLE, _LONG = 300, 1.5


def solve(task: Task, run: Run, require_solution: Callable[[], object] = tuple) -> Transported:
    """Solve a task, and note in `run.methods` which solver did.

    If a sparse matrix may have no assignment, `require_solution` must raise in that case. It is
    called only if the Hungarian method finds none, since that is often as quick as the test.
    """
    costs = task.costs
    task = task._replace(eps=task.eps / 2) if costs.understates else task
    for method, solver in SOLVERS:
        if solver is _spare_objects:
            require_solution()
        if found := solver(task, run):
            if method:
                run.methods[method] += sum(costs.shape)
            return as_plan(found) if isinstance(found, PricedAssignment) else found
    raise AssertionError("the simplex takes every task")


def _assign(costs: CostSource, eps: float, run: Run, nested: bool = True) -> PricedAssignment:
    return as_assignment(solve(plain_task(costs, eps, nested), run))


def _nothing_to_move(task: Task, run: Run) -> Found:
    due = task.quota or any(side.any() for side in task.penalties or ())
    return None if due and task.amounts[0].any() and task.amounts[1].any() else no_moves(task)


def _some_empty(task: Task, run: Run) -> Found:
    if task.single or (task.amounts[0].all() and task.amounts[1].all()):
        return None
    return by_sorting(task, run) or without_empty_points(
        task, functools.partial(solve, run=run), run
    )


def _some_out_of_reach(task: Task, run: Run) -> Found:
    return by_cover(task, task.cover, functools.partial(solve, run=run)) if task.cover else None


def _equal_amounts(task: Task, run: Run) -> Found:
    """If a matrix's rows and columns all have one amount, some best plan is a matching."""
    (supply, demand), unit = task.amounts, int(task.amounts[0][0])
    if task.single or task.costs.points or len(supply) > len(demand) or task.quota % unit:
        return None
    start = None if task.penalties or task.quota == supply.sum() else task.start
    if (supply != unit).any() or (demand != unit).any():
        return None
    if not task.penalties and task.quota < supply.sum() and not (start and unit == 1):
        return None
    single = plain_task(task.costs, task.eps)._replace(quota=task.quota // unit, start=start)
    moves, *duals = solve(single._replace(penalties=task.penalties), run)
    return Transported(moves._replace(amount=moves.amount * unit), *duals)


def _small(task: Task, run: Run) -> Found:
    if not task.is_matching or not is_small(*task.costs.shape):
        return None
    with run.stage("dense"):
        return assign_densely(task.costs, run, task.penalties)


def _ample_demand(task: Task, run: Run) -> Found:
    """Each bidder's cheapest object, if all the supply must move and the objects have the room."""
    supply, demand = task.amounts
    if task.single or task.quota < supply.sum() or demand.sum() <= 2 * task.quota:
        return None
    costs, orders = task.costs.ordered(run)
    market = costs.market(prices := np.zeros(len(demand)), run)
    least, (mate, paid) = market.find_least(), market.best_offers()
    moves, *duals = as_plan(in_given_order(PricedAssignment(mate, paid, least, prices), orders))
    np.subtract.at(room := demand.copy(), moves.sink, supply)
    return Transported(moves._replace(amount=supply), *duals) if room.min() >= 0 else None


def _high_penalties(task: Task, run: Run) -> Found:
    """The least sum without penalties, if the penalties are so high that it is also the answer.

    An auction would raise its prices step by step all the way to such penalties. It is quicker to
    solve without them, and then to shift all the prices at once.
    """
    if not task.penalties or not task.single or task.costs.forbids:
        return None
    (own, other), spare = task.penalties, task.costs.shape[0] < task.costs.shape[1]
    if (spare and np.ptp(other)) or own.min() + other.min() < _HIGH * task.costs.max_cost():
        return None
    methods = run.methods.copy()
    mate, paid, least, prices = _assign(task.costs, task.eps / 2, run, nested=False)
    # The shift lowers the bidders' duals and raises the objects'. An unsold one needs its penalty.
    low, high = float((least - own).max()), float((other + prices).min())
    shift = float(other[0]) if spare else min(max(0.0, low), high)
    if not low <= shift <= high:
        run.methods = methods  # The solver of the plain sum did not give the answer.
        return None
    least, duals = np.minimum(least - shift, own), np.minimum(shift - prices, other)
    return PricedAssignment(mate, paid, least - abs(shift) * 2.0**-50, -duals)


def _penalties_in_a_tree(task: Task, run: Run) -> Found:
    if not task.penalties or not task.single or not isinstance(task.costs, TreeCosts):
        return None
    return assign_or_pay(task.costs, task.penalties, task.eps, run)


def _many_repeats(task: Task, run: Run) -> Found:
    return assign_repeats(task.costs, task.eps, run) if task.is_plain and not task.nested else None


def _shared_points(task: Task, run: Run) -> Found:
    costs, in_full = task.costs, task.quota == task.amounts[0].sum()
    if task.nested or not in_full or not isinstance(costs, TreeCosts) or costs.forbids:
        return None
    if costs.rule.power != 1 or (costs.points[0].shape[1] == 1 and not task.single):
        return None
    return without_shared(task, costs, functools.partial(solve, run=run), run)


def _on_a_line(task: Task, run: Run) -> Found:
    if not task.is_plain or not isinstance(task.costs, TreeCosts | ProductCosts | AxisCosts):
        return None
    return along_a_line(TreeCosts(task.costs.rule, *task.costs.points), task.eps, run)


def _long_and_loose(task: Task, run: Run) -> Found:
    """At power 1, long pairs nearly tie with many others, so the simplex's first plan is good.

    Pairs count as long if a sample's are much longer than those between two samples of one set.
    """
    costs, n = task.costs, task.costs.shape[0]
    if not (task.is_plain and isinstance(costs, TreeCosts) and LOOSE <= task.eps < math.inf):
        return None
    if costs.rule.power != 1 or costs.forbids or n < 10 * _SAMPLE:
        return None
    rng, (a, b) = np.random.default_rng(0), costs.points
    own, twin, other = (rng.choice(x, _SAMPLE * min(len(x), 4 * n) // n) for x in (a, a, b))
    near, far = (
        assign_densely(TreeCosts(costs.rule, own, x), run).paid.sum() for x in (twin, other)
    )
    return by_simplex(task, run) if far > _LONG * near else None


def _plain_in_a_tree(task: Task, run: Run) -> Found:
    if not task.is_plain or not isinstance(task.costs, TreeCosts):
        return None
    costs, orders = task.costs.ordered(run)
    market = coarse_start(costs, lambda few: _assign(few, math.inf, run), run)
    return in_given_order(scale_epsilon(market, task.eps), orders)


def _easy_matrix(task: Task, run: Run) -> Found:
    with run.stage("dense"):
        if isinstance(task.costs, SparseCosts) and task.is_matching and not task.nested:
            return sparse.assign_if_easy(task.costs, task.penalties or [], run)
        if isinstance(task.costs, DenseCosts) and task.is_plain:
            return assign_if_easy(task.costs, run)
    return None


def _spare_objects(task: Task, run: Run) -> Found:
    if not isinstance(task.costs, SparseCosts) or not task.single or task.is_plain:
        return None
    if task.penalties:
        return sparse.with_penalties(
            task.costs, task.penalties, task.eps, functools.partial(_assign, run=run)
        )
    return sparse.with_quota(task, task.costs, functools.partial(_roughly, run=run), run)


def _roughly(costs: CostSource, eps: float, run: Run) -> PricedAssignment:
    return scale_epsilon(_first_market(costs, run), eps)


def _plain(task: Task, run: Run) -> Found:
    """Solve by the auction. If the sum must be exact, the simplex finishes it."""
    if not task.is_plain or not task.costs.is_held:
        return None
    market = _first_market(task.costs, run)
    if task.eps:
        return scale_epsilon(market, task.eps)
    return finish_exactly(market, scale_epsilon(market, _NEARLY).mate)


def _plain_in_strips(task: Task, run: Run) -> Found:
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


# Each solver has the name that `stats.method` gives it, or None if it only makes a simpler task.
SOLVERS: list[tuple[str | None, Callable[[Task, Run], Found]]] = [
    (None, _nothing_to_move),
    (None, _some_empty),
    (None, _some_out_of_reach),
    (None, _equal_amounts),
    ("dense", _small),
    ("nearest", _ample_demand),
    (None, _high_penalties),
    ("auction", _penalties_in_a_tree),
    ("simplex", _many_repeats),
    (None, _shared_points),
    ("line", _on_a_line),
    ("simplex", _long_and_loose),
    ("auction", _plain_in_a_tree),
    ("dense", _easy_matrix),
    (None, _spare_objects),
    ("auction", _plain),
    ("auction", _plain_in_strips),
    ("simplex", by_simplex),
]
