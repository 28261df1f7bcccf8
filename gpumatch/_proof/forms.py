"""The type and shape of each field of a result, which are checked before any of its claims."""

import contextlib
import dataclasses
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arrays import on_device, to_host
from .._core.layout import Array
from .claims import VerificationError, require
from .geometry import POWERS

Form = Callable[[str, Any], Any]  # checks a named value, and returns it in its plainest type


def _array(name: str, value: Any, kinds: str, what: str) -> Array:
    with contextlib.suppress(TypeError, ValueError):
        array = value if on_device(value) and hasattr(value, "get") else np.asarray(value)
        if array.ndim == 1 and (array.dtype.kind in kinds or not len(array)):
            return array
    raise VerificationError(f"{name} is not a list of {what}")


def _integers(name: str, value: Any) -> Array:
    array = _array(name, value, "iu", "integers")
    if array.dtype == np.uint64 and len(array):
        require(int(array.max()) < 2**63, f"{name} has an integer out of range")
    return array.astype(np.int64, copy=False)


def _doubles(name: str, value: Any) -> Array:
    array = to_host(_array(name, value, "f", "doubles"))
    require(array.dtype == float, f"{name} is not a list of doubles")
    return np.require(array, requirements=("C", "A", "W"))


def _is_number(value: Any, kind: type = numbers.Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool | np.timedelta64)


def _real(name: str, value: Any) -> float:
    """A number that a double holds. NaN passes here, since it makes every claim false."""
    with contextlib.suppress(OverflowError):
        if _is_number(value) and (float(value) == value or math.isnan(value)):
            return float(value)
    raise VerificationError(f"{name} is not a number that a double holds")


def _size(name: str, value: Any) -> float:
    require(_real(name, value) >= 0, f"{name} is out of range")
    return float(value)


def _finite_size(name: str, value: Any) -> float:
    require(_size(name, value) < math.inf, f"{name} is out of range")
    return float(value)


def _count(name: str, value: Any) -> int:
    require(_is_number(value, numbers.Integral) and 0 <= value < 2**63, f"{name} is no count")
    return int(value)


def _flag(name: str, value: Any) -> bool:
    require(isinstance(value, bool | np.bool_), f"{name} is neither True nor False")
    return bool(value)


def _one_of(*allowed: Any) -> Form:
    def form(name: str, value: Any) -> Any:
        known = (isinstance(value, str) or _is_number(value)) and value in allowed
        require(known, f"{name} is none of {', '.join(map(repr, allowed))}, and so is unknown")
        return allowed[allowed.index(value)]

    return form


def _optional(form: Form) -> Form:
    return lambda name, value: None if value is None else form(name, value)


def _amounts(single: Form, several: Form) -> Form:
    """One number for all the points of a set, or a list with one for each. None is negative."""

    def form(name: str, value: Any) -> Any:
        if _is_number(value):
            return single(name, value)
        amounts = to_host(several(name, value))
        require(((amounts >= 0) & (amounts < math.inf)).all(), f"{name} is out of range")
        return amounts

    return _optional(form)


def _witness(name: str, value: Any) -> Any:
    fits = dataclasses.is_dataclass(value) and vars(value).keys() == {"side", "index"}
    require(fits, "the witness is no Witness")
    side = _one_of("a", "b")("the side of the witness", value.side)
    return dataclasses.replace(value, side=side, index=_integers("the witness", value.index))


def _pair(name: str, value: Any) -> tuple[int, ...]:
    ends = _integers(name, value)
    require(len(ends) == 2, f"{name} is not a pair")
    return tuple(ends.tolist())


def _plan(name: str, value: Any) -> Any:
    from scipy.sparse import issparse

    require(issparse(value) and value.ndim == 2, "the plan is not a sparse matrix")
    require(value.dtype == float, "the plan does not hold doubles")
    try:
        plan = value.copy()
        if hasattr(plan, "check_format"):  # SciPy's own loops trust the indices
            plan.check_format()
        plan = plan.tocoo()
    except ValueError as error:
        raise VerificationError(f"the plan is damaged: {error}") from None
    masses = np.isfinite(plan.data) & (plan.data >= 0)
    require(masses.all(), "the plan has an entry that is no mass")
    return plan


def _penalties(_: str, value: Any) -> Any:
    return _amounts(_finite_size, _doubles)("a penalty", value)


_FORMS: dict[str, Form] = {
    **dict.fromkeys(["a_index", "b_index", "row_index", "col_index"], _integers),
    **dict.fromkeys(["cover_a", "cover_b", "cover_rows", "cover_cols"], _integers),
    **dict.fromkeys(["distance", "value"], _real),
    **dict.fromkeys(["lower_bound", "radius"], _size),
    **dict.fromkeys(["total", "eps", "shortfall"], _finite_size),
    **dict.fromkeys(["dual_a", "dual_b", "mass_a", "mass_b"], _optional(_doubles)),
    **dict.fromkeys(["penalty_a", "penalty_b"], _penalties),
    **dict.fromkeys(["order", "internal_p"], _one_of(1, 2, math.inf)),
    "capacity": _amounts(_count, _integers),
    "dimension": _optional(_count),
    "longest_pair": _optional(_pair),
    "maximize": _flag,
    "metric": _one_of(*POWERS, "great-circle"),
    "outliers": _count,
    "plan": _plan,
    "power": _one_of(1, 2),
    "stats": lambda _, value: value,  # it claims nothing
    "witness": _witness,
}


def well_formed(result: Any) -> Any:
    """A copy of a result with each field in its plainest type, or a `VerificationError`."""
    fields = {name: _FORMS[name](name, value) for name, value in vars(result).items()}
    return dataclasses.replace(result, **fields)
