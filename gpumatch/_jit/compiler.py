"""How the CPU loops are compiled and cached.

Compiled code never allocates: Python makes the arrays and a kernel fills them. That lets
Numba's reference counting be switched off, which would otherwise cost two atomic operations
for each array of a named tuple at each call.

That, `cache.py`, `helpers.py` and `pipelines.py` use private parts of Numba, and are only a gain in
speed. An untested version of Numba gets its plain pipeline and its own cache.
"""

import contextlib
import functools
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import config, njit
from numba.extending import overload

from . import stamps
from .versions import QUICK

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
# Python never calls a helper, and a wrapper for that would take a seventh of the time to compile.
_INLINED: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}

if QUICK:
    from .cache import Cache
    from .helpers import register
    from .pipelines import Inlined, UnsignedIndexing

    _OPTIONS |= {"no_cfunc_wrapper": True, "_nrt": False, "pipeline_class": UnsignedIndexing}
    _INLINED |= {"pipeline_class": Inlined}

with contextlib.suppress(Exception):
    from numba.core.compiler_lock import global_compiler_lock

    # A child forked while another thread compiles would inherit a lock that nobody releases.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


class JitDisabledError(RuntimeError):
    pass


def _refuse(*_: Any) -> None:
    raise JitDisabledError(
        "NUMBA_DISABLE_JIT is set, but gpumatch's loops use vector and atomic instructions "
        "that exist only when compiled; unset it"
    )


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL and is cached on disk."""
    if getattr(config, "DISABLE_JIT", False):
        return cast(Function, _refuse)
    dispatcher = njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(Exception):  # with nowhere to write, each process compiles
        if QUICK:
            dispatcher._cache = Cache(function)
        else:  # Numba's cache watches one file, so the name of the entry stands for the others
            function.__qualname__ += f"_{stamps.at_import(function.__module__)}"
            dispatcher = njit(nogil=True, cache=True, **_OPTIONS)(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Let kernels call a function, which is compiled into each of them."""
    _register(function, lambda *_: function)
    return function


def _register(function: Callable[..., Any], choose: Callable[..., Any]) -> None:
    if QUICK:
        register(function, choose, _OPTIONS | _INLINED)
    else:
        overload(function, jit_options=_OPTIONS | _INLINED, strict=False)(choose)


class Method:
    """`functools.singledispatch` for kernels, on the class of a named tuple."""

    def __init__(self, declaration: Callable[..., Any]) -> None:
        self._forms: dict[type, Callable[..., Any]] = {}

        def choose(first: Any, *_: Any) -> Callable[..., Any]:
            return self._forms[first.instance_class]

        _register(declaration, choose)

    def register(self, kind: type) -> Callable[[Callable[..., Any]], None]:
        return functools.partial(self._forms.__setitem__, kind)
