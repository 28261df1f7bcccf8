"""A result as the flat fields of a file, and back."""

import dataclasses
import math
from typing import Any

from .._core.geometry.globe import GREAT_CIRCLE
from .._proof.amounts import SHORTFALL

_VERSION_1 = ("BottleneckMatching", "RadiusMatching", "DiagramMatching", "GraphMatching")
# The fields that each later version adds. One is left out of a file if it has this value.
_ADDED: dict[int, dict[str, Any]] = {
    2: {"dimension": None, "outliers": 0, "capacity": None},
    3: {"shortfall": SHORTFALL, "order": math.inf, "internal_p": math.inf}
    | dict.fromkeys(["penalty_a", "penalty_b", "dual_a", "dual_b"]),
}
_FIRST = {  # the version in which one kind gained a field, where that is not the one above
    ("LeastSumMatching", "dual_a"): 2,
    ("LeastSumMatching", "dual_b"): 2,
    ("LeastSumMatching", "capacity"): 3,
}
_REALS = {"distance", "total", "value", "lower_bound", "eps", "radius", "shortfall"}


def flattened(result: Any) -> tuple[dict[str, Any], int]:
    """A result's flat fields, and the lowest format version whose readers judge it rightly."""
    values: dict[str, Any] = dict(vars(result), stats=dataclasses.asdict(result.stats))
    first = type(result).__name__ in _VERSION_1 and values.get("metric") != GREAT_CIRCLE
    version = 1 if first else 2
    for later, defaults in _ADDED.items():
        for name in values.keys() & defaults:
            if type(values[name]) is type(defaults[name]) and values[name] == defaults[name]:
                del values[name]
            else:
                version = max(version, _FIRST.get((type(result).__name__, name), later))
    if witness := values.pop("witness", None):
        values.update(witness_side=witness.side, witness_index=witness.index)
    if "plan" in values:
        plan = values.pop("plan").tocoo()
        values.update(plan_a=plan.row, plan_b=plan.col, plan_mass=plan.data, plan_shape=plan.shape)
    return values, version


def restore(values: dict[str, Any]) -> None:
    """Give the fields that were read from a file their proper types, in place."""
    if "plan_mass" in values:
        from scipy.sparse import csr_array

        mass, *ends, shape = (values.pop(f"plan_{part}") for part in ("mass", "a", "b", "shape"))
        values["plan"] = csr_array((mass, tuple(ends)), shape=tuple(shape))
    if values.get("longest_pair") is not None:
        i, j = values["longest_pair"]
        values["longest_pair"] = int(i), int(j)
    for name in values.keys() & _REALS:
        values[name] = float(values[name])
