"""The directions in which a tree's boxes are best measured, guessed from samples on the host."""

import numpy as np

from ..._jit.lanes import WIDTH
from ..layout import Array
from ..threads import blas

MOST_AXES = WIDTH  # A frame has no more axes, so that one vector holds a turned point.
_SAMPLE = 1000  # So many points of a set are sampled, and fewer in many dimensions.
_STRAY = 16  # A stray is this many times as far out as nine tenths of the points.
_GAIN = 30  # The data must be this many times thinner in a new frame.


def extent_of(sample: Array) -> tuple[Array, float]:
    """A set's middle, and how far from it along an axis a point can lie without being a stray.

    A stray, such as a fill value of 1e20, would otherwise decide every mean and every scale.
    """
    few = sample[:: len(sample) // 64 or 1]
    middle = np.sort(few, axis=0)[len(few) // 2]
    with np.errstate(over="ignore"):
        reaches = np.sort(abs(few - middle).max(axis=1))
        return middle, _STRAY * float(reaches[len(few) * 9 // 10]) or np.inf


def without_strays(points: Array, size: int = _SAMPLE) -> Array:
    """A sample of about this size."""
    sample = points[:: len(points) // size or 1]
    middle, reach = extent_of(sample)
    with np.errstate(over="ignore"):
        inside = abs(sample - middle) <= reach
    return sample if inside.all() else sample[inside.all(axis=1)]


def principal_axes(sets: list[Array]) -> Array | None:
    """As columns, the principal axes of the sets; or None if turning gains nothing.

    In more dimensions than a frame has axes, they are only the leading ones.
    """
    if min(map(len, sets)) < 100 or sets[0].shape[1] == 1:
        return None
    if sets[0].shape[1] > MOST_AXES:
        return _leading_axes(sets)
    if (spread := _spread(sets)) is None:
        return None
    with blas.serial():
        variances, axes = np.linalg.eigh(spread)
    floor = max(variances[-1] * 1e-12, 1e-300)
    gain = np.log(np.maximum(np.diag(spread), floor) / np.maximum(variances, floor)).sum() / 2
    return _orthogonal(axes) if gain > np.log(_GAIN) else None


def _leading_axes(sets: list[Array]) -> Array | None:
    """By subspace iteration. They are of use if they hold most of the variance."""
    points = np.concatenate([without_strays(points, _SAMPLE // 4) for points in sets])
    if not 1e-100 < abs(points).max() < 1e100:
        return None
    points -= points.mean(axis=0)
    points /= abs(points).max() or 1.0
    axes = np.random.default_rng(0).normal(size=(points.shape[1], MOST_AXES - 1))
    with blas.serial():
        for _ in range(3):
            axes = np.linalg.qr(points.T @ (points @ axes))[0]
        variances, turn = np.linalg.eigh((along := points @ axes).T @ along)
        axes = axes @ turn[:, ::-1]
    return _orthogonal(axes) if 2 * variances.sum() > np.einsum("ij,ij", points, points) else None


def axes_along(travel: Array, sets: list[Array]) -> Array | None:
    """As columns: the direction of travel, then the principal axes of the sets across it."""
    if (spread := _spread(sets)) is None:
        return None
    with blas.serial():
        axes = np.linalg.qr(travel[:, None], "complete")[0]
        axes[:, 1:] = axes[:, 1:] @ np.linalg.eigh(axes[:, 1:].T @ spread @ axes[:, 1:])[1]
    return _orthogonal(axes)


def cityblock_faces(travel: Array) -> Array:
    """As columns, the normals of the ball's face that lies this way, and of the faces beside it."""
    signs = np.where(travel < 0, -1.0, 1.0)[:, None]
    beside = signs * (1 - 2 * np.eye(len(travel)))
    # In the plane, the two directions beside the travel are one.
    return np.c_[signs, beside[:, : 1 if len(travel) == 2 else None]]


def _spread(sets: list[Array]) -> Array | None:
    """The sum of the sets' covariances about their own means; None if it might overflow."""
    samples = list(map(without_strays, sets))
    moderate = all(abs(points).max() < 1e100 for points in samples)
    with blas.serial():
        return sum(np.cov(x.T, bias=True) for x in samples) if moderate else None


def _orthogonal(axes: Array) -> Array | None:
    """The axes after a Newton step to orthogonality, if they have it then but for rounding."""
    unit = np.eye(axes.shape[1])
    with blas.serial():
        axes = axes @ (1.5 * unit - 0.5 * axes.T @ axes)
        return axes if abs(axes.T @ axes - unit).max() <= len(axes) * 2.0**-51 else None
