"""The matching engines. They reach the hardware only through a `Backend`."""

import functools

from .._core.problem import Engine
from .lahn_raghvendra.points import LahnRaghvendra
from .push_relabel import PushRelabel


def engine_for(method: str, memory_limit: float) -> Engine:
    if method == "push-relabel":
        return PushRelabel
    return functools.partial(LahnRaghvendra, memory_limit=memory_limit)
