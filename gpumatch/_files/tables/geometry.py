"""A column of geometry, as GIS software writes it: WKT, WKB, GeoArrow or Shapely's objects."""

import re
import struct
from typing import Any

import numpy as np

from .declarations import system_of
from .fields import Fields
from .table import is_float

_WKT = re.compile(
    r"(?i)\s*(?:SRID=\d+;)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
    r"\s*(ZM|Z|M)?\s*(?:EMPTY|\((.*)\))\s*"
)
_HEX = re.compile(r"0[01][0-9A-Fa-f]{40,}")
_HAS_Z, _HAS_SRID = 0x80000000, 0x20000000  # PostGIS's flags in a WKB type


def is_geometry(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_WKT.fullmatch(cell) or _HEX.fullmatch(cell))
    if isinstance(cell, bytes):
        return len(cell) >= 9 and cell[0] < 2
    return hasattr(cell, "wkb") or (isinstance(cell, dict) and {"x", "y"} <= cell.keys())


def points_of(table: Fields, column: int) -> Fields:
    """The coordinates of a column of points, with their reference system."""
    cells, most = table.column(column).tolist(), 2 if column in table.measured else 3
    rows = [row and row[:most] for row in map(_point, cells)]
    width = max((len(row or ()) for row in rows), default=2)
    for number, row in enumerate(rows):
        if row is None or len(row) not in (0, width) or width not in (2, 3):
            raise table.origin.error(
                f"column {table.name(column)} holds geometry, but row {number} is not a point of 2 "
                "or 3 coordinates like the others; take centroids or vertices first"
            )
    if len(codes := set(map(_code, cells)) - {None}) > 1:
        raise table.origin.error(f"column {table.name(column)} mixes coordinate systems")
    system = table.geometries.get(column) or system_of(codes and f"EPSG:{codes.pop()}")
    names = ["longitude", "latitude", "z"] if system and system.geographic else "xyz"
    values = np.array([row or [np.nan] * width for row in rows], float).reshape(-1, width)
    points = table.derived(names, values, f"the points of column {table.name(column)}")
    points.system = system
    points.units = dict.fromkeys(range(2), system.unit) if system and system.unit else {}
    return points


def _code(cell: Any) -> int | None:
    """The reference system that PostGIS writes into each cell."""
    if isinstance(cell, str) and not _HEX.fullmatch(cell):
        found = re.match(r"(?i)\s*SRID=(\d{1,9});", cell)
        return (int(found[1]) or None) if found else None
    data = bytes.fromhex(cell[:18]) if isinstance(cell, str) else cell
    if not isinstance(data, bytes) or len(data) < 9:
        return None
    kind, code = struct.unpack_from("<II" if data[0] else ">II", data, 1)
    return (code or None) if kind & _HAS_SRID else None


def _point(cell: Any) -> list[float] | None:
    """The coordinates of a cell: none if it is empty, and None if it is no point."""
    cell = cell.tolist() if isinstance(cell, np.ndarray) else getattr(cell, "wkb", cell)
    if isinstance(cell, list):  # GeoArrow's interleaved point
        return cell if all(isinstance(x, float) for x in cell) else None
    if not cell or cell != cell:
        return []
    if isinstance(cell, dict):
        return [cell[axis] for axis in "xyz" if axis in cell]
    if isinstance(cell, str) and not _HEX.fullmatch(cell):
        if not (found := _WKT.fullmatch(cell)) or found[1].upper() != "POINT":
            return None
        words = (found[3] or "").split()[: 2 if found[2] in ("M", "m") else 3]
        return list(map(float, words)) if all(map(is_float, words)) else None
    try:
        data = bytes.fromhex(cell) if isinstance(cell, str) else cell
        order = "<" if data[0] else ">"
        (kind,) = struct.unpack_from(f"{order}I", data, 1)
        extra, shape = divmod(kind & 0xFFFF, 1000)  # ISO adds 1000 for z, and 2000 for a measure
        size, start = 2 + bool(extra % 2 or kind & _HAS_Z), 9 if kind & _HAS_SRID else 5
        return list(struct.unpack_from(f"{order}{size}d", data, start)) if shape == 1 else None
    except (ValueError, TypeError, struct.error):
        return None
