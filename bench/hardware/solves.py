"""The inputs that the stages share, and the description of the machine."""

import functools
import sys
from typing import NamedTuple

from gpumatch._core.threads.cores import available_cores
from gpumatch._gpu import runtime

from .. import workloads
from ..harness import hardware

PUSH_RELABEL, LAHN_RAGHVENDRA, COMPACT_NETWORK = METHODS = (
    "push-relabel",
    "lahn-raghvendra",
    "compact-network",
)
LEAST_SUM = "least sum"  # This stands in a case for a method.
EMULATED = "The GPU is emulated, so these times say nothing about any card."


class Case(NamedTuple):
    workload: str  # one of workloads.SYNTHETIC, "cells20" or "gaussian64"
    size: int  # points a side
    method: str = PUSH_RELABEL

    def __str__(self) -> str:
        return f"{self.workload}, {self.size:,} points, {self.method}"

    def points(self) -> workloads.Pair:
        return _points(self.workload, self.size)


@functools.lru_cache(maxsize=1)
def _points(workload: str, size: int) -> workloads.Pair:
    if workload == "gaussian64":
        return workloads.vectors("gaussian", size, 64)
    if workload == "cells20":
        return workloads.many_axes(workload, size)
    return workloads.synthetic(workload, size)


def machine() -> dict:
    """Describes the CPU and the GPU. It raises if there is no GPU that can be used."""
    runtime.require()
    emulated = "cupy_on_cpu" in sys.modules
    found = {"cpu": hardware(), "gpu": runtime.describe(), "cores": available_cores()}
    notes = found["cpu"], found["gpu"], runtime.cublas_obstacle(), emulated and EMULATED
    return found | {"emulated": emulated, "summary": "\n".join(filter(None, notes))}
