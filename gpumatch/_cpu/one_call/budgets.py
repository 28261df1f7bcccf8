"""Decides whether a search in one call is tried.

It is quick only while few pairs are within the radius. So it gets a budget, which is a share of
what the trees would take, and gives up when that is spent.
"""

from ..._jit.compiler import inline

NO_LIMIT = 1 << 50
LONGEST = 10_000  # No side may have more points, however few the other has.

# Up to this many pairs, it never gives up. Short bars need no partner, so the limit for bars is
# higher.
_SURE_PAIRS, _SURE_BAR_PAIRS = 140_000, 2_500_000
# Pairs times axes may not exceed this, since nothing can interrupt the call.
_MOST_WORK = 5_000_000
_MOST_POINTS = 2400  # With more points on a side, the trees are quicker even on uniform sets.
# The budget counts the blocks that are measured. These give about the time of the trees.
_BUDGET, _BUDGET_A_POINT = 100_000, 160


@inline
def budget_for(n: int, m: int, dimension: int, bars: bool) -> int:
    """The blocks that a search may measure, or 0 if it should not begin."""
    pairs, most = (n + 16) * (m + 16), _SURE_BAR_PAIRS if bars else _SURE_PAIRS
    if n + m <= LONGEST and pairs <= most and pairs * dimension <= _MOST_WORK:
        return NO_LIMIT
    hopeful = dimension <= 3 and n <= _MOST_POINTS and m <= _MOST_POINTS
    return _BUDGET + _BUDGET_A_POINT * (n + m) // 2 if hopeful else 0
