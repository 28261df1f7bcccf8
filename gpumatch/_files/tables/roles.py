"""Finds the coordinates among a table's columns. Files and objects share this code.

What a table declares is honoured or refused. A column is dropped, or kept, only where nobody could
mean otherwise.
"""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..._core.layout import Array
from ..._core.warn import warn
from . import geometry, lists, names, signs, units
from .fields import Fields
from .globe import degrees_in_units, longitude_and_latitude, refuse_sexagesimal
from .groups import warn_of_blocks
from .names import Columns

_LAS_FIELDS = {"bit_fields", "raw_classification", "point_source_id", "return_number"}


class Roles(NamedTuple):
    """The columns of a table that are its coordinates, or the ends of its bars."""

    table: Fields  # This is the one that was given, or the coordinates that a column of it holds.
    values: list[int]
    certain: bool = True  # They were asked for or named, and not taken only for holding numbers.
    factors: tuple[float, ...] = ()  # On the globe, a unit of each coordinate is so many degrees.
    holder: int | None = None  # That column of the table that was given.

    def unused(self, given: Fields, reserved: Collection[int]) -> list[int]:
        return given.free({*reserved, *(self.values if self.holder is None else [self.holder])})


def declares_globe(table: Fields, asked: Columns = None) -> bool:
    """Whether the coordinates are declared to be longitude and latitude, or their like."""
    among = table.free() if asked is None else table.requested(asked)
    found = names.by_name(table.origin, table.named(among)) if asked is None else None
    axes = [among[k] for k in found] if found else among
    if names.globe_columns(table.named(axes)):
        return asked is None or len(among) == 2
    shapes = geometry.columns_of_points(table, among)
    return len(shapes) == 1 and getattr(
        geometry.system_in(table, shapes[0]), "is_geographic", False
    )


def coordinates(
    table: Fields, globe: bool, asked: Columns = None, reserved: Collection[int] = ()
) -> Roles:
    """The user `asked` for some columns, and `reserved` others as amounts, labels or ids."""
    if asked is None:
        table.refuse_caveats(reserved)
    among = table.free(reserved) if asked is None else table.requested(asked)
    if globe and (found := longitude_and_latitude(table, among, asked is None)):
        roles = Roles(table, found)
    elif asked is None:
        roles = _unasked(table, among, globe)
    else:
        roles = _of_one_column(table, among * (len(among) == 1), globe) or Roles(table, among)
    if globe:
        return roles._replace(factors=degrees_in_units(roles.table, roles.values))
    _require_one_scale(roles.table, roles.values)
    return roles


def refuse_doubtful_values(roles: Roles, columns: Sequence[Array], unused_numbers: bool) -> None:
    """Raise if the values show that the columns which we chose may not be the coordinates."""
    table, held = roles.table, list(map(roles.table.name, roles.values))
    if not len(columns[0]) or not all(column.dtype.kind in "iuf" for column in columns):
        return
    if unused_numbers and len(columns[0]) > 1 and all(_is_constant(x) for x in columns):
        position = ", ".join(f"{x[0]:g}" for x in columns[:3])
        raise table.origin.unclear(f"every point is at {position}, so these may not be coordinates")
    if table.editable and signs.ends_in_sums(columns):
        raise table.origin.unclear(
            "the last row is the sum of the others; remove it if it is a total"
        )
    # A series of names, such as pc1 and pc2, vouches for its columns. So does a narrow array.
    vouched = names.are_alike(held) and not held[0].isdecimal()
    if not (roles.certain or vouched) and (table.lines or not held[0].isdecimal() or len(held) > 3):
        signs.refuse_attributes(table, held, columns)


def warn_of_unused(
    table: Fields, unused: list[int], columns: list[Array], labels: list[Array] | None
) -> None:
    """`labels` are the columns that the user gave as such, or None if they were given apart."""
    if held := [k for k in unused if k not in table.geometries and lists.holds_lists(table, k)]:
        cause = f"column {table.name(held[0])} holds lists of numbers, but is not used"
        warn(f"{table.origin.name}: {cause}; if they are the points, {table.origin.ask}")
    if labels is not None:
        effect = "points may pair across them; to keep them apart, use labels= (--labels)"
        warn_of_blocks(table, unused, [x for x in columns if x.dtype.kind in "iuf"], labels, effect)


def refuse_unused_masses(name: str, option: str, others: Sequence[str]) -> None:
    """A transport has no masses for a table. Raise if one of its other columns may be those."""
    if found := [x for x in others if re.fullmatch("mass(es)?|weights?", names.key(x))]:
        raise ValueError(
            f"{name} has a column {found[0]}, but no masses are given for it; to use that, give "
            f"{option}{found[0]!r}, and for equal masses, pick the other columns"
        )


