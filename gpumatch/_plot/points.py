"""The picture of a matching or a plan between two point sets."""

from typing import Any

import numpy as np

from .._core.geometry.globe import GREAT_CIRCLE
from .._core.layout import Array
from .figures import axes_in
from .marks import cross, draw
from .shading import Shaded
from .space import draw_close_up, face_flattest_side


def plot_points(
    result: Any,
    sets: list[Array],
    pairs: dict[str, Array],
    shaded: Shaded | None,
    title: str,
    ax: Any,
) -> Any:
    (a, b), a_index, b_index, length = sets, pairs["a_index"], pairs["b_index"], pairs["length"]
    dimension = a.shape[1]
    ax, close_up = axes_in(ax, dimension)
    if dimension == 1:  # one row for each set
        a, b = np.c_[a, np.zeros(len(a))], np.c_[b, np.ones(len(b))]
        ax.set_yticks([0, 1], ["a", "b"])
    shown = 3 if ax.name == "3d" else 2
    a, b = (
        np.pad(points[:, :shown], ((0, 0), (0, max(0, shown - points.shape[1]))))
        for points in (a, b)
    )
    first, second = a[a_index], b[b_index]
    if result.metric == GREAT_CIRCLE:  # a pair across the date line runs off the map's edge
        second[:, 0] -= 360 * np.round((second[:, 0] - first[:, 0]) / 360)
        ax.set(xlabel="longitude", ylabel="latitude")
    _cross_out_unmatched(ax, result, [a, b], pairs)
    draw(ax, a, b, (first, second, length), shaded)
    ax.set_title(title + (f"\n(first {shown} of {dimension} axes)" if dimension > shown else ""))
    if shown == 3:
        face_flattest_side(ax, [a, b])
    elif dimension > 1:
        ax.set_aspect("equal", adjustable="datalim")
    if close_up is not None:
        draw_close_up(close_up, [a, b], (first, second, length))
    return ax


def _cross_out_unmatched(ax: Any, result: Any, sets: list[Array], pairs: dict[str, Array]) -> None:
    (a, b), a_index, b_index = sets, pairs["a_index"], pairs["b_index"]
    if getattr(result, "outliers", 0) and "mass" not in pairs:
        served = [len(a) <= len(b) or result.capacity is not None]
        served.append(len(b) <= len(a) and result.capacity is None)
        left = [np.delete(a, a_index, axis=0), np.delete(b, b_index, axis=0)]
        out = np.concatenate([points for points, due in zip(left, served, strict=True) if due])
        label = f"left out: {len(left[not served[0]]):,}{' of each' * all(served)}"
        if result.labels_a is not None and result.capacity is None:  # either side may have spares
            out, label = np.concatenate(left), f"unmatched: {sum(map(len, left)):,}"
        cross(ax, out, label)
    if getattr(result, "penalty_a", None) is not None:
        left = [np.delete(a, a_index, axis=0), np.delete(b, b_index, axis=0)]
        label = f"unmatched: {len(left[0]):,} of a, {len(left[1]):,} of b"
        cross(ax, np.concatenate(left), label)
