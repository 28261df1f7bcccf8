"""The Wasserstein distance of two point sets.

This chooses the quickest problem that gives the distance, and reads the distance and the moves from
its result.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.backend import Backend
from .._core.layout import Array
from .._core.statement import MASS_FIELDS, MASSES, POINTS, Statement
from .._results.classes import (
    BottleneckMatching,
    BottleneckTransport,
    DiagramMatching,
    LeastSumMatching,
    LeastSumTransport,
    Transport,
)
from .._sums.small import Plans
from . import takes

# These are the results from which a distance can be read.
Measured = BottleneckMatching | LeastSumMatching | Transport | DiagramMatching


class Moves(NamedTuple):
    """The moves that make up a distance. At order inf, that is only the longest, with mass 1."""

    a_index: Array
    b_index: Array
    mass: Array
    # Each dual is the rate at which the total grows with its point's mass, up to a constant.
    duals: list[Array]


def simplest(statement: Statement) -> Statement:
    """The statement as a matching if it can be one, since that is quicker than a transport.

    If both sides have the same number of points and equal masses, some best plan is a matching.
    That is Birkhoff's theorem.
    """
    matching = _as_matching(statement) if statement.kind == MASSES else None
    return matching or statement


@takes.shortcut("metric", "power", "eps", *MASS_FIELDS)
def _as_matching(statement: Statement) -> Statement | None:
    on_a_line = statement.sets[0].shape[1] == 1  # There, sorting the masses is the quickest way.
    if on_a_line or len(set(statement.sizes)) > 1:
        return None
    if any(x is not None and (x != x[0]).any() for x in (statement.mass_a, statement.mass_b)):
        return None
    return statement.without(*MASS_FIELDS)._replace(kind=POINTS)


def distance_of(statement: Statement, result: Measured) -> float:
    """The distance that a result stands for, in the solver's unit."""
    if isinstance(result, BottleneckMatching | BottleneckTransport | DiagramMatching):
        return result.distance
    total = result.total if statement.kind == MASSES else result.total / statement.sizes[0]
    return math.sqrt(total) if statement.power == 2 else total


def moves_of(statement: Statement, result: Measured, backend: Backend) -> Moves:
    if isinstance(result, Transport):
        plan = result.plan.tocoo()
        i, j, mass = plan.row, plan.col, plan.data
    else:
        i, j = result.a_index, result.b_index
        mass = np.full(len(i), 1 / len(i))
    if isinstance(result, LeastSumMatching | LeastSumTransport):
        return Moves(i, j, mass, [result.dual_a, result.dual_b])
    if not len(i):  # All the mass may stay behind.
        return Moves(i, j, mass, list(map(np.zeros, statement.sizes)))
    a, b = statement.sets
    longest = [backend.lengths(statement.norm, a, b[j], i.astype(np.int32)).argmax()]
    return Moves(i[longest], j[longest], np.ones(1), list(map(np.zeros, statement.sizes)))


def kept_moves(plans: Plans, k: int, n: int, m: int) -> Moves:
    """The moves of item k of a batch of small transports, whose sets have n and m points."""
    first, count = plans.spans[k].tolist()
    (i, j), duals = plans.integers[:, first : first + count], plans.doubles[2, first:]
    return Moves(i, j, plans.doubles[0, first : first + count], [duals[:n], duals[n : n + m]])
