"""The Wasserstein distance of point sets: the solver that is quickest, and what it moved."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from .._core.backend import Backend
from .._core.geometry.metric import closed_ball
from .._core.geometry.scaling import is_ordinary
from .._core.layout import Array
from .._core.statement import LEAST_SUM, MASS_FIELDS, MASSES, POINTS, Statement
from .._sums.costs.rule import CostRule
from .._sums.dense import assign_each, is_one_call
from . import takes


class Moves(NamedTuple):
    """The moves that make up a distance. At order inf, that is only the longest, with mass 1."""

    a_index: Array
    b_index: Array
    mass: Array
    duals: list[Array]  # the rate at which the total grows with each mass, but for a constant


def simplest(statement: Statement) -> Statement:
    """As many equal masses on each side have a best plan that is a matching (Birkhoff)."""
    matching = _as_matching(statement) if statement.kind == MASSES else None
    return matching or statement


@takes.shortcut("metric", "power", "eps", *MASS_FIELDS)
def _as_matching(statement: Statement) -> Statement | None:
    if len(set(statement.sizes)) > 1:
        return None
    if any(x is not None and (x != x[0]).any() for x in (statement.mass_a, statement.mass_b)):
        return None
    return statement.without(*MASS_FIELDS)._replace(kind=POINTS)


def distance_of(statement: Statement, result: Any) -> float:
    """In the solver's unit."""
    if hasattr(result, "distance"):
        return result.distance
    total = result.total if statement.kind == MASSES else result.total / statement.sizes[0]
    return math.sqrt(total) if statement.power == 2 else total


def moves_of(statement: Statement, result: Any, backend: Backend) -> Moves:
    if statement.kind == MASSES:
        plan = result.plan.tocoo()
        i, j, mass = plan.row, plan.col, plan.data
    else:
        i, j = result.a_index, result.b_index
        mass = np.full(len(i), 1 / len(i))
    if statement.objective == LEAST_SUM:
        return Moves(i, j, mass, [result.dual_a, result.dual_b])
    a, b = statement.sets
    longest = [backend.lengths(statement.norm, a, b[j], i.astype(np.int32)).argmax()]
    return Moves(i[longest], j[longest], np.ones(1), list(map(np.zeros, statement.sizes)))


@takes.shortcut("metric", "power", "eps")
def small_matchings(
    statement: Statement, pairs: list[list[Array]], halt: Array, moves: list[Moves | None] | None
) -> Array | None:
    """The distances of pairs of sets with equal masses, in one call for all those of one shape.

    NaN stands for a pair that is too large or of unequal sizes. Any `moves` are filled in too.
    """
    distances, shapes = np.full(len(pairs), np.nan), dict[tuple[int, ...], list[int]]()
    for k, (a, b) in enumerate(pairs):
        if a.shape == b.shape:
            shapes.setdefault(a.shape, []).append(k)
    rule = CostRule(closed_ball(statement.norm, math.inf), statement.power)
    for (size, _), alike in shapes.items():
        if not is_one_call(pairs[alike[0]]):
            continue
        a, b = (np.array([pairs[k][side] for k in alike]) for side in (0, 1))
        if not (is_ordinary(a) and is_ordinary(b)):
            continue
        found = assign_each(rule, a, b, halt)
        distances[alike] = (found.paid.sum(axis=1) / size) ** (1 / statement.power)
        if moves is not None:
            rows, mass = np.arange(size), np.full(size, 1 / size)
            for k, mate, least, prices in zip(alike, found.mate, *found[2:], strict=True):
                moves[k] = Moves(rows, mate, mass, [least, -prices])
    return distances


@takes.shortcut("metric", "power", "eps")
def small_distances(
    statement: Statement, rows: list[Array], columns: list[Array], upper: bool, halt: Array
) -> Array:
    """The entries of a matrix that `small_matchings` gives; if `upper`, above the diagonal."""
    matrix = np.full((len(rows), len(columns)), np.nan)
    every = itertools.product(range(len(rows)), range(len(columns)))
    entries = [(i, j) for i, j in every if i < j or not upper]
    pairs = [[rows[i], columns[j]] for i, j in entries]
    matrix[tuple(zip(*entries, strict=True))] = small_matchings(statement, pairs, halt, None)
    return matrix
