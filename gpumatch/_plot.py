"""Pictures of results. Large ones are thinned evenly, so they stay quick and readable."""

from typing import Any

import numpy as np

from ._core.arrays import to_host
from ._core.geometry.globe import GREAT_CIRCLE
from ._core.geometry.metric import EXPONENTS
from ._core.layout import Array
from ._proof.diagrams import costs

_POINTS, _PAIRS, _CROSSES = 6000, 400, 150  # the most that are drawn, of each kind
_A, _B, _FAINT, _LONGEST, _WITNESS = "#1f6fb4", "#e07b00", "#b8b8b8", "#d0021b", "#f3dcec"
_MOST_AXES = 8  # in which the points beyond a witness's reach are found quickly

Shaded = tuple[str, Array, str]  # a side, the rows of some of its points, and their legend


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


def shaded_points(result: Any, sets: list[Array], reach: float) -> Shaded | None:
    """Where the distance is decided: the witness, or the points that it cannot reach, if fewer.

    A witness of most of a set shows nothing. What it lacks is then the other set's points that are
    no nearer than `reach` to any of it.
    """
    from scipy.spatial import KDTree

    if not (own := _witness(result)):
        return None
    side, members = own[0] == "b", own[1]
    share = len(members) / len(sets[side])
    if share > 0.5 and sets[0].shape[1] <= _MOST_AXES and getattr(result, "labels_a", None) is None:
        norm = EXPONENTS.get(result.metric, 2)  # the globe's sets are unit vectors
        tree, others = KDTree(sets[side][members]), sets[not side]
        nearest = tree.query(others, p=norm, distance_upper_bound=reach * (1 - 1e-12))[0]
        if 0 < len(far := np.flatnonzero(nearest == np.inf)) < share * len(others):
            return "ba"[side], far, f"beyond the witness: {len(far):,} of {'ba'[side]}"
    return own if share < 1 or len(members) == 1 else None


def _witness(result: Any) -> Shaded | None:
    if (witness := getattr(result, "witness", None)) is None or not len(witness.index):
        return None
    label = f"witness: {len(witness.index):,} of {witness.side}"
    return witness.side, to_host(witness.index), label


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
        _cross(ax, out, label)
    if getattr(result, "penalty_a", None) is not None:
        left = [np.delete(a, a_index, axis=0), np.delete(b, b_index, axis=0)]
        label = f"unmatched: {len(left[0]):,} of a, {len(left[1]):,} of b"
        _cross(ax, np.concatenate(left), label)
    _draw(ax, a, b, (first, second, length), shaded)
    ax.set_title(title + (f" (first {shown} of {dimension} axes)" if dimension > shown else ""))
    if dimension > 1:
        ax.set_aspect("equal", adjustable="box" if shown == 3 else "datalim")
    if shown == 3:  # a flat scan leaves its short axes room for few labels
        spans = np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1)
        for axis, span in zip((ax.xaxis, ax.yaxis, ax.zaxis), spans, strict=True):
            axis.get_major_locator().set_params(nbins=max(1, round(6 * span / spans.max())))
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
    _draw(ax, a, b, (first, second, length), _witness(result))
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


def _cross(ax: Any, points: Array, label: str) -> None:
    label += f" ({_CROSSES} shown)" * (len(points) > _CROSSES)
    size = 8 if len(points) < 50 else 3
    ax.plot(*_thin(points, _CROSSES).T, "kx", markersize=size, mew=0.8, label=label, zorder=5)


def _draw(
    ax: Any, a: Array, b: Array, pairs: tuple[Array, Array, Array], shaded: Shaded | None
) -> None:
    size = float(np.clip(100 / np.sqrt(min(len(a) + len(b), 2 * _POINTS) + 1), 1.8, 6))
    dots = {"linestyle": "", "marker": "o", "markeredgewidth": 0}
    if shaded:
        members = _thin((a if shaded[0] == "a" else b)[shaded[1]], _POINTS)
        ax.plot(*members.T, **dots, color=_WITNESS, markersize=size + 12, label=shaded[2], zorder=1)
    # Where the pairs are too many to draw, the points of a show their lengths instead.
    crowded = len(pairs[2]) > _PAIRS
    for name, points, colour in [("b", b, _FAINT)] if crowded else [("a", a, _A), ("b", b, _B)]:
        label, some = f"{name}: {len(points):,}", _thin(points, _POINTS)
        ax.plot(*some.T, **dots, color=colour, markersize=size, label=label, zorder=2)
    if len(pairs[2]):
        _draw_pairs(ax, *pairs, f"a: {len(a):,}, by length" if crowded else None, size)
    legend = ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=2, frameon=False)
    for handle in legend.legend_handles:
        if hasattr(handle, "set_markersize"):
            handle.set_markersize(8)
        else:
            handle.set_sizes([50])


def _draw_pairs(
    ax: Any, first: Array, second: Array, length: Array, dots: str | None, size: float
) -> None:
    """The pairs, coloured by length; with a legend for `dots`, a sample and their first ends."""
    top = length.max(initial=0.0, where=np.isfinite(length)) or 1.0
    scale = matplotlib_module("matplotlib.colors").Normalize(0, top)
    colours, some = {"cmap": "viridis", "norm": scale}, _thin(np.arange(len(length)), _POINTS)
    some = some[length[some].argsort()]  # the longest on top
    if dots:
        shades = np.minimum(length[some], top)
        ax.scatter(*first[some].T, s=size**2, c=shades, lw=0, label=dots, zorder=3, **colours)
    some = np.sort(_thin(np.arange(len(length)), _PAIRS))
    solid = ax.name == "3d"
    module = matplotlib_module("mpl_toolkits.mplot3d.art3d" if solid else "matplotlib.collections")
    lines = (module.Line3DCollection if solid else module.LineCollection)(
        np.stack((first[some], second[some]), axis=1), linewidth=0.8, zorder=3, **colours
    )
    lines.set_array(np.minimum(length[some], top))
    ax.add_collection(lines)
    label = f"length ({len(some)} of {len(length):,} pairs drawn)" if dots else "length"
    ax.figure.colorbar(lines, ax=ax, label=label, shrink=0.6, pad=0.1 if solid else 0.02)
    longest = np.stack((first[length.argmax()], second[length.argmax()]))
    ring = {"marker": "o", "markerfacecolor": "none", "markersize": 8}
    ax.plot(*longest.T, color=_LONGEST, linewidth=2.2, label="longest pair", zorder=6, **ring)
