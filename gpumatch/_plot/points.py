"""The picture of a matching or a plan between two point sets."""

from typing import Any

import numpy as np

from .._core.answer import Answer
from .._core.arrays import to_host
from .._core.geometry.globe import GREAT_CIRCLE
from .._core.layout import Array
from .._core.statement import LEAST_SUM, LONGEST_PAIR, WHOLE, Statement
from .figures import axes_in
from .marks import draw, mark
from .shading import shaded_points
from .space import draw_close_up, face_flattest_side


def plot_points(
    statement: Statement,
    answer: Answer,
    sets: list[Array],
    pairs: dict[str, Array],
    left: list[Array] | None,
    ax: Any,
) -> Any:
    """`sets` are the points as drawn, `pairs` is the table, and `left` is the mass that stays."""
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
    _mark_what_stays(ax, statement, [a, b], answer, left)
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


def _mark_what_stays(
    ax: Any, statement: Statement, sets: list[Array], answer: Answer, left: list[Array] | None
) -> None:
    """Cross out the points that were due but are in no pair, and mark those that move in part."""
    whole, (n, m) = statement.amounts == WHOLE, map(len, sets)
    unused = [np.bincount(to_host(answer.ends[k]), None, len(sets[k])) == 0 for k in (0, 1)]
    if whole and statement.outliers and not (statement.labelled and statement.capacity is None):
        unused[0] &= n <= m or statement.capacity is not None  # Points to spare are no outliers.
        unused[1] &= m <= n and statement.capacity is None
    elif not whole and statement.outliers and not left:
        given = zip((statement.mass_a, statement.mass_b), answer.ends, (n, m), strict=True)
        masses = [(1 / size if x is None else to_host(x), ends, size) for x, ends, size in given]
        kept = 1 - statement.shortfall - 1e-9
        left = [kept * x - np.bincount(ends, answer.amount, size) for x, ends, size in masses]
    elif not (left or statement.outliers or statement.penalised):
        return
    stays = [side > 0 for side in left] if left else unused
    mark(ax, "x", "left out", sets, [stays[k] & unused[k] for k in (0, 1)])
    mark(ax, "D", "keeps part of its mass", sets, [stays[k] & ~unused[k] for k in (0, 1)])
