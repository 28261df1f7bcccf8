"""Reduces a task to smaller ones, and joins their duals into one proof."""

import numpy as np

from .._core.layout import FREE, Doubles, Integers
from .._core.threads.run import Run
from .costs.source import CostSource
from .prices import ROUNDING, with_margin
from .simplex.basis import Entries, Transported, new_entries
from .task import Solve, Task, plain_task


def no_moves(task: Task) -> Transported:
    """The empty plan. If only one side has amounts, the duals of the other may be very low."""
    duals = [np.zeros(size) for size in task.costs.shape]
    for side, penalties in enumerate(task.penalties or ()):
        if task.amounts[side].any():
            duals[side], duals[1 - side][:] = penalties.copy(), -penalties.max()
    return Transported(new_entries(0), *duals)


def by_cover(task: Task, cover: list[Integers], solve: Solve) -> Transported:
    """The least sum among the matchings that have the most pairs.

    Every such matching pairs each point of a least cover with a point outside that cover (Dulmage
    and Mendelsohn). So in one part, the cover's bidders bid for the objects outside the cover. In
    the other part, the two sides exchange their roles.
    """
    duals, parts = [np.zeros(size) for size in task.costs.shape], []
    outside = [np.delete(np.arange(len(x)), own) for x, own in zip(duals, cover, strict=True)]
    for side in (0, 1):
        if len(own := cover[side]):
            other = outside[1 - side]
            costs = (
                task.costs.part(other, own).transposed() if side else task.costs.part(own, other)
            )
            found = solve(plain_task(costs, task.eps))
            duals[side][own], duals[1 - side][other] = found.dual_a, found.dual_b
            moves = found.entries.renumbered(own, other)
            parts.append(moves.turned() if side else moves)
    # After this shift, the unmatched points have the highest duals of their sides. The duals then
    # also hold for the pairs within the cover, which neither part has seen.
    shift = sum(float(dual.max(initial=0.0)) for dual in duals)
    duals[0][cover[0]] -= shift * (1 + ROUNDING / 8 * (not task.costs.whole))
    duals[1][outside[1]] += shift
    return Transported(Entries(*map(np.concatenate, zip(*parts, strict=True))), *duals)


def without_empty_points(task: Task, solve: Solve, run: Run) -> Transported:
    """Solve for the points that have an amount. Each other gets the highest dual that holds."""
    costs, rows, start = task.costs, [np.flatnonzero(side) for side in task.amounts], task.start
    if start:
        source, sink = (rows[k].searchsorted(start[k]).astype(np.int32) for k in (0, 1))
        start = start._replace(source=source, sink=sink)
    moves, *found = solve(
        task._replace(
            costs=costs.part(*rows),
            amounts=[task.amounts[k][rows[k]] for k in (0, 1)],
            penalties=task.penalties and [task.penalties[k][rows[k]] for k in (0, 1)],
            start=start,
        )
    )
    moves, duals = moves.renumbered(*rows), [np.zeros(size) for size in costs.shape]
    duals[0][rows[0]], duals[1][rows[1]] = found
    for side, among in ((1, rows[0]), (0, np.arange(costs.shape[1]))):
        if len(empty := np.flatnonzero(task.amounts[side] == 0)):
            mates = np.full(costs.shape[1 - side], FREE, np.int32)
            mates[moves.ends[1 - side]] = moves.ends[side]
            facing = costs.transposed() if side else costs
            least, _ = cheapest_partners(facing, empty, among, duals[1 - side], mates, run)
            duals[side][empty] = with_margin(np.where(least < np.inf, least, 0.0))
    return Transported(moves, *duals)


def cheapest_partners(
    costs: CostSource, asked: Integers, among: Integers, duals: Doubles, mates: Integers, run: Run
) -> tuple[Doubles, Integers]:
    """Find the best sink in `among` for each source in `asked`.

    Returns each source's least cost minus dual, and the sink that has it. `duals` are those of all
    the sinks. `mates` has a source for each sink, or FREE. It only speeds up the search.
    """
    costs, (own, other) = costs.part(slice(None), among).ordered(run)
    # A cost and a price may nearly cancel, so the margin must be in the size of each.
    market = costs.market(with_margin(-duals[among[other]]), run)
    ranks = np.append(own.argsort(), FREE).astype(np.int32)
    market.follow(ranks[mates[among[other]]])
    turns = ranks[asked].argsort()
    least, partners = np.empty(len(asked)), np.empty(len(asked), np.int64)
    least[turns] = market.find_least(0.0, rows := ranks[asked[turns]])
    partners[turns] = among[other].take(market.best_offers(rows)[0], mode="clip")
    return least, partners
