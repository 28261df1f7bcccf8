"""The picture of a matching of two persistence diagrams."""

from typing import Any

import numpy as np

from .._core.answer import Answer
from .._core.arrays import to_host
from .._core.statement import Statement
from .._proof.bars import bar_lengths
from .figures import axes_in
from .marks import draw
from .shading import shaded_witness


def plot_diagrams(statement: Statement, answer: Answer, distance: float, ax: Any) -> Any:
    ax, _ = axes_in(ax, 2)
    (a, b), a_index, b_index = statement.sets, to_host(answer.i), to_host(answer.j)
    length = bar_lengths(a, b, a_index, b_index, statement.internal_p)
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
    draw(ax, a, b, (first, second, length), shaded_witness(answer))
    name = "bottleneck" if statement.order == np.inf else f"{statement.order}-Wasserstein"
    ax.set(title=f"{name} distance {distance:.6g}", xlabel="birth", ylabel="death")
    ax.set_aspect("equal")
    return ax
