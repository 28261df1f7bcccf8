"""Says why the first run is slow, and keeps its compiling out of the time of solving."""

import contextlib
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

from numba.core.event import install_timer

from .._jit.events import on_compiling


def announce_compilation(say: Callable[[str], None]) -> contextlib.AbstractContextManager[Any]:
    unsaid = ["compiling for this machine, which can take some seconds; the code is then cached"]
    return on_compiling(lambda: say(unsaid.pop()) if unsaid else None)


@contextlib.contextmanager
def compile_clock() -> Iterator[SimpleNamespace]:
    """Its `seconds` are set at the end, to the time that Numba spent on compiling."""
    clock = SimpleNamespace(seconds=0.0)
    with install_timer("numba:compile", lambda seconds: setattr(clock, "seconds", seconds)):
        yield clock
