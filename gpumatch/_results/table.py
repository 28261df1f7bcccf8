"""The pairs of a result on points, as columns."""

from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.statement import LEAST_SUM, MASSES
from .._inputs.points import PointSets
from .._proof.amounts import staying
from .._proof.geometry import lengths
from .answers import answer_of, statement_of


def pairs_table(result: Any, sets: PointSets, unmatched: bool) -> dict[str, Array]:
    (a, b), answer = map(to_host, sets.arrays), answer_of(result)
    i, j = to_host(answer.i), to_host(answer.j)
    masses = {} if answer.amount is None else {"mass": answer.amount.copy()}
    for name, index, points in (("a", i, a), ("b", j, b)):
        if (most := int(index.max(initial=-1))) >= len(points):
            raise ValueError(
                f"{name} has {len(points):,} points, but the result pairs row {most:,}"
            )
    length = lengths("euclidean" if sets.unit.spherical else result.metric, a[i], b[j])
    table = {"a_index": i.astype(np.int64), "b_index": j.astype(np.int64)}
    table |= {"length": sets.unit.reported(length)} | masses
    return _with_unmatched(table, result, [len(a), len(b)]) if unmatched else table


def plan_table(result: Any, matrix: Any, unmatched: bool) -> dict[str, Array]:
    if matrix.shape != (plan := result.plan.tocoo()).shape:
        raise ValueError(f"cost has shape {matrix.shape}, but the plan has shape {plan.shape}")
    i, j = (ends.astype(np.int64) for ends in plan.coords)
    costs = matrix[i, j].astype(float) if len(i) else np.empty(0)
    table = {"row_index": i, "col_index": j, "cost": costs, "mass": plan.data.copy()}
    return _with_unmatched(table, result, list(plan.shape)) if unmatched else table


def masses_left(result: Any) -> list[Array] | None:
    """The mass that stays at each point, or None unless the result is a partial least sum."""
    statement = statement_of(result)
    if (statement.objective, statement.amounts) != (LEAST_SUM, MASSES) or not statement.is_partial:
        return None
    return staying(
        answer_of(result), [to_host(result.mass_a), to_host(result.mass_b)], result.pooled
    )


def _with_unmatched(table: dict[str, Array], result: Any, sizes: list[int]) -> dict[str, Array]:
    """The rows of a come in order, and then those of b that are in no pair or keep some mass."""
    (i, j, *_), left = table.values(), masses_left(result) or list(map(np.zeros, sizes))
    own, other = (
        np.flatnonzero((np.bincount(ends, minlength=len(stays)) == 0) | (stays > 0))
        for ends, stays in zip((i, j), left, strict=True)
    )
    more = [
        np.r_[own, np.full(len(other), -1)],
        np.r_[np.full(len(own), -1), other],
        np.full(len(own) + len(other), np.nan),
        np.r_[left[0][own], left[1][other]],
    ]
    order = np.argsort(np.r_[i, own, np.full(len(other), sizes[0])], kind="stable")
    columns = zip(table.items(), more, strict=False)
    return {name: np.concatenate((column, added))[order] for (name, column), added in columns}
