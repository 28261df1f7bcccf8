"""The types and shapes that the fields of a result can have. They are checked before any claim."""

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

Form = Callable[[str, Any], Any]  # checks a named value, and returns it in its plainest type


def _array(name: str, value: Any, kinds: str, what: str) -> Array:
    with contextlib.suppress(TypeError, ValueError):
        array = value if on_device(value) and hasattr(value, "get") else np.asarray(value)
        if array.ndim == 1 and (array.dtype.kind in kinds or not len(array)):
            return array
    raise VerificationError(f"{name} is not a list of {what}")


def integers(name: str, value: Any) -> Array:
    array = _array(name, value, "iu", "integers")
    if array.dtype == np.uint64 and len(array):
        require(int(array.max()) < 2**63, f"{name} has an integer out of range")
    return array.astype(np.int64, copy=False)


def doubles(name: str, value: Any) -> Array:
    array = to_host(_array(name, value, "f", "doubles"))
    require(array.dtype == float, f"{name} is not a list of doubles")
    return np.require(array, requirements=("C", "A", "W"))


def _is_number(value: Any, kind: type = numbers.Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool | np.timedelta64)


def real(name: str, value: Any) -> float:
    """A number that a double holds. NaN passes here, since it makes every claim false."""
    with contextlib.suppress(OverflowError):
        if _is_number(value) and (float(value) == value or math.isnan(value)):
            return float(value)
    raise VerificationError(f"{name} is not a number that a double holds")


def size(name: str, value: Any) -> float:
    require(real(name, value) >= 0, f"{name} is out of range")
    return float(value)


def finite_size(name: str, value: Any) -> float:
    require(size(name, value) < math.inf, f"{name} is out of range")
    return float(value)


def share(name: str, value: Any) -> float:
    require(size(name, value) <= 1, f"{name} is no share")
    return float(value)


def count(name: str, value: Any) -> int:
    require(_is_number(value, numbers.Integral) and 0 <= value < 2**63, f"{name} is no count")
    return int(value)


def flag(name: str, value: Any) -> bool:
    require(isinstance(value, bool | np.bool_), f"{name} is neither True nor False")
    return bool(value)


def one_of(*allowed: Any) -> Form:
    def form(name: str, value: Any) -> Any:
        known = (isinstance(value, str) or _is_number(value)) and value in allowed
        require(known, f"{name} is none of {', '.join(map(repr, allowed))}, and so is unknown")
        return allowed[allowed.index(value)]

    return form


def optional(form: Form) -> Form:
    return lambda name, value: None if value is None else form(name, value)


def amounts(single: Form, several: Form) -> Form:
    """One number for all the points of a set, or a list with one for each. None is negative."""

    def form(name: str, value: Any) -> Any:
        if _is_number(value):
            return single(name, value)
        values = to_host(several(name, value))
        require(((values >= 0) & (values < math.inf)).all(), f"{name} is out of range")
        return values

    return optional(form)


def witness(name: str, value: Any) -> Any:
    fits = dataclasses.is_dataclass(value) and vars(value).keys() == {"side", "index"}
    require(fits, "the witness is no Witness")
    side = one_of("a", "b")("the side of the witness", value.side)
    return dataclasses.replace(value, side=side, index=integers("the witness", value.index))


def pair(name: str, value: Any) -> tuple[int, ...]:
    ends = integers(name, value)
    require(len(ends) == 2, f"{name} is not a pair")
    return tuple(ends.tolist())


def plan(name: str, value: Any) -> Any:
    from scipy.sparse import issparse

    require(issparse(value) and value.ndim == 2, "the plan is not a sparse matrix")
    require(value.dtype == float, "the plan does not hold doubles")
    try:
        entries = value.copy()
        if hasattr(entries, "check_format"):  # SciPy's own loops trust the indices
            entries.check_format()
        entries = entries.tocoo()
    except ValueError as error:
        raise VerificationError(f"the plan is damaged: {error}") from None
    masses = np.isfinite(entries.data) & (entries.data >= 0)
    require(masses.all(), "the plan has an entry that is no mass")
    return entries


def penalties(_: str, value: Any) -> Any:
    return amounts(size, doubles)("a penalty", value)


def labels(name: str, value: Any) -> Array | None:
    return None if value is None else to_host(_array(name, value, "biufUmM", "labels"))


def names(name: str, value: Any) -> str | tuple[str, ...]:
    """The name of a column, or those of several."""
    return str(value) if isinstance(value, str) else several_names(name, value)


def several_names(name: str, value: Any) -> tuple[str, ...]:
    fits = isinstance(value, list | tuple) and all(isinstance(x, str) for x in value)
    require(fits, f"{name} does not name columns")
    return tuple(value)


def anything(_: str, value: Any) -> Any:
    """For a field that claims nothing."""
    return value
