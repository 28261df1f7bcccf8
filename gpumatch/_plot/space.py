"""Two views of points in 3 dimensions: from their flattest side, and close to the longest pair."""

from typing import Any

import numpy as np

from .._core.layout import Doubles
from .._core.threads import blas
from .marks import COLOUR_A, COLOUR_B, draw_longest, thin

_SAMPLE = 3000  # the most points of a set that choose a view, or that a close-up shows
_REACH = 3.0  # A close-up reaches this many lengths of the longest pair from that pair's middle.
_FEWEST_NEAR = 200  # It reaches farther if it would otherwise hold fewer points than this.
_THICKNESS = 0.2  # the share of its reach that a close-up shows on each side of its plane
_END_ON = 0.9  # An axis gets no ticks if its cosine with the line of sight is above this.


def _principal_axes(vectors: Doubles) -> Doubles:
    """Three unit vectors at right angles, from the widest direction to the narrowest."""
    vectors = vectors / (abs(vectors).max(initial=0.0) or 1.0)
    with blas.serial():
        return np.linalg.eigh(np.einsum("ij,ik", vectors, vectors))[1].T[::-1]


def face_flattest_side(ax: Any, sets: list[Doubles]) -> None:
    """Look along the direction in which the points spread least, so that few hide others."""
    points = np.concatenate([thin(side, _SAMPLE) for side in sets])
    sight = np.array([0.0, 0.0, 1.0])
    if len(points) > 2:
        offsets = points - np.median(points, axis=0)
        sizes = abs(offsets).max(axis=1)
        # A few stray points must not tilt the view.
        sight = _principal_axes(offsets[sizes <= 3 * np.quantile(sizes, 0.9)])[2]
    sight = sight * np.sign(sight[abs(sight).argmax()])
    upright = 1 if abs(sight).argmax() == 2 else 2  # Seen from above, y is upright and not z.
    # Matplotlib measures its angles in the axes as they are rolled to put the upright one last.
    x, y, z = np.roll(sight, 2 - upright)
    elevation, azimuth = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    ax.view_init(elevation, azimuth, vertical_axis="xyz"[upright])
    spans = np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1)
    shares = np.maximum(spans / spans.max(), 1e-3)
    ax.set_box_aspect(shares)
    for name, share, cosine in zip("xyz", shares, abs(sight), strict=True):
        axis = getattr(ax, f"{name}axis")
        ticks = round(6 * share * np.sqrt(max(1 - cosine**2, 0.0)))
        if cosine > _END_ON or not ticks:
            axis.set_ticks([])
        else:
            axis.get_major_locator().set_params(nbins=ticks)
            axis.set_label_text(name)


def draw_close_up(ax: Any, sets: list[Doubles], pairs: tuple[Doubles, Doubles, Doubles]) -> None:
    """A thin section through the longest pair, which stands upright at its true length."""
    first, second, lengths = pairs
    if not len(lengths):
        ax.set_axis_off()
        return
    ends = np.stack((first[lengths.argmax()], second[lengths.argmax()]))
    middle = ends[0] + (ends[1] - ends[0]) / 2
    offsets = [points - middle for points in sets]
    distances = [np.hypot.reduce(side, axis=1) for side in offsets]
    every, length = np.concatenate(distances), float(np.hypot.reduce(ends[1] - ends[0]))
    rank = min(_FEWEST_NEAR, len(every) - 1)
    reach = max(_REACH * length, float(np.partition(every, rank)[rank])) or 1.0
    near = [side[within <= reach] for side, within in zip(offsets, distances, strict=True)]
    up = (ends[1] - ends[0]) / length if length else np.array([0.0, 0.0, 1.0])
    frame = _section_axes(up, np.concatenate([thin(side, _SAMPLE) for side in near]))
    thickness = _THICKNESS * reach if sum(map(len, near)) > _FEWEST_NEAR else reach
    for name, points, colour in zip("ab", near, (COLOUR_A, COLOUR_B), strict=True):
        turned = np.einsum("ij,kj", points, frame)
        shown = thin(turned[abs(turned[:, 2]) <= thickness], _SAMPLE)
        size = float(np.clip(80 / np.sqrt(len(shown) + 1), 2.5, 6))
        ax.plot(*shown[:, :2].T, "o", color=colour, markersize=size, mew=0, label=name)
    draw_longest(ax, np.array([[0.0, -length / 2], [0.0, length / 2]]), 8)
    where = ", ".join(f"{x:.{_digits(x, reach)}g}" for x in middle)
    ax.set_title(f"a section through the longest pair\nat ({where})", wrap=True)
    ax.set(xlabel="across the pair", ylabel="along the pair")
    ax.set_aspect("equal", adjustable="datalim")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=3, frameon=False)


def _section_axes(up: Doubles, near: Doubles) -> Doubles:
    """The widest direction of some points at right angles to `up`, then `up`, then the third."""
    aside = np.cross(up, np.eye(3)[abs(up).argmin()])
    plane = np.stack((aside, np.cross(up, aside))) / np.hypot.reduce(aside)
    flat = np.einsum("ij,kj", near, plane)
    x, y = (flat / (abs(flat).max(initial=0.0) or 1.0)).T
    angle = np.arctan2(2 * (x * y).sum(), (x * x - y * y).sum()) / 2
    across = np.cos(angle) * plane[0] + np.sin(angle) * plane[1]
    return np.stack((across, up, np.cross(across, up)))


def _digits(coordinate: float, reach: float) -> int:
    """Enough digits to tell where a coordinate is, to about a hundredth of the reach."""
    return int(np.clip(np.log10(max(abs(coordinate) / reach, 1.0)) + 3, 3, 12))
