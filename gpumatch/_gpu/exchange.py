"""The exchanges of a sweep on the device."""

import cupy
import numpy as np

from .._core.layout import Sweep
from .._core.threads.run import Run
from .._jit.lanes import WIDTH
from .launch import launch_teams


def exchange(sweep: Sweep, run: Run) -> int:
    dimension, moved = sweep.a.shape[1], cupy.zeros(1, np.int32)
    work = WIDTH * (dimension + WIDTH)  # The kernel charges this for each group.
    launch_teams(
        "exchange.exchange", sweep.groups, work, run, sweep, dimension, sweep.groups, moved
    )
    return int(moved.get()[0])
