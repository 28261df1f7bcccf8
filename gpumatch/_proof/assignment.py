"""The claims of a bottleneck assignment."""

import math
from typing import Any

import numpy as np

from .claims import flags, indices, require
from .watch import current_run

_CHUNK = 1 << 16  # entries looked at together


def bottleneck_assignment(result: Any, costs: Any) -> None:
    """Check an assignment and its witness, against an array or rows with no repeated entry."""
    (n, m), sign, host = costs.shape, -1.0 if result.maximize else 1.0, np.empty(0)
    rows = indices("row_index", result.row_index, host, n)
    columns = indices("col_index", result.col_index, host, m)
    require(len(rows) == len(columns) == min(n, m), f"there are not {min(n, m)} pairs")
    of_rows, value = result.witness.side == "a", sign * result.value
    own, other = (n, m) if of_rows else (m, n)
    members = flags(indices("the witness", result.witness.index, host, own), own)
    if not len(rows):
        require(value == 0, "there are no pairs, but value is not 0")
        return
    require(own <= other, "the witness is from a side that need not be fully matched")
    partner, paid, near = np.full(n, -1), np.full(n, math.inf), np.zeros(other, bool)
    partner[rows], step = columns, _CHUNK * n // max(costs.size, 1) + 1
    run = current_run()
    for first in range(0, n, step):
        run.check()
        i, j, entries = _entries(costs[first : first + step])
        i, entries = i + first, sign * entries.astype(float)
        chosen = partner[i] == j
        paid[i[chosen]] = entries[chosen]
        i, j = (i, j) if of_rows else (j, i)
        near[j[members[i] & (entries < value)]] = True
    worst = float(paid[rows].max())
    require(worst < math.inf, "a pair is forbidden")
    require(worst == value, f"the worst pair costs {sign * worst!r}, but value is {result.value!r}")
    require(
        near.sum() < members.sum(),
        f"the witness proves nothing: its {members.sum()} have {near.sum()} better choices",
    )


def _entries(block: Any) -> tuple[Any, Any, Any]:
    if isinstance(block, np.ndarray):
        rows, columns = np.indices(block.shape).reshape(2, -1)
        return rows, columns, block.ravel()
    block = block.tocoo()
    return block.row, block.col, block.data
