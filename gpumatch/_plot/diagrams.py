"""The picture of a matching of two persistence diagrams."""

from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._proof.diagrams import costs
from .figures import axes_in
from .marks import draw
from .shading import shaded_witness


def plot_diagrams(result: Any, a: Array, b: Array, ax: Any) -> Any:
    ax, _ = axes_in(ax, 2)
    a_index, b_index = to_host(result.a_index), to_host(result.b_index)
    length = costs(a, b, a_index, b_index, result.internal_p)
    ends = np.concatenate((a, b)).ravel()
    finite = ends[np.isfinite(ends)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
    margin = (high - low) / 10 or 1.0
    low, high = low - margin, high + margin
    for edge, sign in ((low, -1), (high, 1)):  # infinite ends are drawn on dashed lines
        for axis, rule in enumerate((ax.axvline, ax.axhline)):
            if (ends[axis::2] == sign * np.inf).any():
                rule(
                    edge,
                    color="#999999",
                    linestyle="--",
                    linewidth=0.8,
                    label=f"{('birth', 'death')[axis]} = {sign * np.inf}",
                )
    ax.plot([low, high], [low, high], color="black", linewidth=0.8)
    a, b = np.clip(a, low, high), np.clip(b, low, high)
    first, second = np.vstack((a, [0, 0]))[a_index], np.vstack((b, [0, 0]))[b_index]
    first[a_index < 0] = second[a_index < 0].mean(axis=1, keepdims=True)
    second[b_index < 0] = first[b_index < 0].mean(axis=1, keepdims=True)
    draw(ax, a, b, (first, second, length), shaded_witness(result))
    name = "bottleneck" if result.order == np.inf else f"{result.order}-Wasserstein"
    ax.set(title=f"{name} distance {result.distance:.6g}", xlabel="birth", ylabel="death")
    ax.set_aspect("equal")
    return ax
