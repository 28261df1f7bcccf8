"""Hall's theorem, which proves that the longest pair cannot be shorter.

Call two points neighbours if they are strictly nearer than the lower bound. Suppose that a set
needs more partners than its neighbours can offer, even after all the outliers are taken from it.
Then every solution pairs one of its points with a point that is not a neighbour.
"""

import math

from .claims import indices, require
from .costs import Costs


def check(costs: Costs) -> None:
    statement, answer, side = costs.statement, costs.answer, "ab".index(costs.answer.side)
    spare, value, bound = costs.amounts.spare(answer, side), answer.value, answer.bound
    require(
        costs.longest - costs.slack <= value <= costs.longest + costs.slack,
        f"the longest pair is {statement.sign * costs.longest!r}, "
        f"but the result has {statement.sign * value!r}",
    )
    require_close(value, bound, statement.eps, costs.slack, costs.floor)
    members = indices("the witness", answer.witness, statement.sets[0], statement.sizes[side])
    if len(answer.i) and bound > costs.floor + costs.slack:
        require(spare < math.inf, "the witness is from a side that need not be fully matched")
        needed, offered = costs.amounts.needed(side, members), costs.offered(side, members, bound)
        require(
            needed - offered > spare,
            f"the witness proves nothing: it needs {needed}, and {offered} is within the bound",
        )


def require_close(
    distance: float, bound: float, eps: float, slack: float = 0.0, floor: float = 0.0
) -> None:
    require(eps < math.inf, "eps is out of range")
    require(floor <= bound <= distance, f"lower_bound {bound!r} is not between 0 and distance")
    require(
        distance <= (1 + eps) * bound + slack, f"distance is more than {1 + eps!r} times the bound"
    )
