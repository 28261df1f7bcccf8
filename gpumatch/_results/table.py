"""The pairs of a result, as columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.statement import GRAPH, LEAST_SUM, MASSES
from .._inputs.points import PointSets
from .._proof.amounts import staying
from .._proof.geometry import lengths
from .answers import answer_of, statement_of

Columns = dict[str, Array]


def pairs_table(result: Any, sets: PointSets, unmatched: bool) -> Columns:
    def measure(i: Array, j: Array) -> Columns:
        metric = "euclidean" if sets.unit.spherical else result.metric
        return {"length": sets.unit.reported(lengths(metric, a[i], b[j]))}

    a, b = map(to_host, sets.arrays)
    return _table(result, {"a": len(a), "b": len(b)}, measure, unmatched)


def entries_table(result: Any, matrix: Any, unmatched: bool) -> Columns:
    def measure(i: Array, j: Array) -> Columns:
        if statement_of(result).costs == GRAPH:
            return {}
        costs = matrix[i, j] if len(i) else np.empty(0)
        return {"cost": costs.astype(float) if "plan" in vars(result) else costs}

    if (shape := vars(result).get("plan", matrix).shape) != matrix.shape:
        raise ValueError(f"cost has shape {matrix.shape}, but the plan has shape {shape}")
    return _table(result, dict(zip(("row", "col"), shape, strict=True)), measure, unmatched)


def _table(result: Any, sizes: dict[str, int], measure: Any, unmatched: bool) -> Columns:
    answer, table = answer_of(result), {}
    for (side, size), ends in zip(sizes.items(), answer.ends, strict=True):
        table[f"{side}_index"] = index = to_host(ends).astype(np.int64)
        if (most := int(index.max(initial=-1))) >= size:
            raise ValueError(
                f"the result has {most:,} in {side}_index, but there are only {size:,}"
            )
    table |= measure(*table.values())
    table |= {} if answer.amount is None else {"mass": answer.amount.copy()}
    return _with_unmatched(table, result, list(sizes.values())) if unmatched else table


def with_ids(table: Columns, ids: Sequence[Array | None]) -> Columns:
    """The table with the names of each side that has any. A side with no point has None."""
    for name, own in zip(list(table), ids, strict=False):
        if own is not None:
            lacking = (index := table[name]) < 0
            own = np.fromiter([*own, None], object) if lacking.any() else own
            table[name.replace("index", "id")] = own[index]
    return table


def masses_left(result: Any) -> list[Array] | None:
    """The mass that stays at each point, or None unless the result is a partial least sum."""
    statement = statement_of(result)
    if (statement.objective, statement.amounts) != (LEAST_SUM, MASSES) or not statement.is_partial:
        return None
    masses = [to_host(result.mass_a), to_host(result.mass_b)]
    return staying(answer_of(result), masses, result.pooled)


def _with_unmatched(table: Columns, result: Any, sizes: list[int]) -> Columns:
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
