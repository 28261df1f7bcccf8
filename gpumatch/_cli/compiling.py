"""Says why the first run is slow."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


class _Notice(event.Listener):
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say: Callable[[str], None] | None = say

    def on_start(self, _: Any) -> None:
        if self._say:
            self._say("compiling for this machine, which takes some 20 s; the code is then cached")
        self._say = None

    def on_end(self, _: Any) -> None:
        pass


def announce_compilation(say: Callable[[str], None]) -> AbstractContextManager[Any]:
    return event.install_listener("numba:compile", _Notice(say))
