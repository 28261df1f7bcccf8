"""Warnings that point at the caller's own line, however deep in the library they arise."""

import contextlib
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any


def warn(message: str, kind: type[Warning] = UserWarning) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("gpumatch."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


class _ThisThread(threading.local):
    """Stands in a filter for a pattern, which matches only in the thread that says so."""

    # Not a Python function, so no other thread can change the filters while it runs.
    match: Any = ().__contains__


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Ignore the warnings of another library, in this thread alone.

    `warnings.catch_warnings` swaps the filters of the whole process, and when two threads
    overlap in it, one can put the other's back for good.
    """
    pattern, filters = _ThisThread(), vars(warnings)["filters"]
    pattern.match, entry = lambda _: True, ("ignore", pattern, Warning, None, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        del pattern.match  # in case the filters have been copied meanwhile
        with contextlib.suppress(ValueError):
            filters.remove(entry)
