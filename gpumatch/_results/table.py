"""The pairs of a result on points, as columns."""

from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._inputs.points import PointSets
from .._proof.geometry import lengths


def pairs_table(result: Any, sets: PointSets, unmatched: bool) -> dict[str, Array]:
    (a, b), masses = map(to_host, sets.arrays), {}
    if hasattr(result, "plan"):
        plan = result.plan.tocoo()
        (i, j), masses = plan.coords, {"mass": plan.data.copy()}
    else:
        i, j = to_host(result.a_index), to_host(result.b_index)
    for name, index, points in (("a", i, a), ("b", j, b)):
        if (most := int(index.max(initial=-1))) >= len(points):
            raise ValueError(
                f"{name} has {len(points):,} points, but the result pairs row {most:,}"
            )
    length = lengths("euclidean" if sets.unit.spherical else result.metric, a[i], b[j])
    table = {"a_index": i.astype(np.int64), "b_index": j.astype(np.int64)}
    table |= {"length": sets.unit.reported(length)} | masses
    return _with_unmatched(table, len(a), len(b)) if unmatched else table


def _with_unmatched(table: dict[str, Array], size_a: int, size_b: int) -> dict[str, Array]:
    """The rows of a come in order, and then those of b that are in no pair."""
    own = np.delete(np.arange(size_a), table["a_index"])
    other = np.delete(np.arange(size_b), table["b_index"])
    more = {
        "a_index": np.r_[own, np.full(len(other), -1)],
        "b_index": np.r_[np.full(len(own), -1), other],
        "length": np.full(len(own) + len(other), np.nan),
        "mass": np.zeros(len(own) + len(other)),
    }
    order = np.argsort(np.r_[table["a_index"], own, np.full(len(other), size_a)], kind="stable")
    return {name: np.concatenate((column, more[name]))[order] for name, column in table.items()}
