"""A result as the flat fields of a file, and back."""

import dataclasses
from typing import Any

import numpy as np

from .._files.formats.graphs import require_used
from .._files.source import Origin
from .._inputs.declared import fields_of
from .._proof import forms

_REALS = (forms.real, forms.size, forms.finite_size)


def flattened(result: Any) -> dict[str, Any]:
    values: dict[str, Any] = dict(vars(result), stats=dataclasses.asdict(result.stats))
    if witness := values.pop("witness", None):
        values.update(witness_side=witness.side, witness_index=witness.index)
    if "plan" in values:
        plan = values.pop("plan").tocoo()
        values.update(plan_a=plan.row, plan_b=plan.col, plan_mass=plan.data, plan_shape=plan.shape)
    return values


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
