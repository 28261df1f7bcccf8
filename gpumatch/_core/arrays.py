"""Tells host arrays from device arrays, without importing CuPy for the former."""

import sys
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
