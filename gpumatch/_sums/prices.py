"""The form in which the solvers of least sums answer, and the rounding that they allow for."""

from typing import Any, NamedTuple

import numpy as np

from .._core.layout import FREE, Array
from .._jit.compiler import inline

# This share of a value is both the least increment of a bid and the margin that is left in a dual.
ROUNDING = 2.0**-44


class PricedAssignment(NamedTuple):
    """An assignment, with the prices that prove it: the duals are `least` and minus `prices`."""

    mate: Array  # the object of each bidder, or with penalties FREE
    paid: Array  # the cost of each bidder's pair
    least: Array  # for each bidder, a lower bound on any object's cost plus its price
    # An unsold object has the least price that it may have, which is 0 or minus its penalty.
    prices: Array


def in_given_order(found: PricedAssignment, orders: list[Array]) -> PricedAssignment:
    """Translate an assignment between reordered sets back to the order in which they were given.

    The assignment is between `bidders[orders[0]]` and `objects[orders[1]]`.
    """
    mate = np.where(found.mate == FREE, FREE, orders[1][found.mate])
    given = PricedAssignment(*map(np.empty_like, found))
    for part, values, side in zip(given, (mate, *found[1:]), (0, 0, 0, 1), strict=True):
        part[orders[side]] = values
    return given


@inline
def with_margin(duals: Any) -> Any:
    """Duals lowered so that they hold however the checker rounds a cost."""
    return duals - abs(duals) * (ROUNDING / 2)
