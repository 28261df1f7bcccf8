"""What the theorems may ask about the costs. There is a form of it for each kind of input."""

from .._core.answer import Answer
from .._core.layout import Array
from .amounts import Amounts

# Rounding may lower each pair's duals by this share of the highest price that a proof can need.
PRICE_ROUNDING = 2.0**-41
MOST_ALLOWED = 1e-6  # The allowance for rounding is never more than this share of the sum.


class Costs:
    """The costs of one statement. A subclass begins by checking that the moves are allowed.

    It need have only the methods of the theorems that apply to its kind of input.
    """

    floor = 0.0  # No cost is less.
    # A length may differ by this much from the one that a result claims. It is 0 except on the
    # globe, where lengths are computed through sines and cosines.
    slack = 0.0
    longest: float  # This is the greatest length or entry among the moves, or 0 if there are none.

    def __init__(self, amounts: Amounts, answer: Answer) -> None:
        self.statement, self.amounts, self.answer = amounts.statement, amounts, answer

    def offered(self, side: int, members: Array, bound: float) -> float:
        """For Hall: the amount of the points that cost some member of a side less than a bound."""
        raise NotImplementedError

    def allows_a_pair(self, in_a: Array, in_b: Array) -> bool:
        """For König: whether any pair is allowed between the points that are flagged."""
        raise NotImplementedError

    def of_moves(self) -> Array:
        """For duality: the cost of one unit along each move."""
        raise NotImplementedError

    def least_costs(self, side: int, index: Array) -> Array:
        """For duality: a cost that no pair of each of some points is below."""
        raise NotImplementedError

    def least_total(self, duals: list[Array], total: float) -> float:
        """For duality: check that the duals hold for every pair, and return their bound."""
        raise NotImplementedError

    def rounding(self, terms: Array, total: float) -> tuple[float, float]:
        """For duality: by how much two sums of the terms may differ, and the bound fall short.

        Neither depends on the duals, so a forged proof cannot enlarge them.
        """
        raise NotImplementedError
