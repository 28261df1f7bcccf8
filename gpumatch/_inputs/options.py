"""The keywords that say how a problem is solved, and the checks that all keywords share."""

import math
import numbers
import os
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from .._core.geometry.globe import GREAT_CIRCLE
from .._core.geometry.metric import NORMS, OTHER_NAMES
from .._core.statement import Statement
from .._core.threads.cores import available_cores
from .times import duration

METHODS = ("auto", "lahn-raghvendra", "push-relabel", "compact-network")
METRICS = (*NORMS, GREAT_CIRCLE)
REFINEMENTS = (None, "local", "optimal")
BACKENDS = ("auto", "numpy", "cupy")
MEMORY_LIMIT = 2 * 2**30


class Options(NamedTuple):
    method: str  # never "auto"
    backend: str
    workers: int
    progress: bool
    memory_limit: float
    dense: bool  # no engine and no GPU is asked for, so a small input may do without


def checked_options(
    method: Any = "auto",
    backend: Any = "auto",
    workers: Any = None,
    progress: Any = False,
    memory_limit: Any = None,
) -> Options:
    progress = flag("progress", progress)
    backend = meant_backend(choice("backend", backend, BACKENDS))
    return Options(
        # Push-relabel is the quicker on every kind of input in the benchmark.
        "push-relabel" if choice("method", method, METHODS) == "auto" else method,
        backend,
        _workers(workers),
        progress,
        MEMORY_LIMIT
        if memory_limit is None
        else amount("memory_limit", memory_limit, finite=False),
        method == "auto" and backend != "cupy",
    )


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def meant_backend(backend: str) -> str:
    if backend != "auto":
        return backend
    return choice("GPUMATCH_BACKEND", os.environ.get("GPUMATCH_BACKEND") or "auto", BACKENDS)


def choice(name: str, value: Any, allowed: Collection[str | None]) -> Any:
    if not ((value is None or isinstance(value, str)) and value in allowed):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value


def amount(name: str, value: Any, finite: bool = True) -> float:
    if type(value) is float and 0 <= value < math.inf:
        return value + 0.0
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not float(value) >= 0 or (finite and math.isinf(value)):
        raise ValueError(
            f"{name} must be {'finite and ' if finite else ''}at least 0, not {value!r}"
        )
    return float(value) + 0.0  # not -0.0


def checked_metric(value: Any) -> str:
    return OTHER_NAMES.get(name := choice("metric", value, (*METRICS, *OTHER_NAMES)), name)


def checked_radius(value: Any, statement: Statement) -> float:
    if type(value) is not float and (seconds := duration("radius", value)) is not None:
        if statement.unit.timed or not all(statement.sizes):
            return amount("radius", seconds)
        raise TypeError(
            "radius is a duration, but the points are plain numbers, whose unit is unknown; give "
            "it as a number"
        )
    return math.inf if value is None else amount("radius", value, finite=False)


def positive_integer(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer or None, not {value!r}")
    if int(value) < 1:
        raise ValueError(f"{name} must be at least 1, not {value!r}")
    return int(value)


def _workers(value: Any) -> int:
    if value is None or (isinstance(value, numbers.Integral) and value == -1):  # -1 as in SciPy
        return available_cores()
    return positive_integer("workers", value)
