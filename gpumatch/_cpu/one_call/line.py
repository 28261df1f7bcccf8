"""The bottleneck of amounts on a line, by sorting.

Within a radius, the most that can move is found by one greedy pass from left to right. With no
radius that pass moves everything in order, and its longest move is most often the answer.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.geometry.metric import from_ordinal, ordinal
from ..._core.layout import Array, Doubles, Integers, Plan
from ..._core.threads.run import Run
from ..._jit.compiler import kernel


class Sorted(NamedTuple):
    order: Integers  # This is the caller's row of each point.
    positions: Doubles
    amounts: Integers


class Moved(NamedTuple):
    distance: float
    plan: Plan
    witness: Integers  # These rows of a lack room strictly within the distance.


def in_order(sets: list[Doubles], amounts: list[Integers], run: Run) -> list[Sorted]:
    def sort(side: int) -> Sorted:
        positions = np.ascontiguousarray(sets[side][:, 0])
        if (positions[1:] >= positions[:-1]).all():  # The bins of a histogram are sorted already.
            return Sorted(np.arange(len(positions)), positions, amounts[side])
        order = positions.argsort()
        return Sorted(order, positions[order], amounts[side][order])

    return run.map(sort, (0, 1), (len(sets[0]) + len(sets[1])) // 2)


def bottleneck(
    sets: list[Doubles], amounts: list[Integers], spare: int, run: Run, loose: list[Integers] | None
) -> Moved | None:
    """Move all the amounts of a but `spare`. Those of b must have room for that.

    The witness must also hold for any `loose` amounts. If there is none that does, it returns None.
    """
    a, b = in_order(sets, amounts, run)
    size = len(a.order) + len(b.order)
    ends, sent = np.empty((2, size), np.int32), np.empty(size, np.int64)
    plan, left = Plan(ends[0], ends[1], sent), np.empty(len(a.order), np.int64)

    def within(radius: float) -> tuple[int, int, float, float]:
        run.report()
        run.counts["probes"] += 1
        return _send(a, b, radius, plan, left)

    count, _, high, _ = within(math.inf)
    best, low = Plan(*(part[:count].copy() for part in plan)), 0.0
    members, radius = np.zeros(len(left), np.bool_), math.nextafter(high, 0.0)
    while low < high:
        count, unmoved, longest, refused = within(radius)
        if unmoved <= spare:
            best, high = Plan(*(part[:count].copy() for part in plan)), longest
        else:  # The pass stays the same for every radius below `refused`.
            low = refused
            _mark_hall_set(a, b, math.nextafter(refused, 0.0), plan, count, left, members)
        radius = from_ordinal((ordinal(low) + ordinal(high)) // 2)
    if loose and high:
        a, b = a._replace(amounts=loose[0][a.order]), b._replace(amounts=loose[1][b.order])
        count, unmoved, _, _ = _send(a, b, radius := math.nextafter(high, 0.0), plan, left)
        if unmoved <= spare:
            return None
        _mark_hall_set(a, b, radius, plan, count, left, members)
    best = Plan(a.order[best.a], b.order[best.b], best.amount)
    return Moved(high, best, np.sort(a.order[members]))


@kernel
def _send(
    a: Sorted, b: Sorted, radius: float, plan: Plan, left: Integers
) -> tuple[int, int, float, float]:
    """Let each point of a fill the leftmost points of b that are within the radius.

    Returns the number of entries, the amount that stays, the longest move, and the shortest that
    was refused. `left` gets the amount that stays at each point.
    """
    j, room, count, unmoved, longest, refused = 0, b.amounts[0], 0, 0, 0.0, math.inf
    for i in range(len(left)):
        rest = a.amounts[i]
        while rest and j < len(b.amounts):
            length = abs(a.positions[i] - b.positions[j])
            if room and length > radius:
                refused, room = min(refused, length), room * (b.positions[j] > a.positions[i])
                if room:
                    break
            elif room:
                sent, longest = min(rest, room), max(longest, length)
                plan.a[count], plan.b[count], plan.amount[count] = i, j, sent
                count, rest, room = count + 1, rest - sent, room - sent
            if not room:
                j += 1
                room = b.amounts[j] if j < len(b.amounts) else 0
        left[i], unmoved = rest, unmoved + rest
    return count, unmoved, longest, refused


@kernel
def _mark_hall_set(
    a: Sorted, b: Sorted, radius: float, plan: Plan, count: int, left: Integers, members: Array
) -> None:
    """Mark the points that keep some amount, and those that fill a neighbour of a marked point.

    The plan is in order, so it is enough to hold each point's last entry against the nearest marked
    point to its right.
    """
    entry, nearest = count - 1, math.inf
    for i in range(len(left) - 1, -1, -1):
        while entry >= 0 and plan.a[entry] > i:
            entry -= 1
        sends = entry >= 0 and plan.a[entry] == i
        members[i] = left[i] > 0 or (sends and nearest - b.positions[plan.b[entry]] <= radius)
        nearest = a.positions[i] if members[i] else nearest
