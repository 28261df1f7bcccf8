"""Trees whose boxes are measured in a frame of their own, and whose cells may be thin.

An upright box around a piece of a slanting line is as wide as it is long. Seen from a parallel
line far away, all such boxes are equally near, and nothing is pruned. In the frame of the
data's principal axes they are thin. The same goes for cells that are cut thin along the way of
travel. No distance is longer in a frame than it really is, and its boxes are widened by more than
the rounding; pairs of points are still judged on their own coordinates.

| Metric | The axes of the boxes |
| --- | --- |
| Euclidean | Orthogonal ones. If they are too few, one more for the length of the rest. |
| Cityblock | The points' own, then normals of the ball's faces, each a bound by itself. |
| Chebyshev | The points' own, since they are the normals. |
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..._jit.lanes import WIDTH
from ..arrays import namespace
from ..layout import Array, Tree
from ..threads.run import Run
from .axes import axes_along, cityblock_faces, extent_of, principal_axes, without_strays
from .metric import CITYBLOCK, EUCLIDEAN

Built = list[tuple[Tree, Array]]

SMALLEST = 1000  # A set with fewer points is not worth turning.
_REACH = 2.0**16  # A frame serves out to this many times the extent of the sets.


class Frame(NamedTuple):
    """A point's coordinates in it are `axes` times its offset from the origin.

    The offset is first cut to `reach` along each axis, which lengthens no distance. Otherwise
    one far point would set the rounding, and so the margin, of every box.
    """

    origin: Array
    reach: float
    axes: Array  # as columns
    residual: bool  # there is a last coordinate, for the length of what the axes leave out


class Thinness(NamedTuple):
    """How to shape cells. It affects the speed alone."""

    travel: float = 0.0  # along the first axis; see `split_width`
    stretch: Array | None = None  # cells are square once each axis is multiplied by its factor


class Builder(Protocol):
    def __call__(self, sets: list[Array], thinness: Thinness) -> Built: ...


# The points in a frame, and the greatest of their offsets from its origin along an axis.
Turner = Callable[[Array, Frame], tuple[Array, float]]


def build_turned_trees(
    norm: int,
    sets: list[Array],
    samples: list[Array],
    travel: Array | None,
    build: Builder,
    turn: Turner,
    run: Run,
) -> Built:
    """Trees for distances in this norm between these sets, and no others.

    The samples and the vector of travel are on the host.
    """
    size, dimension = sum(map(len, sets)), sets[0].shape[1]
    axes, thinness = _choice(norm, samples, travel, min(map(len, sets)))
    if axes is None:
        return build(sets, thinness)
    frame = _frame(samples, axes)
    turned = run.map(lambda points: turn(points, frame), sets, size)
    extent = max(extent for _, extent in turned)
    if not 1e-100 < extent < 1e100:
        return build(sets, Thinness())
    # An error in the axes, in the turn, or in summing a key is a few d * 2^-53 of a length.
    margin = extent * dimension**2 * 2.0 ** (-45 if frame.residual else -49)
    built = build([points for points, _ in turned], thinness)
    del turned
    isometric = axes.shape[1] == dimension and extent < frame.reach
    return run.map(
        lambda k: _restore(*built[k], sets[k], margin, isometric), range(len(sets)), size
    )


def _choice(
    norm: int, samples: list[Array], travel: Array | None, size: int
) -> tuple[Array | None, Thinness]:
    """The axes of the boxes, or None for the points' own; and the shape of the cells."""
    if travel is None:
        return principal_axes(
            samples
        ) if norm == EUCLIDEAN and size >= SMALLEST else None, Thinness()
    if norm == EUCLIDEAN:
        axes = axes_along(travel, samples)
        return axes, Thinness(0.0 if axes is None else math.hypot(*travel))
    own = np.eye(len(travel))
    if norm != CITYBLOCK:
        return None, Thinness(stretch=_stretch(own, travel, samples, size))
    faces = cityblock_faces(travel)
    stretch = np.r_[np.zeros(len(own)), _stretch(faces, travel, samples, size)]
    return np.c_[own, faces], Thinness(stretch=stretch)


def _stretch(faces: Array, travel: Array, samples: list[Array], size: int) -> Array:
    """One over the width that a leaf should have along the normal of each of a ball's flat faces.

    A pair can turn aside from the travel, across a face, by that face's slack and a leeway. The
    leeway is what makes room for a leaf's worth of points, and leaves get the shape of that room.
    """
    along = abs(np.einsum("i,ij", travel, faces))
    heights = np.einsum("ij,jk", without_strays(samples[0], 100), faces)
    slack, extents = along.max() - along, np.maximum(4 * heights.std(axis=0), 1e-300)
    tightest = slack.argsort()[: len(travel)]
    leeways = extents.max() * 2.0 ** -np.arange(32)
    shares = np.minimum(leeways[:, None] + slack, extents) / extents
    roomy = shares[:, tightest].prod(axis=1) * size >= WIDTH
    leeway = leeways[max(np.count_nonzero(roomy) - 1, 0)]
    return leeway / (leeway + slack)


def _frame(samples: list[Array], axes: Array) -> Frame:
    middles, reaches = zip(*map(extent_of, samples), strict=True)
    with np.errstate(over="ignore"):
        extent = max(reaches) + float(np.ptp(middles, axis=0).max())
    return Frame(middles[0], _REACH * extent, np.ascontiguousarray(axes), axes.shape[1] < len(axes))


def _restore(
    tree: Tree, order: Array, points: Array, margin: float, isometric: bool
) -> tuple[Tree, Array]:
    """Give a tree that was built on turned points their own coordinates back."""
    xp, dimension = namespace(points), points.shape[1]
    tree.corners[tree.leaves : len(tree.widths)] -= margin
    tree.corners[len(tree.widths) :] += margin
    padded = xp.empty((tree.leaves * WIDTH, dimension))
    padded[: len(points)], padded[len(points) :] = points.take(order, axis=0), np.inf
    exact = padded.reshape(tree.leaves, WIDTH, dimension).transpose(0, 2, 1).copy()
    own = {"points": padded[: len(points)], "exact": exact}
    return tree._replace(**own, margin=float(margin), isometric=isometric), order
