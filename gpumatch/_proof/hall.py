"""Hall's theorem, which proves that the longest pair cannot be shorter.

Call two points neighbours if they are strictly nearer than the lower bound. Suppose that a set
needs more partners than its neighbours can offer, even after all the outliers are taken from it.
Then every solution pairs one of its points with a point that is not a neighbour.
"""

import math

from .._core.statement import MASSES, Statement
from .claimed import LongestMove, LongestPair
from .claims import bounds, indices, require
from .labels import apart
from .moves import amount_of, checked_moves, due_pairs
from .nearness import count_within, within
from .plans import SUM_ROUNDING


def require_deficit(needed: float, offered: float, spare: float = 0) -> None:
    require(
        needed - offered > spare,
        f"the witness proves nothing: it needs {needed}, and {offered} is nearer than the bound",
    )


def of_points(statement: Statement, result: LongestPair | LongestMove, slack: float) -> None:
    moves, sets, sizes = checked_moves(statement, result), statement.sets, statement.sizes
    side = "ab".index(result.witness.side)
    if statement.kind == MASSES:
        full, spare = True, statement.outliers + statement.shortfall - SUM_ROUNDING
    else:
        due = due_pairs(statement, moves) - statement.outliers
        require(len(moves.i) >= due, f"there are {len(moves.i)} pairs, not {due}")
        spare = sizes[side] - due
        full = moves.amounts[side] is None and (statement.labelled or spare == statement.outliers)
    bounds(moves.longest, result.distance, result.lower_bound, statement.eps, slack)
    members = indices("the witness", result.witness.index, sets[side], sizes[side])
    if result.lower_bound > slack:
        require(full, "the witness is from a side that need not be fully matched")
        radius, theirs = math.nextafter(result.lower_bound - slack, 0.0), moves.amounts[1 - side]
        sets, radius = apart(sets, moves.labels, radius)
        near = statement.metric, sets[side][members], sets[1 - side], radius
        offered = count_within(*near) if theirs is None else theirs[within(*near)].sum().item()
        require_deficit(amount_of(moves.amounts[side], members), offered, spare)
