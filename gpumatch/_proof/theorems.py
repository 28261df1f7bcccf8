"""Which theorem proves the answer to each statement."""

from collections.abc import Callable
from typing import Any

from .._core.arrays import to_host
from .._core.statement import (
    BARS,
    COSTS,
    COSTS_AND_MASSES,
    GRAPH,
    LEAST_SUM,
    LONGEST_PAIR,
    MASSES,
    MOST_PAIRS,
    POINTS,
    Statement,
)
from . import diagrams, duality, hall, konig, matrices

_THEOREMS: dict[tuple[str, str], Callable[[Statement, Any, float], None]] = {
    (LONGEST_PAIR, POINTS): hall.of_points,
    (LONGEST_PAIR, MASSES): hall.of_points,
    (LONGEST_PAIR, BARS): diagrams.bottleneck,
    (LONGEST_PAIR, COSTS): matrices.bottleneck,
    (MOST_PAIRS, POINTS): konig.of_points,
    (MOST_PAIRS, GRAPH): konig.of_graph,
    (LEAST_SUM, POINTS): duality.of_points,
    (LEAST_SUM, MASSES): duality.of_masses,
    (LEAST_SUM, COSTS): matrices.assignment,
    (LEAST_SUM, COSTS_AND_MASSES): matrices.transport,
    (LEAST_SUM, BARS): diagrams.wasserstein,
}


def check(statement: Statement, result: object, slack: float = 0.0) -> None:
    """Raise `VerificationError` unless a result's proof holds. Both are in the solver's unit."""
    whole = statement.kind != MASSES and statement.capacity is None and not statement.labelled
    if not whole or statement.objective == LEAST_SUM:  # These checks run only on the CPU.
        statement = statement._replace(sets=list(map(to_host, statement.sets)))
    _THEOREMS[statement.objective, statement.kind](statement, result, slack)
