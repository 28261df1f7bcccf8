"""What every solver returns, and what the checker checks."""

from typing import NamedTuple

import numpy as np

from .layout import Array

NO_POINTS = np.arange(0)


class Answer(NamedTuple):
    """Some moves, the objective's value for them, and the proof that no others are better.

    It is in the solver's unit. A matrix that is to be maximised is taken times -1, so that every
    answer is about a minimum. `_results/answers.py` turns it into one of the public classes.
    """

    # Move k goes from point i[k] of a to point j[k] of b. Between diagrams, -1 is the diagonal.
    i: Array = NO_POINTS
    j: Array = NO_POINTS
    amount: Array = None  # This is the mass of each move, or None for whole points.
    value: float = 0.0  # This is the longest move, or the total.
    bound: float = 0.0  # No value is lower.
    eps: float = 0.0  # This is set if a total is further from its bound than the statement allows.

    # The bound on a longest move is proved by a Hall set of one side.
    side: str = "a"
    witness: Array = NO_POINTS
    # The number of pairs is proved by a vertex cover.
    cover_a: Array = NO_POINTS
    cover_b: Array = NO_POINTS
    # The bound on a total is proved by duals.
    dual_a: Array = None
    dual_b: Array = None
    gates: Array = None  # The duals are for the costs with these gates lowered.
    shortfall: float = 0.0  # This is set if a least sum keeps back the rounding of its masses.

    longest_pair: tuple[int, int] | None = None  # Only diagrams name it.
    method: str = ""  # This names the solver, unless it is the one that the run has recorded.
    probes: int = 0  # A search in one call has no run, and counts its radii here.

    @property
    def ends(self) -> tuple[Array, Array]:
        return self.i, self.j

    def times(self, factor: float) -> "Answer":
        """The answer for costs that are so many times as great."""
        costs = {name: getattr(self, name) for name in ("value", "bound", "dual_a", "dual_b")}
        return self._replace(
            **{name: factor * x + 0.0 for name, x in costs.items() if x is not None}
        )

    def turned(self) -> "Answer":
        """The answer for whole points with the two sides exchanged. It must be on the host."""
        order = self.j.argsort()
        return self._replace(
            i=self.j[order],
            j=self.i[order],
            side="b" if self.side == "a" else "a",
            cover_a=self.cover_b,
            cover_b=self.cover_a,
            dual_a=self.dual_b,
            dual_b=self.dual_a,
        )
