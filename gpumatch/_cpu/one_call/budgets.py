"""When one call is tried. It is quick while few pairs are within the radius.

So it has a budget, which is a share of what the trees would take, and gives up when that is spent.
"""

from ..._jit.compiler import inline

NO_LIMIT = 1 << 50
LONGEST = 10_000  # of a side that has few pairs

# Up to so many pairs it never gives up. Short bars need no partner, so bars cost less.
_SURE_PAIRS, _SURE_BAR_PAIRS = 140_000, 2_500_000
_MOST_WORK = 5_000_000  # of those pairs times their axes, since nothing can interrupt the call
_MOST_POINTS = 2400  # of a side, beyond which the trees are quicker even on even points
_BUDGET, _BUDGET_A_POINT = 100_000, 160  # in blocks measured: about the time of the trees


@inline
def budget_for(n: int, m: int, dimension: int, bars: bool) -> int:
    """The blocks that a search may measure, or 0 if it should not begin."""
    pairs, most = (n + 16) * (m + 16), _SURE_BAR_PAIRS if bars else _SURE_PAIRS
    if n + m <= LONGEST and pairs <= most and pairs * dimension <= _MOST_WORK:
        return NO_LIMIT
    hopeful = dimension <= 3 and n <= _MOST_POINTS and m <= _MOST_POINTS
    return _BUDGET + _BUDGET_A_POINT * (n + m) // 2 if hopeful else 0
