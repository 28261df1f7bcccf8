"""Reads the input that `verify`, `table` and `plot` are given, as the solver's call read it."""

import dataclasses
from typing import Any

import numpy as np

from .._core.statement import LONGEST_PAIR, MASSES, POINTS
from .._inputs.amounts import checked_masses, mass_precision
from .._inputs.columns import amount_names, label_columns, label_names, with_columns
from .._inputs.graphs import checked_costs, require_entries
from .._inputs.labels import checked_labels
from .._inputs.points import PointSets, point_sets
from .._proof.claims import require
from .._proof.moves import allowed_shortfall, possible_precision
from .verifying import verify, well_formed


def verify_costs(objective: str, kind: str, result: Any, cost: Any) -> None:
    require_entries(matrix := checked_costs(cost).matrix, getattr(result, "maximize", False))
    verify(objective, kind, result, PointSets([]), matrix)


def verify_points(objective: str, given: Any, a: Any, b: Any) -> None:
    result = well_formed(given)
    sets = point_sets_of(result, a, b)
    names = label_names(result.label_column)
    if names and [set(names) <= x.reserved.keys() for x in sets.tables.values()] == [True, True]:
        columns = [label_columns(names, side, sets) for side in "ab"]
        found = checked_labels(columns, list(map(len, sets.arrays)))
        same = map(np.array_equal, found, (result.labels_a, result.labels_b))
        require(all(same), f"it is for other labels than those in {result.label_column!r}")
    verify(objective, POINTS, result, sets)


def point_sets_of(result: Any, a: Any, b: Any, amounts: tuple[str, ...] = ()) -> PointSets:
    """The sets as the call took them. `amounts` names more columns that are no coordinates."""
    labels = label_names(getattr(result, "label_column", None))
    labelled = labels or getattr(result, "labels_a", None) is not None
    return point_sets(result.metric, (*amounts, *(result.amount_columns or ())), labelled, a=a, b=b)


def with_masses(result: Any, side: str, mass: Any, size: int) -> Any:
    scaled, given = checked_masses(side, mass, size)
    masses = scaled if getattr(result, "normalize", True) else given
    return dataclasses.replace(result, **{f"mass_{side}": masses})


def verify_masses(objective: str, given: Any, a: Any, b: Any, mass_a: Any, mass_b: Any) -> None:
    """Check a result for its own masses, or for those that are given."""
    result, precision, masses = well_formed(given), 0.0, {"mass_a": mass_a, "mass_b": mass_b}
    sets = point_sets_of(result, a, b, amount_names(masses, {"a": a, "b": b}))
    masses = with_columns(masses, {"a": a, "b": b}, sets)
    for side, mass, points in zip("ab", masses.values(), sets.arrays, strict=True):
        if mass is None:
            precision += possible_precision(getattr(result, f"mass_{side}"))
        else:
            result = with_masses(result, side, mass, len(points))
            precision += mass_precision(mass)
    if objective == LONGEST_PAIR:
        allowed_shortfall(result.shortfall, precision)
    verify(objective, MASSES, result, sets)
