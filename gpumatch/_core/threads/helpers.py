"""The threads of one call. They are kept between jobs, since starting one outlasts many a job."""

import queue
import threading
from collections.abc import Callable
from typing import Any


class Job:
    def __init__(self, work: Callable[[], Any]) -> None:
        self._work: Any = work
        self._value: Any = None
        self._error: BaseException | None = None
        self.unfinished = threading.Lock()
        self.unfinished.acquire()

    def run(self) -> None:
        work, self._work = self._work, None  # an idle thread must not keep its arrays
        try:
            self._value = work()
        except BaseException as error:
            self._error = error

    def result(self) -> Any:
        while not self.unfinished.acquire(timeout=0.1):  # Windows has no Ctrl-C in an endless wait
            pass
        value, error, self._value, self._error = self._value, self._error, None, None
        if error:
            raise error
        return value


class Helpers:
    def __init__(self) -> None:
        self._jobs = queue.SimpleQueue[Job | None]()
        self._lock, self._idle = threading.RLock(), 0
        self._dismissed = False

    def start(self, work: Callable[[], Any]) -> Job:
        job = Job(work)
        with self._lock:
            if self._idle and not self._dismissed:
                self._idle -= 1
                self._jobs.put(job)
                return job
        threading.Thread(target=self._serve, args=[job], name="gpumatch", daemon=True).start()
        return job

    def dismiss(self) -> None:
        """Tell each thread to end when it is next idle."""
        with self._lock:
            self._dismissed = True
            self._jobs.put(None)

    def _serve(self, job: Job | None) -> None:
        while job:
            job.run()
            with self._lock:
                self._idle += 1
            job.unfinished.release()
            job = self._jobs.get()
        self._jobs.put(None)
