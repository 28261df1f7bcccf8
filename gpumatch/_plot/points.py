"""The picture of a matching or a plan between two point sets."""

from typing import Any

import numpy as np

from .._core.answer import Answer
from .._core.geometry.globe import GREAT_CIRCLE
from .._core.layout import Array
from .._core.statement import LEAST_SUM, LONGEST_PAIR, WHOLE, Statement
from .figures import axes_in
from .marks import cross, draw
from .shading import shaded_points
from .space import draw_close_up, face_flattest_side


def plot_points(
    statement: Statement, answer: Answer, sets: list[Array], pairs: dict[str, Array], ax: Any
) -> Any:
    """`sets` are the points as they are drawn, and `pairs` is the result's table."""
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
    if statement.metric == GREAT_CIRCLE:  # a pair across the date line runs off the map's edge
        second[:, 0] -= 360 * np.round((second[:, 0] - first[:, 0]) / 360)
        ax.set(xlabel="longitude", ylabel="latitude")
    _cross_out_unmatched(ax, statement, [a, b], pairs)
    draw(ax, a, b, (first, second, length), shaded_points(statement, answer))
    title = _title(statement, answer)
    ax.set_title(title + (f"\n(first {shown} of {dimension} axes)" if dimension > shown else ""))
    if shown == 3:
        face_flattest_side(ax, [a, b])
    elif dimension > 1:
        ax.set_aspect("equal", adjustable="datalim")
    if close_up is not None:
        draw_close_up(close_up, [a, b], (first, second, length))
    return ax


def _title(statement: Statement, answer: Answer) -> str:
    whole = statement.amounts == WHOLE
    if statement.objective == LONGEST_PAIR:
        return f"{'bottleneck' if whole else 'W-infinity'} distance {answer.value:.6g}"
    moves = f"{len(answer.i):,} {'pairs' if whole else 'moves'}"
    if statement.objective == LEAST_SUM:
        return f"{moves}, least sum {answer.value:.6g}"
    return f"{moves} within {statement.radius:.6g}"


def _cross_out_unmatched(
    ax: Any, statement: Statement, sets: list[Array], pairs: dict[str, Array]
) -> None:
    (a, b), a_index, b_index = sets, pairs["a_index"], pairs["b_index"]
    if statement.outliers and statement.amounts == WHOLE:
        served = [len(a) <= len(b) or statement.capacity is not None]
        served.append(len(b) <= len(a) and statement.capacity is None)
        left = [np.delete(a, a_index, axis=0), np.delete(b, b_index, axis=0)]
        out = np.concatenate([points for points, due in zip(left, served, strict=True) if due])
        label = f"left out: {len(left[not served[0]]):,}{' of each' * all(served)}"
        if statement.labelled and statement.capacity is None:  # either side may have spares
            out, label = np.concatenate(left), f"unmatched: {sum(map(len, left)):,}"
        cross(ax, out, label)
    if statement.penalised:
        left = [np.delete(a, a_index, axis=0), np.delete(b, b_index, axis=0)]
        label = f"unmatched: {len(left[0]):,} of a, {len(left[1]):,} of b"
        cross(ax, np.concatenate(left), label)
