"""Checks that lowering the gates of a least sum leaves its best solutions the same.

Each cost is a whole number of gates and a rest. A cycle of exchanges has at most twice as many
steps as the smaller side has points, and four more. If the gate stays above twice what the rests
can add up to there, each cycle keeps its sign, and so the same solutions are best.
"""

import numpy as np

from .._core.layout import Array
from .._core.statement import MASSES, POINTS, Statement
from .amounts import Amounts
from .claims import require
from .costs import Costs


def lowered(amounts: Amounts, gates: Array) -> Statement:
    """The statement with each of its gates at its lower height."""
    statement, (own, other) = amounts.statement, amounts.usable
    require(len(gates) % 2 == 0, "gates is not a list of pairs")
    matrix, values, rest = statement.matrix, [], 0.0
    if statement.costs == POINTS:
        both = np.concatenate((statement.sets[0][own], statement.sets[1][other]))
        with np.errstate(over="ignore", under="ignore"):
            span = np.minimum(np.ptp(both, axis=0).sum() if len(both) else 0.0, statement.radius)
            rest = (span * (90 if statement.arcs else 1)) ** statement.power
    elif isinstance(matrix, np.ndarray):
        values = [np.where(own[:, None] & other, matrix.astype(float), 0.0)]
    else:
        counts = np.repeat(own, np.diff(matrix.indptr)) & other[matrix.indices]
        values = [np.where(counts, matrix.data, 0.0)]
    values += [x * used for x, used in zip(amounts.penalties, amounts.usable, strict=False)]
    steps = 2 * min(own.sum(), other.sum()) + 4
    for gate, height in gates.reshape(-1, 2).tolist():
        require(0 < height <= gate < np.inf, "a gate is not lowered")
        parts = [_lower(x, gate, height) for x in values]
        values, rests = [part[0] for part in parts], [part[1] for part in parts]
        require(2 * steps * max([rest, *rests]) <= height, "a gate is lowered too far")
    if amounts.penalties:
        statement = statement._replace(penalty_a=values[-2], penalty_b=values[-1])
    if matrix is not None and not isinstance(matrix, np.ndarray):
        return statement._replace(
            matrix=type(matrix)((values[0], matrix.indices, matrix.indptr), matrix.shape)
        )
    return statement if matrix is None else statement._replace(matrix=values[0])


def _lower(values: Array, gate: float, height: float) -> tuple[Array, float]:
    """The values with the gate at this height, and the greatest of their rests."""
    finite = np.isfinite(values)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        counts = np.where(finite, np.rint(values / gate), 0.0)
        rests = values - counts * gate
        return rests + counts * height, float(abs(rests).max(initial=0.0, where=finite))


def true_gap(costs: Costs, gap: float) -> float:
    """How far a total can be from the least, given how far it can be with the gates lowered.

    A solution with fewer gates is cheaper by at least half the height of each. So a smaller gap
    proves the number of gates, unless masses let it change by a fraction.
    """
    for gate, height in costs.answer.gates.reshape(-1, 2)[::-1].tolist():
        if costs.statement.amounts == MASSES or 2 * gap >= height:
            gap += 2 * (gap / height) * gate
    return gap
