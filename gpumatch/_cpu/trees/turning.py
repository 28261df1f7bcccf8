"""Puts points in a frame."""

import math

import numpy as np

from ..._core.geometry.frame import Frame
from ..._core.layout import Array
from ..._jit import lanes
from ..._jit.compiler import kernel
from ..._jit.lanes import WIDTH


def turn(points: Array, frame: Frame) -> tuple[Array, float]:
    dimension, count = frame.axes.shape
    rows, turned = np.zeros((dimension, WIDTH)), np.empty((len(points), count + frame.residual))
    rows[:, :count], scratch = frame.axes, (np.empty(dimension), np.empty(WIDTH))
    extent = _turn(points, frame._replace(axes=frame.axes.T.copy()), rows, turned, *scratch)
    return turned, extent


@kernel
def _turn(
    points: Array, frame: Frame, rows: Array, turned: Array, offset: Array, along: Array
) -> float:
    """Here the frame's axes are its rows, and `rows` has them as columns, padded to a vector."""
    extent, count = 0.0, len(frame.axes)
    for point in range(len(points)):
        total = lanes.repeat(0.0)
        for old in range(len(offset)):
            x = points[point, old] - frame.origin[old]
            offset[old] = x = lanes.maximum(lanes.minimum(x, frame.reach), -frame.reach)
            total = total + lanes.load(rows, old) * x
            extent = lanes.maximum(extent, abs(x))
        lanes.store(along, 0, total)
        for new in range(count):
            turned[point, new] = along[new]
        if frame.residual:
            for new in range(count):
                for old in range(len(offset)):
                    offset[old] -= along[new] * frame.axes[new, old]
            square = 0.0
            for old in range(len(offset)):
                square += offset[old] * offset[old]
            turned[point, count] = math.sqrt(square)
    return extent
