"""Binary scans that take a few lines to read: STL, and rows of floats in a .bin."""

import re

import numpy as np

from ..._core.layout import Array
from ..source import Source
from ..tables.fields import Fields, axes
from ..tables.table import content, point_rows, require_rows

_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def read_stl(source: Source) -> Fields:
    """The distinct vertices, in order of first appearance."""
    data = source.data
    size = int.from_bytes(data[80:84], "little")
    # A binary file may begin with "solid" too, but the count in a text file would be enormous.
    if re.match(rb"(?s)solid.*(facet\s+normal|endsolid)", source.start) and 84 + 50 * size > len(
        data
    ):
        corners = _ascii_corners(source)
    elif len(data) < 84:
        raise source.error("it is truncated: there is no whole STL header")
    else:
        require_rows(source, size, (len(data) - 84) // 50, "triangles")
        if len(data) >= 84 + 50 * (size + 1) and data[84 + 50 * size :].strip(b"\0"):
            raise source.error("there are more triangles than the header claims")
        corners = np.frombuffer(data, _TRIANGLE, size, 84)["corners"].reshape(-1, 3)
    order = np.lexsort(corners.T)  # stable, so each vertex's first copy leads
    ordered, first = corners[order], np.ones(len(order), bool)
    first[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    return axes(source, corners[np.sort(order[first])])


def _ascii_corners(source: Source) -> Array:
    numbers, lines = content(source.lines())
    if not lines or not lines[-1].lower().replace(" ", "").startswith("endsolid"):
        raise source.error("it is truncated: there is no endsolid")
    indices = [k for k, line in enumerate(lines) if line[:6].lower() == "vertex"]
    return point_rows(source, [lines[k] for k in indices], [numbers[k] for k in indices], (1, 2, 3))


def read_bin(source: Source) -> Fields:
    """Rows of float32, of the width that the user gives or that the values leave."""
    floats = np.frombuffer(source.data, "<f4", len(source.data) // 4)
    with np.errstate(invalid="ignore"):
        width = source.width or next((k for k in (4, 5) if _is_lidar(floats, k)), 0)
    if not width:
        raise source.error(
            "it is truncated, or is not KITTI's rows of four float32, or its values would fit "
            "another layout too; give the number of floats in a row with width= (--width)"
        )
    if len(source.data) % (4 * width):
        raise source.error(f"it is truncated, or does not have {width} float32 in a row")
    names = ["x", "y", "z", *([] if source.width else ["intensity", "ring"]), *[""] * width]
    return axes(source, floats.reshape(-1, width), names)


def _is_lidar(floats: Array, width: int) -> bool:
    """Whether the values are rows of x, y, z and an intensity, and of no other width.

    A fifth column must be the laser's number, as in nuScenes.
    """
    if not len(floats) or len(floats) % width:
        return False
    rows = floats.reshape(-1, width)
    rest = rows[~np.isnan(rows).any(axis=1), 3:]
    if not ((rest >= 0) & (rest <= (65535 if width == 4 else 255))).all():
        return False
    if width == 5 and (rest[:, 1] % 1).any():
        return False
    if all(len(floats) % other for other in range(3, 11) if other != width):
        return True
    # Were the true width no multiple of this one, y and the intensity would hold the same mixture.
    apart = rest[:, 0].max(initial=0) <= 1 and np.mean((rows[:, 1] < 0) | (rows[:, 1] > 1)) > 0.5
    if not apart and _difference(rows[:, 1], rows[:, 3]) < np.clip(3 / len(rows) ** 0.5, 0.1, 0.45):
        return False
    return not any(_alternate(rows[:, :3], period) for period in (2, 3) if not len(rows) % period)


def _alternate(points: Array, period: int) -> bool:
    """Whether only the first of each `period` rows is a point, and the next is its attributes."""
    first, second = points[::period], points[1::period]
    small = [bool((abs(rows) <= 1.001).all()) for rows in (first, second)]
    colours = [bool(np.isin(rows[:, :2], np.arange(256)).all()) for rows in (first, second)]
    apart = max(_difference(first[:, k], second[:, k]) for k in (0, 1))
    unlike = small[0] != small[1] or colours[0] != colours[1]
    return len(first) > 1 and (unlike or apart > max(0.3, 2.8 / len(first) ** 0.5))


def _difference(first: Array, second: Array) -> float:
    """The Kolmogorov-Smirnov distance between two samples of one size."""
    both, sides = np.r_[first, second], (np.sort(first), np.sort(second))
    ranks = [side.searchsorted(both[:: len(both) // 1000 + 1], "right") for side in sides]
    return float(abs(ranks[0] - ranks[1]).max() / len(first))
