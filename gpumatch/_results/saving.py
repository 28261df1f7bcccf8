"""A result as the flat fields of a file, and back."""

import dataclasses
import math
from typing import Any

import numpy as np

from .._core.geometry.globe import GREAT_CIRCLE
from .._files.formats.graphs import require_used
from .._files.source import Origin
from .._inputs.declared import fields_of
from .._proof import forms

_REALS = (forms.real, forms.size, forms.finite_size)


def flattened(result: Any) -> tuple[dict[str, Any], int]:
    """A result's flat fields, and the lowest format version whose readers judge it rightly."""
    values: dict[str, Any] = dict(vars(result), stats=dataclasses.asdict(result.stats))
    version = max(result._version, 2 if values.get("metric") == GREAT_CIRCLE else 1)
    for name, field in fields_of(type(result)).items():
        if field.version > 1 and field.is_usual(values[name]):
            del values[name]
        else:
            version = max(version, field.version)
    if "capacity" in values and "penalty_a" in values:  # which version 3 refuses together
        version = max(version, 4)
    sum_of_arcs = "total" in values and values.get("metric") == GREAT_CIRCLE
    several_labels = isinstance(values.get("label_column"), tuple)
    if sum_of_arcs or several_labels or values.get("eps") == math.inf:
        version = max(version, 5)
    if witness := values.pop("witness", None):
        values.update(witness_side=witness.side, witness_index=witness.index)
    if "plan" in values:
        plan = values.pop("plan").tocoo()
        values.update(plan_a=plan.row, plan_b=plan.col, plan_mass=plan.data, plan_shape=plan.shape)
    return values, version


def restore(kind: type, values: dict[str, Any]) -> None:
    """Give the fields that were read from a file their proper types, in place."""
    if "plan_mass" in values:
        from scipy.sparse import csr_array

        mass, *ends, shape = (values.pop(f"plan_{part}") for part in ("mass", "a", "b", "shape"))
        # The plan's rows are allocated, so the file must show that there are so many.
        sizes = [
            np.size(values[x]) if values.get(x) is not None else None for x in ("mass_a", "mass_b")
        ]
        if any(size not in (None, claimed) for size, claimed in zip(sizes, shape, strict=True)):
            raise ValueError(f"its plan_shape {shape} is not that of its masses")
        require_used(Origin("plan_shape"), shape, mass.size + sum(filter(None, sizes)))
        values["plan"] = csr_array((mass, tuple(ends)), shape=tuple(shape))
    if values.get("longest_pair") is not None:
        i, j = values["longest_pair"]
        values["longest_pair"] = int(i), int(j)
    for name in ("label_column", "amount_columns"):
        if isinstance(values.get(name), list):
            values[name] = tuple(values[name])
    for name, field in fields_of(kind).items():
        if name in values and field.form in _REALS:
            values[name] = float(values[name])
