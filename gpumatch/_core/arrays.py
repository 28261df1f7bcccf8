"""Tells host arrays from device arrays, without importing CuPy for the former."""

import dataclasses
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .layout import Array

_DLPACK_CUDA = (2, 13)  # device memory, and managed memory


def on_device(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return False
    if hasattr(value, "__cuda_array_interface__"):
        return True
    return hasattr(value, "__dlpack_device__") and value.__dlpack_device__()[0] in _DLPACK_CUDA


def namespace(array: Array) -> Any:
    """The module of an array that is NumPy's or CuPy's."""
    return np if isinstance(array, np.ndarray) else sys.modules["cupy"]


def to_host(array: Array) -> Array:
    return array.get() if on_device(array) else np.asarray(array)


def moved(value: Any, move: Callable[[Array], Array]) -> Any:
    """A copy of a value with `move` applied to each array in it. Other parts are shared."""
    if isinstance(value, np.ndarray) or on_device(value):
        return move(value)
    if isinstance(value, dict):
        parts = {key: moved(part, move) for key, part in value.items()}
        return value if all(parts[key] is value[key] for key in value) else parts
    if hasattr(value, "_asdict"):
        return type(value)(**moved(value._asdict(), move))
    if isinstance(value, tuple):
        return tuple(moved(part, move) for part in value)
    if dataclasses.is_dataclass(value):
        parts = moved(vars(value), move)
        return value if parts is vars(value) else value.__class__(**parts)
    return value
