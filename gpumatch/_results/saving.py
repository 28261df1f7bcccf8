"""A result as the flat fields of a file, and back."""

import dataclasses
from typing import Any

from .._core.globe import GREAT_CIRCLE

_VERSION_1 = ("BottleneckMatching", "RadiusMatching", "DiagramMatching", "GraphMatching")
# Fields that version 2 adds to those. Each is left out if it has this value.
_ADDED = {"dimension": None, "outliers": 0, "capacity": None}
_REALS = {"distance", "total", "value", "lower_bound", "eps", "radius"}


def flattened(result: Any) -> tuple[dict[str, Any], int]:
    """Also gives the lowest format version whose readers judge it rightly."""
    values: dict[str, Any] = dict(vars(result), stats=dataclasses.asdict(result.stats))
    for name in values.keys() & _ADDED:
        if type(values[name]) is type(_ADDED[name]) and values[name] == _ADDED[name]:
            del values[name]
    if witness := values.pop("witness", None):
        values.update(witness_side=witness.side, witness_index=witness.index)
    if "plan" in values:
        plan = values.pop("plan").tocoo()
        values.update(plan_a=plan.row, plan_b=plan.col, plan_mass=plan.data, plan_shape=plan.shape)
    added = values.keys() & _ADDED or values.get("metric") == GREAT_CIRCLE
    return values, 2 if added or type(result).__name__ not in _VERSION_1 else 1


def restore(values: dict[str, Any]) -> None:
    """The fields that are no class of ours."""
    if "plan_mass" in values:
        from scipy.sparse import csr_array

        mass, *ends, shape = (values.pop(f"plan_{part}") for part in ("mass", "a", "b", "shape"))
        values["plan"] = csr_array((mass, tuple(ends)), shape=tuple(shape))
    if values.get("longest_pair") is not None:
        i, j = values["longest_pair"]
        values["longest_pair"] = int(i), int(j)
    for name in values.keys() & _REALS:
        values[name] = float(values[name])
