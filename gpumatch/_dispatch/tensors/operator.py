"""The solve as a custom operator, which PyTorch's compiler and its transforms do not look into.

Registering it imports much of PyTorch's compiler, so this file is imported only where it is needed.
The operator has no derivative of its own: its inputs are detached, and gradients.py does the rest.
"""

from typing import Any

import torch

from .solving import VALUES, WHOLE_FIELDS, Settings, solve
from .stacks import Stacks

_SCHEMA = (
    "(Tensor[] a, Tensor[] b, Tensor[] mass_a, Tensor[] mass_b, bool single, int wanted, "
    "float order, float eps, str metric, float outliers, int? workers, bool progress, "
    "float? memory_limit) -> (Tensor, Tensor, Tensor)"
)


def _solve(a: Any, b: Any, mass_a: Any, mass_b: Any, single: bool, wanted: int, *rest: Any) -> Any:
    return solve(Stacks(a, b, mass_a, mass_b), Settings(*rest), single, wanted)


def _shapes(a: Any, b: Any, mass_a: Any, mass_b: Any, single: bool, wanted: int, *_: Any) -> Any:
    slots = sum(x.shape[0] * x.shape[1] for x in (*a, *b)) if wanted > VALUES else 0
    return (
        torch.empty(sum(x.shape[0] for x in a), dtype=torch.float64, device="cpu"),
        torch.empty((slots, WHOLE_FIELDS), dtype=torch.int64, device="cpu"),
        torch.empty((slots, 2), dtype=torch.float64, device="cpu"),
    )


def _as_one_batch(info: Any, axes: Any, *arguments: Any) -> Any:
    """The rule for `torch.vmap`. All that it maps over is solved as one batch."""
    size, joined = info.batch_size, []
    if not size:
        raise ValueError("wasserstein_distance cannot be mapped over an empty batch by torch.vmap")
    for stacks, own_axes in zip(arguments[:4], axes, strict=False):
        mapped = [
            x.expand(size, *x.shape) if axis is None else x.movedim(axis, 0)
            for x, axis in zip(stacks, own_axes or [None] * len(stacks), strict=True)
        ]
        if len(mapped) == 1:
            joined.append([mapped[0].flatten(0, 1)])
        else:
            joined.append([x[k] for k in range(size) for x in mapped])
    found = operator(*joined, False, *arguments[5:])
    return tuple(x.unflatten(0, (size, len(x) // size)) for x in found), (0, 0, 0)


operator = torch.library.custom_op("gpumatch::wasserstein", _solve, mutates_args=(), schema=_SCHEMA)
operator.register_fake(_shapes)
operator.register_vmap(_as_one_batch)
