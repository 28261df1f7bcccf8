"""Says why the first run is slow, and keeps its compiling out of the time of solving."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any

from .._jit.events import on_compiling


def announce_compilation(say: Callable[[str], None]) -> contextlib.AbstractContextManager[Any]:
    unsaid = ["compiling for this machine, which can take some seconds; the code is then cached"]
    return on_compiling(lambda _: say(unsaid.pop()) if unsaid else None)


class _Clock:
    def __init__(self) -> None:
        self.seconds, self._depth = 0.0, 0

    def __call__(self, starting: bool) -> None:
        """Note that a compilation starts or ends. They nest, but take turns among threads."""
        self._depth += starting
        if self._depth == 1:
            self.seconds += -time.perf_counter() if starting else time.perf_counter()
        self._depth -= not starting


@contextlib.contextmanager
def compile_clock() -> Iterator[_Clock]:
    with on_compiling(clock := _Clock()):
        yield clock
