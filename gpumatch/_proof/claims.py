"""What all the theorems share: the error, and the check of indices."""

from typing import Any

import numpy as np

from .._core.arrays import namespace, to_host
from .._core.layout import Array
from .geometry import index_faults


class VerificationError(ValueError):
    """A result's pairs or proof do not hold for the given input."""

    __module__ = "gpumatch"


def require(claim: Any, otherwise: str) -> None:
    if not claim:
        raise VerificationError(otherwise)


def indices(name: str, index: Any, like: Array, size: int) -> Array:
    """Check that indices are distinct and below `size`. Returns them on the device of `like`."""
    xp = namespace(like)
    index = to_host(index) if xp is np else xp.asarray(index)
    index = xp.ascontiguousarray(index, xp.int64)
    out_of_range, repeated = index_faults(index, size)
    require(not out_of_range, f"{name} has an index out of range")
    require(not repeated, f"{name} repeats an index")
    return index


def flags(index: Array, size: int) -> Array:
    chosen = namespace(index).zeros(size, bool)
    chosen[index] = True
    return chosen
