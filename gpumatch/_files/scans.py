"""Binary scans that take a few lines to read: STL, and KITTI's .bin."""

import re

import numpy as np

from .._core.layout import Array
from .fields import Fields
from .source import Source
from .table import content, number_rows, require_rows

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
    return Fields(source, ["x", "y", "z"], corners[np.sort(order[first])].T.__getitem__)


def _ascii_corners(source: Source) -> Array:
    numbers, lines = content(source.lines())
    if not lines or not lines[-1].lower().replace(" ", "").startswith("endsolid"):
        raise source.error("it is truncated: there is no endsolid")
    places = [k for k, line in enumerate(lines) if line[:6].lower() == "vertex"]
    return number_rows(source, [lines[k] for k in places], [numbers[k] for k in places], (1, 2, 3))


def read_kitti(source: Source) -> Fields:
    """It has no header, so the values must show that it is what its name suggests."""
    names = ["x", "y", "z", "intensity", "ring"]
    for width, brightest in ((4, 1), (5, 255), (4, 65535)):  # nuScenes adds the laser's number
        if source.data and not len(source.data) % (4 * width):
            rows = np.frombuffer(source.data, "<f4").reshape(-1, width)
            rest = rows[~np.isnan(rows).any(axis=1), 3:]
            ring = width == 5 and np.isin(rest[:, 1], np.arange(256)).all()
            if (ring or width == 4) and ((rest >= 0) & (rest <= brightest)).all():
                return Fields(source, names[:width], rows.T.__getitem__)
    raise source.error(
        "it is truncated, or is not KITTI's rows of four float32 (x, y, z, reflectance); "
        "for another layout, use numpy.fromfile"
    )
