"""Transport between sets in which some points may have no mass."""

from typing import NamedTuple

import numpy as np

from ..._core.layout import FREE, Doubles, Flags, Integers
from ..._core.threads.run import Run
from ..costs.source import CostSource
from ..prices import with_margin
from .basis import Entries, Transported, new_entries
from .capacities import move_the_most
from .levels import transport
from .staircase import along_staircase

# The rounding errors of the masses add up to at most about this share of all the mass.
_SPECK = 2.0**-46


class Partial(NamedTuple):
    """The terms on which a transport may leave some amounts behind."""

    quota: int = 0  # Exactly so much moves, unless there are penalties.
    # This is the cost of each unit that stays at each point.
    penalties: list[Doubles] | None = None
    # If some pairs are forbidden, these are allowed moves that add up to at least the quota.
    start: Entries | None = None


def move_masses(
    costs: CostSource,
    amounts: list[Integers],
    eps: float,
    run: Run,
    most: int = 0,
    partial: Partial | None = None,
) -> Transported:
    """The cheapest plan. A point with no mass gets the highest dual that holds.

    If some pairs are forbidden in a transport that is not partial, `most` is the amount that the
    others can move.
    """
    rows = [np.flatnonzero(side) for side in amounts]

    def solve(held: CostSource, masses: list[Integers]) -> Transported:
        if partial:
            return _move_part(held, masses, _among(partial, rows), eps, run)
        if held.forbids:
            return move_the_most(held, masses, most, eps, run)
        return _without_specks(held, masses, eps, run)

    if partial and not (len(rows[0]) and len(rows[1]) and (partial.quota or partial.penalties)):
        return _no_moves(costs.shape, amounts, partial.penalties)
    if amounts[0].all() and amounts[1].all():
        moves, *duals = solve(costs, amounts)
        return Transported(moves, *map(with_margin, duals))
    line = None if partial else along_staircase(costs, amounts, eps, run)
    if line and not _specks(line, amounts).any():
        return Transported(line.entries, *map(with_margin, line[1:]))
    masses = [amounts[0][rows[0]], amounts[1][rows[1]]]
    moves, *found = solve(costs.part(*rows), masses)
    moves, duals = moves.renumbered(*rows), [np.zeros(size) for size in costs.shape]
    for side in (0, 1):
        duals[side][rows[side]] = with_margin(found[side])
    for side, among in ((1, rows[0]), (0, np.arange(costs.shape[1]))):
        if len(empty := np.flatnonzero(amounts[side] == 0)):
            mates = np.full(costs.shape[1 - side], FREE, np.int32)
            mates[moves.ends[1 - side]] = moves.ends[side]
            facing = costs.transposed() if side else costs
            least, _ = cheapest_partners(facing, empty, among, duals[1 - side], mates, run)
            if partial and partial.penalties:
                least = np.minimum(least, partial.penalties[side][empty])
            duals[side][empty] = with_margin(np.where(least < np.inf, least, 0.0))
    return Transported(moves, *duals)


def _among(partial: Partial, rows: list[Integers]) -> Partial:
    """The same terms for some of the points of each side, which are given in order."""
    quota, penalties, start = partial
    penalties = penalties and [penalties[0][rows[0]], penalties[1][rows[1]]]
    if start:
        source, sink = (rows[k].searchsorted(start[k]).astype(np.int32) for k in (0, 1))
        start = start._replace(source=source, sink=sink)
    return Partial(quota, penalties, start)


def _no_moves(
    shape: tuple[int, int], amounts: list[Integers], penalties: list[Doubles] | None
) -> Transported:
    """The empty plan. With penalties, one side has no amounts, so its duals may be very low."""
    duals = [np.zeros(size) for size in shape]
    for side in (0, 1) if penalties else ():
        if penalties and amounts[side].any():
            duals[side], duals[1 - side][:] = with_margin(penalties[side]), -penalties[side].max()
    return Transported(new_entries(0), *duals)


def _move_part(
    costs: CostSource, amounts: list[Integers], partial: Partial, eps: float, run: Run
) -> Transported:
    if partial.penalties:
        return transport(costs, amounts, partial.penalties, eps, run)
    full = [partial.quota == side.sum() for side in amounts]
    if all(full) and not costs.forbids:
        return _without_specks(costs, amounts, eps, run)
    # A side that moves in full needs no quota: it is enough that none of it may stay.
    leaving = [
        np.full(len(x), np.inf if whole else 0.0) for x, whole in zip(amounts, full, strict=True)
    ]
    quota, start = 0 if any(full) else partial.quota, partial.start
    return transport(costs, amounts, None if all(full) else leaving, eps, run, quota, start)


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
