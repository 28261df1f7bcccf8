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

from ..._jit import lanes
from ..._jit.compiler import kernel
from ..._jit.lanes import WIDTH
from ..arrays import namespace
from ..layout import Array, Tree
from ..threads import blas
from ..threads.run import Run

Built = list[tuple[Tree, Array]]

SMALLEST = 1000  # points in a set that is worth turning
_SAMPLE = 1000
_MOST_AXES = 16
_GAIN = 30  # how many times thinner the data must be in the new frame


def build_turned_trees(
    sets: list[Array],
    samples: list[Array],
    build: Callable[[list[Array], float], Built],
    travel: Array | None,
    run: Run,
) -> Built:
    """Trees for Euclidean distances between these sets, and no others.

    The samples and the vector of travel are on the host. `build` is given the length of travel.
    """
    if travel is not None:
        axes = axes_along(travel, samples)
    else:
        axes = principal_axes(samples) if min(map(len, sets)) >= SMALLEST else None
    if axes is None:
        return build(sets, 0.0)
    size, origin = sum(map(len, sets)), samples[0][0].copy()
    turned = run.map(lambda points: _turned(points, origin, axes), sets, size)
    extent = max(extent for _, extent in turned)
    if not 1e-100 < extent < 1e100:
        return build(sets, 0.0)
    # An error in the axes, in the turn, or in summing a key is a few d * 2^-53 of a length.
    margin = extent * len(axes) ** 2 * 2.0**-49
    built = build([points for points, _ in turned], 0.0 if travel is None else math.hypot(*travel))
    del turned
    return run.map(lambda k: _restore(*built[k], sets[k], margin), range(len(sets)), size)


def principal_axes(sets: list[Array]) -> Array | None:
    """The principal axes of the sets about their own means, or None if turning gains nothing."""
    if min(map(len, sets)) < 100 or not 1 < sets[0].shape[1] <= _MOST_AXES:
        return None
    if (spread := _spread(sets)) is None:
        return None
    with blas.serial():
        variances, axes = np.linalg.eigh(spread)
    floor = max(variances[-1] * 1e-12, 1e-300)
    gain = np.log(np.maximum(np.diag(spread), floor) / np.maximum(variances, floor)).sum() / 2
    return axes if gain > np.log(_GAIN) and _orthogonal(axes) else None


def axes_along(travel: Array, sets: list[Array]) -> Array | None:
    """As columns: the direction of travel, then the principal axes of the sets across it."""
    if (spread := _spread(sets)) is None:
        return None
    with blas.serial():
        axes = np.linalg.qr(travel[:, None], "complete")[0]
        axes[:, 1:] = axes[:, 1:] @ np.linalg.eigh(axes[:, 1:].T @ spread @ axes[:, 1:])[1]
        # A Newton step to orthogonality.
        axes = axes @ (1.5 * np.eye(len(axes)) - 0.5 * axes.T @ axes)
    return axes if _orthogonal(axes) else None


def _spread(sets: list[Array]) -> Array | None:
    """The sum of the sets' covariances, from samples; None if it might overflow."""
    samples = [points[:: len(points) // _SAMPLE or 1] for points in sets]
    moderate = all(abs(points).max() < 1e100 for points in samples)
    with blas.serial():
        return sum(np.cov(x.T, bias=True) for x in samples) if moderate else None


def _orthogonal(axes: Array) -> bool:
    return bool(abs(blas.product(axes.T, axes) - np.eye(len(axes))).max() <= len(axes) * 2.0**-51)


def _turned(points: Array, origin: Array, axes: Array) -> tuple[Array, float]:
    """The points in the new frame, and how far from its origin they lie along the old axes."""
    xp = namespace(points)
    if xp is np:
        turned = np.empty(points.shape)
        return turned, _turn(points, origin, np.ascontiguousarray(axes), turned)
    moved = points - xp.asarray(origin)
    terms = (moved[:, k, None] * axis for k, axis in enumerate(xp.asarray(axes)))  # no cuBLAS
    return sum(terms), float(abs(moved).max())


@kernel
def _turn(points: Array, origin: Array, axes: Array, turned: Array) -> float:
    extent = 0.0
    for point in range(len(points)):
        for new in range(len(origin)):
            total = 0.0
            for old in range(len(origin)):
                total += (points[point, old] - origin[old]) * axes[old, new]
            turned[point, new] = total
            extent = lanes.maximum(extent, abs(points[point, new] - origin[new]))
    return extent


def _restore(tree: Tree, order: Array, points: Array, margin: float) -> tuple[Tree, Array]:
    """Give a tree that was built on turned points their own coordinates back."""
    xp, dimension = namespace(points), points.shape[1]
    tree.corners[tree.leaves : len(tree.widths)] -= margin
    tree.corners[len(tree.widths) :] += margin
    padded = xp.empty((tree.leaves * WIDTH, dimension))
    padded[: len(points)], padded[len(points) :] = points.take(order, axis=0), np.inf
    exact = padded.reshape(tree.leaves, WIDTH, dimension).transpose(0, 2, 1).copy()
    return tree._replace(points=padded[: len(points)], exact=exact, margin=float(margin)), order
