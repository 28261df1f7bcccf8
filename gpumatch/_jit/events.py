"""Tells when Numba compiles."""

import contextlib
from collections.abc import Callable
from typing import Any


def on_compiling(listen: Callable[[bool], None]) -> contextlib.AbstractContextManager[Any]:
    """While it is entered, call listen(True) as each compilation starts, and False as it ends."""
    try:
        from numba.core import event
    except ImportError:
        return contextlib.nullcontext()

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            listen(True)

        def on_end(self, _: Any) -> None:
            listen(False)

    return event.install_listener("numba:compile", Listener())
