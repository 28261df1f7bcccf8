"""The problem in which points have amounts: capacities, or masses. It is held on the host."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .layout import Array, Flow, Plan, Tree
from .problem import GROUP, Bound, Problem


def empty_plan() -> Plan:
    none = np.empty(0, np.int32)
    return Plan(none, none, np.empty(0, np.int64))


def flow_of(plan: Plan, capacity: Array, need: Array) -> Flow:
    flow = Flow(plan, capacity.copy(), need.copy())
    np.subtract.at(flow.vacancy, plan.a, plan.amount)
    np.subtract.at(flow.excess, plan.b, plan.amount)
    return flow


@dataclass(frozen=True, kw_only=True)
class FlowProblem(Problem):
    """Send what each point of b needs to points of a, within their capacities.

    `spare` is an amount too.
    """

    capacity: Array  # These and the needs are 64-bit, and above 0.
    need: Array
    balanced: bool  # All the capacity must be filled.

    @property
    def full_sides(self) -> str:
        return "ba" if self.balanced else "b"

    def first_bound(self, side: str, floor: float) -> Bound:
        value, members = self.backend.farthest(self.norm, *self.facing(side), None, floor)
        matters = self._amounts(side)[0][members].sum() > self.spare
        return Bound(value if matters else 0.0, side, members)

    def hall_bound(self, side: str, members: Array, matching: Any) -> Bound:
        (own, other), (wants, offers) = self.facing(side), self._amounts(side)
        wanted = int(wants[members].sum()) - self.spare
        value = self.backend.host.filling_radius(self.norm, own, members, other, offers, wanted)
        return Bound(value, side, members)

    def restrict(self, pairs: Plan, radius: float) -> Flow:
        kept = self.lengths(pairs) <= radius
        return self.flow(Plan(*(part[kept] for part in pairs)))

    def flow(self, plan: Plan) -> Flow:
        return flow_of(plan, self.capacity, self.need)

    def tally(self, matching: Flow) -> tuple[float, float]:
        if (short := int(matching.excess.sum()) - self.spare) > 0:
            return short / float(self.need.mean()), math.inf
        return 0, float(self.lengths(matching.plan).max(initial=0.0))

    def pairs(self, matching: Flow | None) -> Plan:
        return matching.plan if matching else empty_plan()

    def groups(self) -> dict[str, int]:
        sizes = {"a": len(self.capacity), "b": len(self.need)}
        return {
            side: GROUP if 3 * size > max(sizes.values()) else 1 for side, size in sizes.items()
        }

    def grouped(self, trees: list[Tree], orders: list[Array]) -> "FlowProblem":
        capacity, need = (
            np.add.reduceat(amounts, np.arange(0, len(amounts), group))[order]
            for amounts, group, order in self._sides(orders)
        )
        return replace(self, a=trees[0], b=trees[1], capacity=capacity, need=need)

    def ungrouped(self, pairs: Plan, orders: list[Array]) -> Plan:
        """Spread a plan between groups over their points.

        The amounts of a side's points are laid end to end, with each entry over those of its group.
        The entries are then cut where the points end.
        """
        starts = np.cumsum(pairs.amount) - pairs.amount
        cuts, lines = [starts], []
        for (amounts, group, order), index in zip(self._sides(orders), pairs[:2], strict=True):
            ends, owner = np.cumsum(amounts), order[index]
            turns = np.argsort(owner, kind="stable")
            owner, before = owner[turns], np.cumsum(pairs.amount[turns]) - pairs.amount[turns]
            offsets = (
                (ends - amounts)[owner * group] + before - before[np.searchsorted(owner, owner)]
            )
            shift = np.empty_like(starts)
            shift[turns] = offsets - starts[turns]
            later = ends[ends >= offsets[0]] if len(offsets) else ends[:0]
            entry = turns[np.searchsorted(offsets, later, "right") - 1]
            inside = later - shift[entry] < (starts + pairs.amount)[entry]
            cuts.append((later - shift[entry])[inside])
            lines.append((ends, shift))
        firsts = np.sort(np.concatenate(cuts))
        amount = np.diff(firsts, append=pairs.amount.sum())
        firsts, amount = firsts[amount > 0], amount[amount > 0]
        entry = np.searchsorted(starts, firsts, "right") - 1
        a, b = (np.searchsorted(ends, firsts + shift[entry], "right") for ends, shift in lines)
        return Plan(a.astype(np.int32), b.astype(np.int32), amount)

    def amount(self, side: str, flags: Array) -> int:
        return int(self._amounts(side)[0][flags].sum())

    def flipped(self) -> "FlowProblem":
        return replace(self, a=self.b, b=self.a, capacity=self.need, need=self.capacity)

    def flipped_pairs(self, pairs: Plan) -> Plan:
        return pairs.flipped()

    def part(self, trees: list[Tree], rows: list[Array], spare: int) -> "FlowProblem":
        capacity, need = self.capacity[rows[0]], self.need[rows[1]]
        return replace(
            self, a=trees[0], b=trees[1], spare=spare, capacity=capacity, need=need, balanced=False
        )

    def pairs_of_part(self, pairs: Plan, rows: list[Array]) -> Plan:
        a = self.backend.invert(rows[0], len(self.capacity))[pairs.a]
        b = self.backend.invert(rows[1], len(self.need))[pairs.b]
        inside = (a >= 0) & (b >= 0)
        return Plan(a[inside], b[inside], pairs.amount[inside])

    def with_part(self, pairs: Plan, part_pairs: Plan, rows: list[Array]) -> Plan:
        """The plan unchanged: to take in the part's plan, it would give up too many entries."""
        return pairs

    def _sides(self, orders: list[Array]) -> list[tuple[Array, int, Array]]:
        return list(zip((self.capacity, self.need), self.groups().values(), orders, strict=True))

    def _amounts(self, side: str) -> tuple[Array, Array]:
        return (self.capacity, self.need) if side == "a" else (self.need, self.capacity)

    def lengths(self, plan: Plan) -> Array:
        return self.backend.lengths(self.norm, self.a.points, self.b.points[plan.b], plan.a)
