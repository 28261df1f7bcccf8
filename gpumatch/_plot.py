"""Pictures of results. Large ones are thinned evenly, so they stay quick and readable."""

from typing import Any

import numpy as np

from ._core.arrays import to_host
from ._core.geometry.globe import GREAT_CIRCLE
from ._core.layout import Array
from ._proof.diagrams import costs

_POINTS, _PAIRS = 6000, 400  # the most that are drawn, of each kind
_A, _B, _PAIR, _LONGEST, _WITNESS = "#1f6fb4", "#e07b00", "#555555", "#d0021b", "#e6d7f5"


def matplotlib_module(name: str) -> Any:
    import importlib

    try:
        return importlib.import_module(name)
    except ImportError:
        raise ImportError(
            'pictures need Matplotlib: install gpumatch with its extra "plot"'
        ) from None


def new_axes(figure: Any, dimension: int) -> Any:
    if dimension < 3:
        return figure.add_subplot()
    return figure.add_subplot(projection="3d", computed_zorder=False)


def plot_points(
    result: Any, sets: list[Array], pairs: dict[str, Array], title: str, ax: Any
) -> Any:
    (a, b), a_index, b_index, length = sets, pairs["a_index"], pairs["b_index"], pairs["length"]
    dimension = a.shape[1]
    ax = ax or _window(dimension)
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
    if getattr(result, "outliers", 0) and "mass" not in pairs:
        served = [len(a) <= len(b) or result.capacity is not None]
        served.append(len(b) <= len(a) and result.capacity is None)
        left = [np.delete(a, a_index, axis=0), np.delete(b, b_index, axis=0)]
        out = np.concatenate([points for points, due in zip(left, served, strict=True) if due])
        label = f"left out: {len(left[not served[0]]):,}{' of each' * all(served)}"
        if result.labels_a is not None and result.capacity is None:  # either side may have spares
            out, label = np.concatenate(left), f"unmatched: {sum(map(len, left)):,}"
        ax.plot(*_thin(out, _POINTS).T, "kx", markersize=5, label=label, zorder=5)
    if getattr(result, "penalty_a", None) is not None:
        left = [np.delete(a, a_index, axis=0), np.delete(b, b_index, axis=0)]
        label = f"unmatched: {len(left[0]):,} of a, {len(left[1]):,} of b"
        ax.plot(*_thin(np.concatenate(left), _POINTS).T, "kx", markersize=5, label=label, zorder=5)
    _draw(ax, a, b, (first, second, length), getattr(result, "witness", None))
    ax.set_title(title + (f" (first {shown} of {dimension} axes)" if dimension > shown else ""))
    if dimension > 1:
        ax.set_aspect("equal", adjustable="box" if shown == 3 else "datalim")
    return ax


def plot_diagrams(result: Any, a: Array, b: Array, ax: Any) -> Any:
    ax = ax or _window(2)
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
    _draw(ax, a, b, (first, second, length), result.witness)
    name = "bottleneck" if result.order == np.inf else f"{result.order}-Wasserstein"
    ax.set(title=f"{name} distance {result.distance:.6g}", xlabel="birth", ylabel="death")
    ax.set_aspect("equal")
    return ax


def _window(dimension: int) -> Any:
    figure = matplotlib_module("matplotlib.pyplot").figure(figsize=(7, 7), layout="constrained")
    return new_axes(figure, dimension)


def _thin(rows: Array, most: int) -> Array:
    if len(rows) <= most:
        return rows
    return rows[np.random.default_rng(0).choice(len(rows), most, replace=False)]


def _draw(ax: Any, a: Array, b: Array, pairs: tuple[Array, Array, Array], witness: Any) -> None:
    size = float(np.clip(100 / np.sqrt(min(len(a) + len(b), 2 * _POINTS) + 1), 1.8, 6))
    dots = {"linestyle": "", "marker": "o", "markeredgewidth": 0}
    if witness is not None and len(witness.index):
        members = (a if witness.side == "a" else b)[to_host(witness.index)]
        label = f"witness: {len(members):,} of {witness.side}"
        ax.plot(
            *_thin(members, _POINTS).T,
            **dots,
            color=_WITNESS,
            markersize=size + 12,
            label=label,
            zorder=1,
        )
    for name, points, colour in (("a", a, _A), ("b", b, _B)):
        ax.plot(
            *_thin(points, _POINTS).T,
            **dots,
            color=colour,
            markersize=size,
            alpha=0.8,
            label=f"{name}: {len(points):,}",
            zorder=2,
        )
    first, second, length = pairs
    if len(length):
        some = _thin(np.arange(len(length)), _PAIRS)
        gaps = np.full_like(first[some], np.nan)  # one broken line draws faster than many
        path = np.stack((first[some], second[some], gaps), axis=1).reshape(-1, first.shape[1])
        label = "pairs" if len(some) == len(length) else f"{len(some)} of {len(length):,} pairs"
        ax.plot(*path.T, color=_PAIR, linewidth=0.5, alpha=0.7, label=label, zorder=3)
        longest = np.stack((first[length.argmax()], second[length.argmax()]))
        ax.plot(
            *longest.T,
            color=_LONGEST,
            linewidth=2.2,
            marker="o",
            markerfacecolor="none",
            markersize=8,
            label="longest pair",
            zorder=4,
        )
    legend = ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3, frameon=False)
    for handle in legend.legend_handles:
        handle.set_markersize(8)