def _is_constant(column: Array) -> bool:
    return column[0] == column[-1] and bool((column == column[0]).all())


def _unasked(table: Fields, among: list[int], globe: bool) -> Roles:
    columns = [k for k in among if k not in table.index]
    for some in (columns, among):  # An index counts only where it completes the coordinates.
        if found := names.by_name(table.origin, table.named(some)):
            return _named_axes(table, [some[k] for k in found], columns, globe)
    if roles := _of_one_column(table, columns, globe):
        return roles
    if globe:
        refuse_sexagesimal(table, [columns[k] for k in names.not_ruled_out(table.titles(columns))])
    numeric = [k for k in columns if table.is_numeric(k) and not table.is_id(k)]
    if not (chosen := _features(table, numeric) if table.names else numeric):
        raise table.origin.unclear("it has no column of coordinates")
    return Roles(table, chosen, certain=False)


def _named_axes(table: Fields, found: list[int], among: list[int], globe: bool) -> Roles:
    others = [k for k in among if k not in found and table.is_numeric(k) and not table.is_id(k)]
    flat = len(found) == 2 and not names.globe_columns(table.named(found))
    heights = [others[k] for k in names.heights(table.named(others))] if flat else []
    # A frame that holds only numbers may have been put together as a matrix of coordinates.
    if not globe and (doubtful := others if table.only_numbers else heights):
        raise table.origin.unclear(
            f"column {table.name(doubtful[0])} may or may not be a coordinate beside "
            + table.listed(found)
        )
    if len(shapes := geometry.columns_of_points(table, among)) != 1:
        return Roles(table, sorted(found) if table.only_numbers and not globe else found)
    points = geometry.points_of(table, shapes[0])
    if not np.allclose(points.values([0, 1]), table.values(found[:2]), 1e-6, 1e-6, True):
        raise table.origin.unclear(
            f"{table.listed(found)} and the geometry in {table.name(shapes[0])} disagree"
        )
    table.system = points.system
    return Roles(table, found)


def _features(table: Fields, numeric: list[int]) -> list[int]:
    """The coordinates among numeric columns that are no ids, if none is named as an axis."""
    held = table.named(numeric)
    kept, tags = names.not_ruled_out(held), {k for k, x in enumerate(held) if names.is_tag(x)}
    kept = kept or [k for k in range(len(held)) if k not in tags]  # A column of times may be all.
    dropped, own = set(range(len(held))) - set(kept), [held[k] for k in kept]
    if family := names.family(own):
        doubtful = {k for place, k in enumerate(kept) if place not in family}
    else:
        doubtful = set() if names.are_alike(own) else dropped - tags
    if kept and (doubtful := doubtful | (dropped if table.only_numbers else set())):
        rest = [numeric[k] for k in kept if k not in doubtful]
        raise table.origin.unclear(
            f"column {held[min(doubtful)]} may or may not be a coordinate beside "
            + table.listed(rest)
        )
    return [numeric[k] for k in kept or (range(len(held)) if table.only_numbers else ())]


def _of_one_column(table: Fields, among: list[int], globe: bool) -> Roles | None:
    """The coordinates in a column of geometry; or in one of lists, if no series of columns is."""
    holders = shapes = geometry.columns_of_shapes(table, among)
    if not holders:
        holders = [k for k in among if lists.holds_lists(table, k)]
        numeric = table.named([k for k in among if holders and table.is_numeric(k)])
        series = [numeric[k] for k in names.not_ruled_out(numeric)]
        if not holders or (len(series) > 1 and names.are_alike(series)):
            return None
    if len(holders) > 1:
        kind = "geometry" if shapes else "lists"
        raise table.origin.unclear(f"the columns {table.listed(holders)} hold {kind}")
    points = (geometry.points_of if shapes else lists.spread)(table, holders[0])
    return Roles(points, list(range(2 if shapes and globe else points.width)), holder=holders[0])


def _require_one_scale(table: Fields, chosen: list[int]) -> None:
    """Raise if planar coordinates are declared to be in unlike units."""
    held = table.named(chosen)
    of_kind = units.degrees_in if names.globe_columns(held) else units.is_length
    given = {f"column {table.name(k)}": table.unit(k) for k in chosen}
    units.require_same({name: x for name, x in given.items() if x and of_kind(x)}, table.origin)
    scan = held[:2] == ["X", "Y"] and _LAS_FIELDS & set(table.names or ())
    if scan and signs.are_whole(table.values(chosen[:2])):
        raise table.origin.error("X, Y and Z are raw LAS integers, with no scale; use las.xyz")
