"""The matching engines. They reach the hardware only through a `Backend`."""

from .._core.problem import Engine
from . import push_relabel
from .lahn_raghvendra.points import LahnRaghvendra


def engine_for(method: str, memory_limit: float, has_eps: bool = True) -> Engine:
    if method == "push-relabel":
        return push_relabel.push_relabel
    return LahnRaghvendra(memory_limit) if has_eps else LahnRaghvendra(memory_limit, larger_eps=())
