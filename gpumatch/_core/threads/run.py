"""One call's threads, clock, counters and progress report.

Threads last no longer than the call, so there is no pool for a fork to break.
"""

import functools
import threading
import time
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from ..._jit import atomics
from ..._jit.compiler import inline
from ..geometry.scaling import times_power_of_2
from ..layout import Array
from .helpers import Helpers

Item = TypeVar("Item")
Value = TypeVar("Value")

_WORTH_A_THREAD = 20_000  # With fewer points or edges, a thread costs more than it saves.
_SHARES = 4  # Each thread gets so many shares, so that uneven ones even out.
_LARGEST_SHARE = 250_000  # An interrupt is seen only between shares, so none is larger.


class Abandoned(BaseException):
    """Ends the work of a call that was interrupted."""


def new_halt() -> Array:
    """A flag that any thread may set to 1, to stop the work that watches it."""
    return np.zeros(1, np.int64)


NEVER_HALTED = new_halt()  # This serves a call that is too short to be stopped.


@inline
def halted(halt: Array) -> bool:
    """A kernel that can run long asks this as it goes, and then returns whatever it has."""
    return bool(atomics.peek(halt, 0) != 0)


class Run:
    def __init__(
        self, workers: int = 1, show: Callable[..., None] | None = None, halt: Array | None = None
    ) -> None:
        self.workers = workers
        self.counts: Counter[str] = Counter()
        self.methods: Counter[str] = Counter()  # Each solver of least sums took so many points.
        self.seconds: dict[str, float] = {}
        self._show = show
        self.halt = new_halt() if halt is None else halt
        self._timed = 0.0
        # This holds the workers that are left to a thread of a map.
        self._share = threading.local()
        self._helpers = Helpers()
        self.close = weakref.finalize(self, self._helpers.dismiss)

    def check(self) -> None:
        """Raise if the call was interrupted, since a halted kernel's output must not be used."""
        if self.halt[0]:
            raise Abandoned

    def report(self, **state: float) -> None:
        """Pass on news for the progress bar. Long loops call this, and so can be stopped."""
        self.check()
        if self._show:
            self._show(**state)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Charge the time spent inside to a stage, less that of the stages nested in it."""
        self.report()
        began, timed = time.perf_counter(), self._timed
        yield
        self.check()
        self.charge(name, began + (self._timed - timed))

    def charge(self, name: str, began: float) -> None:
        """Charge to a stage the time since `began`."""
        spent = time.perf_counter() - began
        self.seconds[name] = self.seconds.get(name, 0.0) + spent
        self._timed += spent

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Hide the probes and bounds of a search that is not on the caller's own problem."""
        show, probes = self._show, self.counts["probes"]
        if show:
            self._show = lambda **_: show()  # Only the clock moves.
        yield
        self._show, self.counts["probes"] = show, probes

    @contextmanager
    def in_unit(self, exponent: int) -> Iterator[None]:
        """Scale the bounds that are reported inside, which are 2^-exponent of the caller's."""
        show = self._show

        def rescaled(**state: float) -> None:
            for name in state.keys() & {"lower", "upper"}:
                state[name] = times_power_of_2(state[name], exponent)
            if show:
                show(**state)

        self._show = show and rescaled
        yield
        self._show = show

    def threads(self, size: int) -> int:
        """How many threads a job of this size deserves."""
        return max(1, min(self._workers_here(), size // _WORTH_A_THREAD))

    def shares(self, count: int, size: int) -> list[tuple[int, int]]:
        """Cut range(count) into a few ranges for each thread that a job of this size deserves."""
        threads = self.threads(size)
        parts = max(_SHARES * threads if threads > 1 else 1, size // _LARGEST_SHARE)
        parts = max(1, min(count, parts))
        return [(count * k // parts, count * (k + 1) // parts) for k in range(parts)]

    def spread(self, work: Callable[[int, int], Value], count: int, size: int) -> list[Value]:
        """work(first, stop) on each of the shares."""
        return self.map(lambda share: work(*share), self.shares(count, size), size)

    def map(self, work: Callable[[Item], Value], items: Iterable[Item], size: int) -> list[Value]:
        """`work` on each item, in threads where `size`, the whole job's, makes that pay."""
        items = list(items)
        threads = min(self.threads(size), len(items))
        results: list[Any] = [None] * len(items)
        if threads <= 1:
            for position, item in enumerate(items):
                results[position] = work(item)
                self.check()
            return results
        pending = list(enumerate(items))[::-1]

        def drain(_: int) -> None:
            try:
                while pending:
                    try:
                        position, item = pending.pop()
                    except IndexError:
                        return
                    self.report()
                    results[position] = work(item)
            finally:
                pending.clear()

        self.at_once(drain, threads)
        return results

    def at_once(self, work: Callable[[int], None], threads: int) -> None:
        """work(k) for each k in a thread of its own. They divide this thread's workers."""
        workers = self._workers_here()

        def member(k: int) -> None:
            self._share.workers = max(1, workers // threads)
            work(k)

        helpers = [self._helpers.start(functools.partial(member, k)) for k in range(1, threads)]
        try:
            member(0)
        finally:
            self._share.workers = workers
        for helper in helpers:
            helper.result()
        self.check()

    def interruptibly(self, work: Callable[[], Value], size: int) -> Value:
        """Do the work so that Ctrl-C returns at once, even in the middle of a compiled loop.

        The work goes on in the background until it next looks at `halt`.
        """
        if size < _WORTH_A_THREAD or threading.current_thread() is not threading.main_thread():
            return work()
        try:
            return self._helpers.start(work).result()
        except BaseException:
            self.halt[0] = 1
            raise

    def _workers_here(self) -> int:
        return getattr(self._share, "workers", self.workers)
