"""Tells when Numba compiles."""

import contextlib
from collections.abc import Callable
from typing import Any

from numba.core import event


def on_compiling(listen: Callable[[], None]) -> contextlib.AbstractContextManager[Any]:
    """While it is entered, call `listen` as each compilation starts."""

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            listen()

        def on_end(self, _: Any) -> None:
            pass

    return event.install_listener("numba:compile", Listener())
