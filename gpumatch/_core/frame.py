"""Trees whose boxes are turned: to follow flat data, or the way that pairs travel.

An upright box around a piece of a slanting line is as wide as it is long. Seen from a parallel
line far away, all such boxes are equally near, and nothing is pruned. In the frame of the
data's principal axes they are thin. The same goes for cells that are cut thin along the way of
travel. Only the boxes are turned, and they are widened by more than the rounding of the turn;
pairs of points are still judged on their own coordinates.
"""

import math
from collections.abc import Callable

import numpy as np

from .._jit.lanes import WIDTH
from .arrays import namespace
from .layout import Array, Tree

Built = list[tuple[Tree, Array]]

SMALLEST = 1000  # points in a set that is worth turning
_SAMPLE = 1000
_MOST_AXES = 16
_GAIN = 30  # how many times thinner the data must be in the new frame


def build_turned_trees(
    sets: list[Array],
    samples: list[Array],
    build: Callable[[list[Array], float], Built],
    travel: Array | None = None,
) -> Built:
    """Trees for Euclidean distances between these sets, and no others.

    The samples and the vector of travel are on the host. `build` is given the length of travel.
    """
    if travel is not None:
        axes = axes_along(travel, samples)
    else:
        axes = principal_axes(samples) if min(map(len, sets)) >= SMALLEST else None
    if axes is None or not _moderate(sets):
        return build(sets, 0.0)
    xp, moved = namespace(sets[0]), [points - sets[0][0] for points in sets]
    extent = max(float(abs(points).max()) for points in moved)
    if not 1e-100 < extent < 1e100:
        return build(sets, 0.0)
    # An error in the axes, in the turn, or in summing a key is a few d * 2^-53 of a length.
    margin = extent * len(axes) ** 2 * 2.0**-49
    moved = [_turned(points, xp.asarray(axes)) for points in moved]
    built = build(moved, 0.0 if travel is None else math.hypot(*travel))
    return [
        (_restore(tree, points[order], margin), order)
        for points, (tree, order) in zip(sets, built, strict=True)
    ]


def principal_axes(sets: list[Array]) -> Array | None:
    """Those of the sets' spread about their own means, if turning to them is worthwhile."""
    if min(map(len, sets)) < 100 or not 1 < sets[0].shape[1] <= _MOST_AXES:
        return None
    if (spread := _spread(sets)) is None:
        return None
    variances, axes = np.linalg.eigh(spread)
    floor = max(variances[-1] * 1e-12, 1e-300)
    gain = np.log(np.maximum(np.diag(spread), floor) / np.maximum(variances, floor)).sum() / 2
    return axes if gain > np.log(_GAIN) and _orthogonal(axes) else None


def axes_along(travel: Array, sets: list[Array]) -> Array | None:
    """As columns: the direction of travel, then the principal axes of the sets across it."""
    if (spread := _spread(sets)) is None:
        return None
    axes = np.linalg.qr(travel[:, None], "complete")[0]
    axes[:, 1:] = axes[:, 1:] @ np.linalg.eigh(axes[:, 1:].T @ spread @ axes[:, 1:])[1]
    axes = axes @ (1.5 * np.eye(len(axes)) - 0.5 * axes.T @ axes)  # a Newton step to orthogonality
    return axes if _orthogonal(axes) else None


def _spread(sets: list[Array]) -> Array | None:
    """The sum of the sets' covariances, from samples; None if it might overflow."""
    samples = [points[:: len(points) // _SAMPLE or 1] for points in sets]
    return sum(np.cov(x.T, bias=True) for x in samples) if _moderate(samples) else None


def _orthogonal(axes: Array) -> bool:
    return bool(abs(axes.T @ axes - np.eye(len(axes))).max() <= len(axes) * 2.0**-51)


def _turned(points: Array, axes: Array) -> Array:
    if isinstance(points, np.ndarray):
        return points @ axes
    return sum(points[:, k, None] * axis for k, axis in enumerate(axes))  # needs no cuBLAS


def _moderate(sets: list[Array]) -> bool:
    return all(abs(points).max() < 1e100 for points in sets)


def _restore(tree: Tree, points: Array, margin: float) -> Tree:
    tree.corners[tree.leaves : len(tree.widths)] -= margin
    tree.corners[len(tree.widths) :] += margin
    padded = namespace(points).full((tree.leaves * WIDTH, points.shape[1]), np.inf)
    padded[: len(points)] = points
    exact = padded.reshape(tree.leaves, WIDTH, -1).transpose(0, 2, 1).copy()
    return tree._replace(points=points, exact=exact, margin=float(margin))
