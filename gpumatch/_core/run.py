"""One call's threads, clock, counters and progress report.

Threads last no longer than the call, so there is no pool for a fork to break.
"""

import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORTH_A_THREAD = 20_000  # points or edges; below this, starting one costs more than it saves


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Abandoned(BaseException):
    """Ends the work of a call that was interrupted."""


class Run:
    def __init__(self, workers: int = 1, show: Callable[..., None] | None = None) -> None:
        self.workers = workers
        self.counts: Counter[str] = Counter()
        self.seconds: dict[str, float] = {}
        self.synchronise: Callable[[], None] = lambda: None
        self._show = show
        self._abandoned = False
        self._timed = 0.0

    def report(self, **state: float) -> None:
        """Pass on news for the progress bar. Long loops call this, and so can be stopped."""
        if self._abandoned:
            raise Abandoned
        if self._show:
            self._show(**state)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Charge the time spent inside to a stage, less that of the stages nested in it."""
        self.report()
        began, timed = time.perf_counter(), self._timed
        yield
        self.synchronise()
        spent = time.perf_counter() - began
        self.seconds[name] = self.seconds.get(name, 0.0) + spent - (self._timed - timed)
        self._timed = timed + spent

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For a search whose probes and bounds are not those of the caller's problem."""
        show, probes = self._show, self.counts["probes"]
        if show:
            self._show = lambda **_: show()  # only the clock moves
        yield
        self._show, self.counts["probes"] = show, probes

    def shares(self, count: int, size: int) -> list[tuple[int, int]]:
        """Cut range(count) into a range for each thread that a job of this size deserves."""
        parts = self._threads(count, size)
        return [(count * k // parts, count * (k + 1) // parts) for k in range(parts)]

    def map(self, work: Callable[[Item], Result], items: Iterable[Item], size: int) -> list[Result]:
        """`work` on each item, in threads where `size`, the whole job's, makes that pay."""
        items = list(items)
        threads = self._threads(len(items), size)
        if threads == 1:
            return [work(item) for item in items]
        results: list[Any] = [None] * len(items)
        pending = list(enumerate(items))[::-1]

        def drain() -> None:
            while True:
                try:
                    position, item = pending.pop()
                except IndexError:
                    return
                self.report()
                results[position] = work(item)

        helpers = [_Task(drain) for _ in range(threads - 1)]
        try:
            drain()
        finally:
            pending.clear()
        for helper in helpers:
            helper.result()
        return results

    def interruptibly(self, work: Callable[[], Result], size: int) -> Result:
        """Do the work so that Ctrl-C returns at once, even in the middle of a compiled loop.

        The work goes on in the background until its next `report`.
        """
        if size < _WORTH_A_THREAD or threading.current_thread() is not threading.main_thread():
            return work()
        try:
            return _Task(work).result()
        except BaseException:
            self.abandon()
            raise

    def abandon(self) -> None:
        self._abandoned = True

    def _threads(self, count: int, size: int) -> int:
        return max(1, min(self.workers, count, size // _WORTH_A_THREAD))


class _Task(threading.Thread):
    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(name="gpumatch", daemon=True)
        self._work = work
        self._value: Any = None
        self._error: BaseException | None = None
        self._finished = threading.Event()
        self.start()

    def run(self) -> None:
        try:
            self._value = self._work()
        except BaseException as error:
            self._error = error
        self._finished.set()

    def result(self) -> Any:
        while not self._finished.wait(0.1):  # Windows delivers no Ctrl-C to an endless wait
            pass
        if self._error:
            raise self._error
        return self._value
