"""A pool of fresh Python processes that is safe to start from inside a library.

The standard pool either forks, which is unsafe beside threads, or imports the caller's main
script again, which needs a guard that the caller has no reason to have written.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

_START = (
    "import pickle, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"sys.path[:] = pickle.load(sys.stdin.buffer); from {__name__} import serve; serve()"
)


class ProcessPool(ThreadPoolExecutor):
    """Each thread passes its tasks to a process of its own."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._own = threading.local()
        self._children: list[subprocess.Popen[bytes]] = []
        self._starting = threading.Lock()
        self._closed = False

    @staticmethod
    def can_start() -> bool:
        name = os.path.basename(sys.executable or "").lower()
        return name.startswith("python") and not getattr(sys, "frozen", False)

    def submit(
        self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any
    ) -> Future[Any]:
        return super().submit(self._relay, (function, arguments, keywords))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        super().shutdown(wait, cancel_futures=cancel_futures)
        with self._starting:
            self._closed = True
        for child in self._children:
            child.kill()
        super().shutdown()
        for child in self._children:
            child.communicate()

    def _relay(self, task: Any) -> Any:
        if not hasattr(self._own, "child"):
            self._own.child = self._start()
            pickle.dump(sys.path, self._own.child.stdin)
        child = self._own.child
        try:
            pickle.dump(task, child.stdin)
            child.stdin.flush()
            failed, value = pickle.load(child.stdout)
        except (EOFError, OSError):
            raise RuntimeError(f"a worker process ended with status {child.wait()}") from None
        if failed:
            raise value
        return value

    def _start(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._closed:
                raise RuntimeError("the pool was shut down")
            command = [sys.executable, "-P", "-c", _START]
            self._children.append(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            )
            return self._children[-1]


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed can garble a reply
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        function, arguments, keywords = pickle.load(sys.stdin.buffer)
        try:
            reply = False, function(*arguments, **keywords)
        except Exception as error:
            reply = True, error
        pickle.dump(reply, replies)
        replies.flush()
