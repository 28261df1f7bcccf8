"""How the CPU loops are compiled and cached.

Compiled code never allocates: Python makes the arrays and a kernel fills them. That lets
Numba's reference counting be switched off, which would otherwise cost two atomic operations
for each array of a named tuple at each call.
"""

import functools
import os
import pickle
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.extending import overload, register_jitable

from . import stamps
from .indexing import UnsignedIndexing

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": UnsignedIndexing,
}

if hasattr(os, "register_at_fork"):
    # A child forked while another thread compiles would inherit a lock that nobody releases.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL and is cached on disk."""
    dispatcher = njit(nogil=True, **_OPTIONS)(function)
    try:
        dispatcher._cache = _Cache(function)
    except RuntimeError:  # nowhere to write: compile in each process instead
        pass
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Let kernels call a function, which is compiled into each of them."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


class Method:
    """`functools.singledispatch` for kernels, on the class of a named tuple."""

    def __init__(self, declaration: Callable[..., Any]) -> None:
        self._forms: dict[type, Callable[..., Any]] = {}

        def choose(first: Any, *_: Any) -> Callable[..., Any]:
            return self._forms[first.instance_class]

        options = {"forceinline": True, **_OPTIONS}
        overload(declaration, jit_options=options, strict=False)(choose)

    def register(self, kind: type) -> Callable[[Callable[..., Any]], None]:
        return functools.partial(self._forms.__setitem__, kind)


class _Cache(FunctionCache):
    """Numba watches only a kernel's own file; this also watches the files compiled into it."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), stamps.at_import(self._py_func.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first load all that it needs to compile, which takes most of a second.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context) if self._enabled else None
        except (OSError, EOFError, pickle.UnpicklingError):  # a damaged cache is a miss
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            if stamps.unchanged(self._py_func.__module__):
                super().save_overload(signature, data)
        except (
            OSError,
            EOFError,
            pickle.UnpicklingError,
        ):  # a full disk should cost time, not the answer
            pass
