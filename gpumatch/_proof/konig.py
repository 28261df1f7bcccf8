"""König's theorem, which proves that there can be no more pairs.

A cover is a set of points that contains an end of every allowed pair. Each pair of a matching uses
up one point of the cover, or one slot of its capacity. So no matching is larger than the cover.
"""

from .claims import flags, indices, require
from .costs import Costs


def check(costs: Costs) -> None:
    statement, answer, size, outside = costs.statement, costs.answer, 0.0, []
    for side, given in enumerate((answer.cover_a, answer.cover_b)):
        cover = indices(f"the cover of {'ab'[side]}", given, answer.i, statement.sizes[side])
        size += costs.amounts.of(side, cover)
        outside.append(~flags(cover, statement.sizes[side]))
    require(not costs.allows_a_pair(*outside), "the cover misses a pair that is allowed")
    require(size == len(answer.i), "the cover is not the matching's size")
