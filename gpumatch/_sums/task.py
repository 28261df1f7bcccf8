"""The one form in which every least sum reaches the solvers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.layout import FREE, Doubles, Integers
from .costs.source import CostSource
from .prices import PricedAssignment
from .simplex.basis import Entries, Transported


class Task(NamedTuple):
    """Move whole amounts from the bidders to the objects, for a total within 1 + eps of the least.

    The duals of its answer hold but for rounding, so the caller must lower them by a margin.
    """

    costs: CostSource
    amounts: list[Integers]  # These are the supply of each bidder and the demand of each object.
    eps: float
    quota: int  # Exactly so much moves, unless there are penalties. The allowed pairs can carry it.
    # This is the cost of each unit that stays at each point.
    penalties: list[Doubles] | None = None
    single: bool = False  # Every amount is 1, and there are no more bidders than objects.
    # If pairs are forbidden and more than the quota could move, these are allowed moves of as much.
    start: Entries | None = None
    # If the points are single and not every bidder can be assigned, this is a least vertex cover.
    cover: list[Integers] | None = None
    nested: bool = False  # It is part of another task, for which the shortcuts have been tried.

    @property
    def is_plain(self) -> bool:
        """Whether every bidder is to get an object of its own."""
        return self.single and not self.penalties and self.quota == self.costs.shape[0]

    @property
    def is_matching(self) -> bool:
        """Whether every bidder is to get an object of its own, or else to pay its penalty."""
        return self.is_plain or (self.single and bool(self.penalties))


Solve = Callable[[Task], Transported]
TaskFor = Callable[[CostSource], Task]


def plain_task(costs: CostSource, eps: float, nested: bool = False) -> Task:
    amounts = [np.ones(size, np.int64) for size in costs.shape]
    return Task(costs, amounts, eps, costs.shape[0], single=True, nested=nested)


def as_plan(found: PricedAssignment) -> Transported:
    bidders = np.flatnonzero(found.mate != FREE).astype(np.int32)
    objects, ones = found.mate[bidders].astype(np.int32), np.ones(len(bidders), np.int64)
    return Transported(
        Entries(bidders, objects, ones, found.paid[bidders]), found.least, -found.prices
    )


def as_assignment(found: Transported) -> PricedAssignment:
    """Convert a plan in which each source has an amount of 1."""
    moves, mate, paid = found.entries, np.full(len(found.dual_a), FREE), np.zeros(len(found.dual_a))
    mate[moves.source], paid[moves.source] = moves.sink, moves.cost
    return PricedAssignment(mate, paid, found.dual_a, -found.dual_b)
