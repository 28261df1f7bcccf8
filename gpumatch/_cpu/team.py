"""Threads that share rounds of work inside one kernel, where a round may last microseconds.

Every member runs the same loop:

    while True:
        chunk = claim(team)
        if chunk < 0:
            return
        ...  # do the chunk
        if finish(team):
            post(team, ...)  # plan the next round alone, and give its number of chunks

Nobody waits for a member, only for a chunk, so one that starts late or loses its core between
chunks holds up no other. The first round has one chunk.
"""

import ctypes
import functools
import sys
from collections.abc import Callable

import numpy as np

from .._core.layout import Array
from .._core.threads.run import Run
from .._jit import atomics
from .._jit.compiler import inline

_UNCLAIMED, _UNFINISHED, _YIELD = 0, 8, 16  # Each has a cache line of its own.
_DISMISSED = -1
_PATIENCE = 2000  # After so many looks for work, a member offers its core to other threads.


@functools.cache
def _yield_address() -> int:
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


def together(run: Run, members: int, work: Callable[[Array, int], None]) -> None:
    """Call work(team, member) in that many threads."""
    team = np.zeros(_YIELD + 1, np.int64)
    team[_UNCLAIMED] = team[_UNFINISHED] = 1
    team[_YIELD] = _yield_address() if members > 1 else 0
    run.at_once(lambda member: work(team, member), members)


@inline
def claim(team: Array) -> int:
    """A chunk of the present round, as soon as there is one; or -1 when the work is done."""
    looks = 0
    while True:
        left = atomics.peek(team, _UNCLAIMED)
        if left == _DISMISSED:
            return -1
        if left and atomics.replace(team, _UNCLAIMED, left, left - 1):
            return left - 1
        looks += 1
        if looks > _PATIENCE:
            atomics.call(team[_YIELD])


@inline
def finish(team: Array) -> bool:
    """Mark a chunk as done. Returns whether it was the last of its round."""
    return bool(atomics.fetch_add(team, _UNFINISHED, -1) == 1)


@inline
def post(team: Array, chunks: int) -> None:
    """Open the next round, or with no chunks end the work."""
    team[_UNFINISHED] = chunks
    atomics.exchange(team, _UNCLAIMED, chunks if chunks else _DISMISSED)
