"""Draws the points and the pairs."""

from typing import Any

import numpy as np

from .._core.layout import Array
from .figures import matplotlib_module
from .shading import Shaded

_POINTS, _PAIRS, _CROSSES = 6000, 400, 150  # the most that are drawn, of each kind
_SCARCE = 4  # A set stands out if the other has so many times as many points.
COLOUR_A, COLOUR_B, COLOUR_LONGEST = "#1f6fb4", "#e07b00", "#d0021b"
_FAINT, _WITNESS = "#b8b8b8", "#f3dcec"


def thin(rows: Array, most: int) -> Array:
    if len(rows) <= most:
        return rows
    return rows[np.random.default_rng(0).choice(len(rows), most, replace=False)]


def mark(ax: Any, marker: str, what: str, sets: list[Array], flags: list[Array]) -> None:
    """Mark the points of the two sets that are flagged, if there are any."""
    if not len(points := np.concatenate([sets[k][flags[k]] for k in (0, 1)])):
        return
    counts = (f"{x.sum():,} of {side}" for side, x in zip("ab", flags, strict=True) if x.any())
    label = f"{what}: {', '.join(counts)}" + f" ({_CROSSES} shown)" * (len(points) > _CROSSES)
    style = {"markersize": 9 if len(points) < 50 else 4, "mew": 0.8, "mfc": "none", "zorder": 5}
    ax.plot(*thin(points, _CROSSES).T, f"k{marker}", label=label, **style)


def draw(
    ax: Any, a: Array, b: Array, pairs: tuple[Array, Array, Array], shaded: Shaded | None
) -> None:
    size = float(np.clip(100 / np.sqrt(min(len(a) + len(b), 2 * _POINTS) + 1), 1.8, 6))
    dots = {"linestyle": "", "marker": "o", "markeredgewidth": 0}
    if shaded:
        members = thin((a if shaded[0] == "a" else b)[shaded[1]], _POINTS)
        ax.plot(*members.T, **dots, color=_WITNESS, markersize=size + 12, label=shaded[2], zorder=1)
    # Where the pairs are too many to draw, the points of a show their lengths instead.
    crowded, by_length = len(pairs[2]) > _PAIRS, None
    for name, points, others, colour in (("a", a, b, COLOUR_A), ("b", b, a, COLOUR_B)):
        style: dict[str, Any] = {"color": _FAINT if crowded else colour, "markersize": size}
        if _SCARCE * len(points) <= len(others) and len(points) <= _PAIRS:  # They are as depots.
            style = {"color": colour, "markersize": max(size + 3, 6), "marker": "s", "zorder": 4}
            style |= {"markeredgewidth": 0.8, "markeredgecolor": "black"}
        elif crowded and name == "a":
            by_length = f"a: {len(a):,}, by length"
            continue
        ax.plot(*thin(points, _POINTS).T, **dots | style, label=f"{name}: {len(points):,}")
    if len(pairs[2]):
        _draw_pairs(ax, *pairs, by_length, size)
    legend = ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=2, columnspacing=1, frameon=False
    )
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
    colours, some = {"cmap": "viridis", "norm": scale}, thin(np.arange(len(length)), _POINTS)
    # A small dent must not be thinned away, so the longest pairs are always in the sample.
    some = np.union1d(some, length.argsort()[-_PAIRS:])
    some = some[length[some].argsort()]  # The longest are drawn last, and so lie on top.
    if dots:
        shades = np.minimum(length[some], top)
        ax.scatter(*first[some].T, s=size**2, c=shades, lw=0, label=dots, zorder=3, **colours)
    some = np.sort(thin(np.arange(len(length)), _PAIRS))
    solid = ax.name == "3d"
    module = matplotlib_module("mpl_toolkits.mplot3d.art3d" if solid else "matplotlib.collections")
    lines = (module.Line3DCollection if solid else module.LineCollection)(
        np.stack((first[some], second[some]), axis=1), linewidth=0.8, zorder=3, **colours
    )
    lines.set_array(np.minimum(length[some], top))
    ax.add_collection(lines)
    label = f"length ({len(some)} of {len(length):,} pairs drawn)"
    label = label if len(some) < len(length) else "length"
    ax.figure.colorbar(lines, ax=ax, label=label, shrink=0.6, pad=0.06 if solid else 0.02)
    longest = np.stack((first[length.argmax()], second[length.argmax()]))
    draw_longest(ax, longest, 20 if solid else 8)


def draw_longest(ax: Any, ends: Array, ring_size: float) -> None:
    ring = {"marker": "o", "markerfacecolor": "none", "markersize": ring_size, "zorder": 6}
    ax.plot(*ends.T, color=COLOUR_LONGEST, linewidth=2.2, label="longest pair", **ring)
