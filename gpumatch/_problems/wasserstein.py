"""The Wasserstein distance of two point sets.

This chooses the quickest problem that gives the distance, and reads the distance and the moves from
its answer.
"""

from typing import Any

import numpy as np

from .._core.answer import Answer
from .._core.backend import Backend
from .._core.statement import LEAST_SUM, MASS_FIELDS, MASSES, POINTS, WHOLE, Statement
from . import takes


def simplest(statement: Statement) -> Statement:
    """The statement as a matching if it can be one, since that is quicker than a transport.

    If both sides have the same number of points and equal masses, some best plan is a matching.
    That is Birkhoff's theorem.
    """
    matching = _as_matching(statement) if statement.amounts == MASSES else None
    return matching or statement


@takes.shortcut("metric", "power", "eps", *MASS_FIELDS)
def _as_matching(statement: Statement) -> Statement | None:
    on_a_line = statement.sets[0].shape[1] == 1  # There, sorting the masses is the quickest way.
    if on_a_line or len(set(statement.sizes)) > 1:
        return None
    if any(x is not None and (x != x[0]).any() for x in (statement.mass_a, statement.mass_b)):
        return None
    return statement.without(*MASS_FIELDS)._replace(amounts=WHOLE)


def root(statement: Statement, values: Any) -> Any:
    """The distances that the values of some answers stand for."""
    return (
        np.sqrt(values) if statement.objective == LEAST_SUM and statement.exponent == 2 else values
    )


def distance_of(statement: Statement, answer: Answer) -> float:
    """The distance in the solver's unit. A matching of points stands for a transport."""
    matched = statement[:3] == (LEAST_SUM, POINTS, WHOLE)
    return float(root(statement, answer.value / len(answer.i) if matched else answer.value))


def moves_of(statement: Statement, answer: Answer, host: Backend) -> Answer:
    """The moves that make up a distance. At order inf, that is only the longest, with mass 1."""
    (a, b), (i, j, amount, *_) = statement.sets, answer
    if statement.objective == LEAST_SUM:
        return answer._replace(amount=np.full(len(i), 1 / len(i))) if amount is None else answer
    lengths = host.lengths(statement.norm, a, b[j], i.astype(np.int32))
    longest = [lengths.argmax()] if len(i) else []  # All the mass may stay behind.
    return Answer(i[longest], j[longest], np.ones(len(longest)))
