"""Lets Ctrl-C stop a check."""

import contextlib
from collections.abc import Callable
from contextvars import ContextVar

from .._core.threads.cores import available_cores
from .._core.threads.run import Run

_RUN: ContextVar[Run] = ContextVar("run")


def watched(check: Callable[[], None], work: int) -> None:
    """Run a check. If it is large enough to take a while, Ctrl-C returns at once and stops it."""

    def within_run() -> None:
        token = _RUN.set(run)
        try:
            check()
        finally:
            _RUN.reset(token)

    with contextlib.closing(Run(available_cores())) as run:
        run.interruptibly(within_run, work)


def current_run() -> Run:
    """The threads of the check that is being made. A long loop must watch its `halt`."""
    return _RUN.get(None) or Run(available_cores())
