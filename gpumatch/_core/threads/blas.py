"""Keeps BLAS to the calling thread, and keeps forks out of it.

BLAS's own threads ignore `workers`, and OpenBLAS hangs if a fork shuts them down during a product.
Their number mostly belongs to the whole process, so it is 1 while any of our threads is in BLAS.
"""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np


@functools.cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


Limits = list[tuple[Any, int]]  # libraries, each with its number of threads


def _set(limits: Limits) -> None:
    for library, threads in limits:
        library.set_num_threads(threads)
        if hasattr(library, "clear_controlling_thread"):  # or no other thread could put it back
            library.clear_controlling_thread()


def _is_shared(library: Any) -> bool:
    """Whether a library has one limit for the process. Under OpenMP, each thread has its own."""
    return getattr(library, "threading_layer", None) == "pthreads"


class _Gate:
    def __init__(self) -> None:
        self._entry = threading.Lock()  # a fork holds it, so that the threads inside drain away
        self._changed = threading.Condition()
        self._inside = 0
        self._shared: Limits = []  # which the last thread to leave puts back

    def enter(self) -> Limits:
        """Returns the limits that this thread must put back itself."""
        with self._entry, self._changed:
            limits = [(x, threads) for x in _libraries() if (threads := x.get_num_threads()) != 1]
            _set([(library, 1) for library, _ in limits])
            self._shared += [x for x in limits if _is_shared(x[0]) and x[0].get_num_threads() == 1]
            self._inside += 1
        return [limit for limit in limits if not _is_shared(limit[0])]

    def leave(self, own: Limits) -> None:
        with self._changed:
            _set(own)
            self._inside -= 1
            if not self._inside:
                _set(self._shared)
                self._shared = []
                self._changed.notify_all()

    def close(self) -> None:
        self._entry.acquire()
        with self._changed:
            self._changed.wait_for(lambda: not self._inside)

    def open(self) -> None:
        self._entry.release()


_GATE = _Gate()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_GATE.close, after_in_parent=_GATE.open, after_in_child=_GATE.open)


@contextlib.contextmanager
def serial() -> Iterator[None]:
    """Surrounds each use of BLAS or LAPACK. A fork waits for it, so it must not nest or compile.

    Floating-point flags are ignored, since products raise false ones on Apple's M4.
    """
    own = _GATE.enter()
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _GATE.leave(own)


def product(left: Any, right: Any, out: Any = None) -> Any:
    with serial():
        return np.matmul(left, right, out=out)
