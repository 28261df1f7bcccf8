"""Cityblock and Chebyshev costs in many dimensions.

No matrix product gives these, so every pair is measured.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._core.geometry.metric import CITYBLOCK
from ..._core.layout import Doubles, Integers
from ..._core.threads.run import Run, halted
from ..._jit import lanes
from ..._jit.compiler import kernel
from .between_points import PointRows
from .dense_matrix import StoredCosts
from .rule import CostRule, cost_of

# This many objects are measured together, so that their coordinates stay in the cache.
_WIDTH = 128


class AxisCosts(PointRows):
    @property
    def measure(self) -> StoredCosts:
        return StoredCosts(math.inf)

    def computer(self, run: Run) -> Callable[[Integers | slice, Doubles], None]:
        (a, b), rule = self.points, self.rule
        blocks = np.resize(b, (-(-len(b) // _WIDTH), _WIDTH, b.shape[1])).transpose(0, 2, 1).copy()
        return lambda some, strip: _measure(
            rule, a[some], blocks, strip, np.empty(_WIDTH), run.halt
        )


@kernel
def _measure(
    rule: CostRule, a: Doubles, blocks: Doubles, strip: Doubles, keys: Doubles, halt: Integers
) -> None:
    """The gaps of each pair are taken in the order of the axes, as `pair_cost` takes them."""
    for block in range(len(blocks)):
        if halted(halt):
            return
        for i in range(len(a)):
            for k in range(_WIDTH):
                keys[k] = 0.0
            for axis in range(a.shape[1]):
                x, others = a[i, axis], blocks[block, axis]
                if rule.ball.norm == CITYBLOCK:
                    for k in range(len(keys)):
                        keys[k] += abs(x - others[k])
                else:
                    for k in range(len(keys)):
                        keys[k] = lanes.maximum(keys[k], abs(x - others[k]))
            for k in range(min(_WIDTH, strip.shape[1] - block * _WIDTH)):
                within = keys[k] <= rule.ball.limit
                strip[i, block * _WIDTH + k] = cost_of(rule, keys[k]) if within else math.inf
