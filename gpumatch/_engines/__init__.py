"""The matching engines. They reach the hardware only through a `Backend`."""

import functools
from collections.abc import Callable

from .._core.problem import Engine
from .lahn_raghvendra.compact import CompactNetwork
from .lahn_raghvendra.points import LahnRaghvendra
from .push_relabel import PushRelabel


def engine_for(
    method: str, memory_limit: float, solver_eps: Callable[[float], float] | None
) -> Engine:
    """The engine of a method. `CompactNetwork` uses `solver_eps` to name an eps that fits."""
    if method == "push-relabel":
        return PushRelabel
    if method == "compact-network":
        return functools.partial(CompactNetwork, memory_limit=memory_limit, solver_eps=solver_eps)
    return functools.partial(LahnRaghvendra, memory_limit=memory_limit)
