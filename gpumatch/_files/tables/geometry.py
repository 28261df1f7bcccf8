"""A column of geometry, as GIS software writes it: WKT, WKB, GeoArrow or Shapely's objects."""

import re
from typing import Any

import numpy as np

from ..._core.layout import Array
from .declarations import system_of
from .fields import Fields

_WKT = re.compile(
    r"(?i)\s*(?:SRID=(\d{1,9});)?((?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
    r"\s*(?:ZM|Z|M)?\s*(?:EMPTY|\(.*\)))\s*"
)
_STORED = str, bytes, dict, list, np.ndarray
_HEX = re.compile(r"0[01]([0-9A-Fa-f]{2}){20,}")


def is_geometry(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_WKT.fullmatch(cell) or _HEX.fullmatch(cell))
    if isinstance(cell, bytes):
        return len(cell) >= 9 and cell[0] < 2
    return hasattr(cell, "wkb") or (isinstance(cell, dict) and {"x", "y"} <= cell.keys())


def columns_of_shapes(table: Fields, among: list[int]) -> list[int]:
    """The columns of geometry, or the primary one if the table declares which that is."""
    shapes = [
        k
        for k in among
        if k in table.geometries
        or (not table.is_numeric(k) and any(map(is_geometry, table.sample(k))))
    ]
    return [k for k in shapes if k == table.primary] or shapes


def columns_of_points(table: Fields, among: list[int]) -> list[int]:
    """Those columns of geometry that begin with points."""
    shapes = {k: _shapes(table, k, table.sample(k)) for k in columns_of_shapes(table, among)}
    return [
        k for k, x in shapes.items() if {getattr(y, "geom_type", "Point") for y in x} == {"Point"}
    ]


def system_in(table: Fields, column: int, shapes: Array | None = None) -> Any:
    """A column's reference system, which PostGIS writes into each cell."""
    shapes = _shapes(table, column, table.sample(column)) if shapes is None else shapes
    codes = set(table.origin.library("shapely", "geometry").get_srid(shapes).tolist()) - {0, -1}
    if len(codes) > 1:
        raise table.origin.error(f"column {table.name(column)} mixes reference systems")
    return table.geometries.get(column) or system_of(table.origin, codes and f"EPSG:{codes.pop()}")


def points_of(table: Fields, column: int) -> Fields:
    """The coordinates of a column of points, with their reference system."""
    shapely, cells = table.origin.library("shapely", "geometry"), table.column(column).tolist()
    shapes = _shapes(table, column, cells)
    filled = np.array(list(map(_is_filled, cells)), bool) & ~shapely.is_empty(shapes)
    solid = shapely.has_z(shapes)
    if (odd := filled & ((shapely.get_type_id(shapes) != 0) | (solid != solid.any()))).any():
        raise table.origin.error(
            f"column {table.name(column)} holds geometry, but row {odd.argmax()} is not a point of "
            "2 or 3 coordinates like the others; take centroids or vertices first"
        )
    values = np.full((len(cells), 2 + solid.any()), np.nan)
    values[filled] = shapely.get_coordinates(shapes[filled], include_z=solid.any())
    system = system_in(table, column, shapes)
    names = ["longitude", "latitude", "z"] if getattr(system, "is_geographic", False) else "xyz"
    points = table.derived(names, values, f"the points of column {table.name(column)}")
    points.declare_system(system)
    return points


def _is_filled(cell: Any) -> bool:
    return len(cell) > 0 if isinstance(cell, _STORED) else hasattr(type(cell), "geom_type")


def _shapes(table: Fields, column: int, cells: list[Any]) -> Array:
    """Shapely's object for each cell, or None for one that is empty or unreadable."""
    shapely = table.origin.library("shapely", "geometry")
    shapes = np.fromiter((x if _is_filled(x) else None for x in cells), object, len(cells))
    rows = [k for k, x in enumerate(shapes.tolist()) if isinstance(x, _STORED)]
    if not rows:
        return shapes
    first, stored = cells[rows[0]], shapes[rows]
    with table.origin.reading("geometry"):
        if isinstance(first, str) and _WKT.fullmatch(first):
            texts = [_WKT.fullmatch(x) or ("", "", "") for x in stored]
            found = shapely.from_wkt([x[2] for x in texts], on_invalid="ignore")
            shapes[rows] = shapely.set_srid(found, [int(x[1] or 0) for x in texts])
        elif isinstance(first, str | bytes):
            shapes[rows] = shapely.from_wkb(stored, on_invalid="ignore")
        elif isinstance(first, dict):  # GeoArrow's points have named fields, or are lists.
            shapes[rows] = shapely.points([[x[y] for y in "xyz" if y in x] for x in stored])
        else:
            most = 2 if column in table.measured else 3
            shapes[rows] = (
                shapely.points(np.stack(list(stored))[:, :most]) if np.isscalar(first[0]) else None
            )
    return shapes
