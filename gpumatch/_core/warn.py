"""Warnings that point at the caller's own line, however deep in the library they arise."""

import sys
import warnings


def warn(message: str, kind: type[Warning] = UserWarning) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("gpumatch."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)
