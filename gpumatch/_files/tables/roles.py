"""Gives each column of a table its role for the purpose in hand. Files and objects share it.

What a table declares is honoured or named. A layout that it does not declare is never guessed in
silence: the guess goes into the table's `doubts`, or is an error.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

from ..source import Purpose
from . import geometry, lists, names, units
from .doubts import look_like_ids, look_like_pairs
from .fields import Fields
from .names import ASK, Columns

PLANAR = (
    "latitude and longitude are taken as planar coordinates, and distances are not along the "
    'sphere, unless metric="great-circle" (--metric great-circle) is given'
)
AS_PAIRS = "name its columns with --pairs FROM,TO,COST"
AS_COSTS = "pick the costs with --columns"
_MAY_BE_PAIRS = "it is taken as a matrix, but may have a row for each pair; if so"
_TOTAL = re.compile("(grand )?total|all")
_LAS_FIELDS = {"bit_fields", "raw_classification", "point_source_id", "return_number"}


class Roles(NamedTuple):
    """What each column of a table is for. One that is in none of these lists is not used."""

    table: Fields  # that which was given, or the coordinates that one of its columns holds
    values: list[int]  # the coordinates, the ends of bars, or the costs
    certain: bool = True  # asked for or named, and not taken only for holding numbers
    ends: tuple[int, ...] = ()  # in a table with a row for each pair, the labels of its two ends
    factors: tuple[float, ...] = ()  # on the globe, the degrees in a unit of each coordinate
    holder: int | None = None  # that one column, in the table that was given

    def unused(self, given: Fields, reserved: Collection[int]) -> list[int]:
        used = self.values if self.holder is None else [self.holder]
        return sorted(set(range(given.width)) - {*used, *reserved, *given.masks.values()})


def assign_roles(
    table: Fields, purpose: Purpose, asked: Columns = None, reserved: Collection[int] = ()
) -> Roles:
    """The roles of the columns. The user `asked` for values, and `reserved` some as amounts."""
    among = [k for k in range(table.width) if k not in (*reserved, *table.masks.values())]
    if asked is not None:
        among = names.requested(table.origin, asked, table.names, table.width)
    if purpose is Purpose.COSTS:
        return _costs(table, among) if asked is None else Roles(table, among)
    if purpose is Purpose.DIAGRAM:
        return _bars(table, among) if asked is None else _asked_bars(table, among)
    if purpose is Purpose.GLOBE and (found := _longitude_and_latitude(table, among, asked is None)):
        return _in_degrees(Roles(table, found))
    if asked is None:
        roles = _coordinates(table, among, purpose)
    else:
        roles = _of_one_column(table, among * (len(among) == 1), purpose) or Roles(table, among)
    if purpose is Purpose.GLOBE:
        return _in_degrees(roles)
    roles.table.doubts += _declared_and_unused(roles.table, roles.values)
    return roles


def _names(table: Fields, among: list[int]) -> list[str]:
    return [table.names[k] for k in among] if table.names else []


def _listed(table: Fields, among: list[int]) -> str:
    return ", ".join(map(table.name, among))


def _coordinates(table: Fields, among: list[int], purpose: Purpose) -> Roles:
    if table.all_count and purpose is Purpose.POINTS:
        if strays := names.strays(_names(table, among)):
            table.doubts.append(
                f"every column is taken as a coordinate, even {', '.join(strays)}; "
                f"if that is not meant, {ASK}, or to keep groups apart, give labels="
            )
        return Roles(table, among)
    columns = [k for k in among if k not in table.index]
    for some in (columns, among):  # an index counts only where it completes the coordinates
        if found := names.by_name(table.origin, held := _names(table, some)):
            unused = names.heights(held) if len(found) == 2 and purpose is Purpose.POINTS else []
            if unused and not names.is_geographic(held):
                table.doubts.append(f"column {unused[0]} is not used; if it is z, {ASK}")
            return _beside_lists(Roles(table, [some[k] for k in found]), columns)
    if roles := _of_one_column(table, columns, purpose):
        return roles
    if purpose is Purpose.GLOBE:
        _refuse_sexagesimal(table, [k for k in columns if not names.strays([table.name(k), "x"])])
    if table.names and not (table.all_count and len(columns) == 2):
        columns = [columns[k] for k in names.not_ruled_out(_names(table, columns))]
    if not (chosen := [k for k in columns if table.is_numeric(k)]):
        raise table.origin.error(f"it has no column of coordinates; if it does, {ASK}")
    if table.names and len(among) > 1 and not names.are_alike(_names(table, chosen)):
        table.doubts.append(
            f"the columns {_listed(table, chosen)} are taken as coordinates only because they hold "
            f"numbers; if they are not, {ASK}"
        )
    return _beside_lists(Roles(table, chosen, certain=False), among)


def _of_one_column(table: Fields, among: list[int], purpose: Purpose) -> Roles | None:
    """The coordinates in a column of geometry; or in one of lists, if no series of columns is."""
    shapes = [
        k
        for k in among
        if k in table.geometries
        or (not table.is_numeric(k) and any(map(geometry.is_geometry, table.sample(k))))
    ]
    holders = [k for k in shapes if k == table.primary] or shapes
    if not holders:
        holders = [k for k in among if lists.holds_lists(table, k)]
        numeric = _names(table, [k for k in among if table.is_numeric(k)])
        series = [numeric[k] for k in names.not_ruled_out(numeric)]
        if not holders or (len(series) > 1 and names.are_alike(series)):
            return None
    if len(holders) > 1:
        kind = "geometry" if shapes else "lists"
        raise table.origin.error(f"the columns {_listed(table, holders)} hold {kind}; {ASK}")
    points = (geometry.points_of if shapes else lists.spread)(table, holders[0])
    width = 2 if shapes and purpose is Purpose.GLOBE else points.width
    return Roles(points, list(range(width)), holder=holders[0])


def _beside_lists(roles: Roles, among: list[int]) -> Roles:
    table = roles.table
    if held := [k for k in among if k not in table.geometries and lists.holds_lists(table, k)]:
        table.doubts.append(
            f"column {table.name(held[0])} holds lists of numbers, but is not used; if they are "
            f"the points, {ASK}"
        )
    return roles


def _declared_and_unused(table: Fields, chosen: list[int]) -> list[str]:
    """Warnings of what the names and units of planar coordinates say, and the solver ignores."""
    doubts, held = [], _names(table, chosen)
    if names.is_geographic(held):
        doubts.append(PLANAR)
    given = {k: unit for k in chosen if (unit := table.unit(k))}
    if len(kinds := set(map(units.meaning, given.values()))) > 1 or (doubts and kinds - {1.0}):
        listed = ", ".join(f"{table.name(k)} in {unit}" for k, unit in given.items())
        doubts.append(f"the units are not converted: it has {listed}")
    scan = held[:2] == ["X", "Y"] and _LAS_FIELDS & set(table.names or ())
    if scan and not (table.values(chosen[:2]) % 1).any():
        doubts.append("X, Y and Z are raw LAS integers, without their scale; use las.xyz")
    return doubts


def _longitude_and_latitude(table: Fields, among: list[int], guessing: bool) -> list[int] | None:
    found = names.globe_columns(held := _names(table, among))
    plain = [pair for stem, pair in found if not stem]
    if len(plain) == 2 and len({*plain[0], *plain[1]}) == 4:  # the Earth's come before the sky's
        del plain[1]
    if len(pairs := plain or [pair for _, pair in found]) > 1:
        listed = " and ".join(", ".join(held[k] for k in pair) for pair in pairs)
        raise table.origin.error(f"it has several positions, {listed}; {ASK}")
    minutes = r"(ra|dec?|lat|long?)(itude)? ?(m|mins?|minutes)"
    if guessing and sum(bool(re.fullmatch(minutes, " ".join(units.words_of(x)))) for x in held) > 1:
        raise table.origin.error(f"it has columns of minutes, but {units.SEXAGESIMAL}")
    if not pairs:
        return None
    _refuse_sexagesimal(table, chosen := [among[k] for k in pairs[0]])
    return chosen


def _refuse_sexagesimal(table: Fields, among: list[int]) -> None:
    for k in among:
        if cell := next(filter(units.is_sexagesimal, table.sample(k)), None):
            raise table.origin.error(f"column {table.name(k)} has {cell!r}: {units.SEXAGESIMAL}")


def _in_degrees(roles: Roles) -> Roles:
    table, factors = roles.table, []
    if (system := table.system) and not (system.unit and system.from_greenwich):
        cause = "does not count from Greenwich" if system.unit else "is unread without pyproj"
        table.doubts.append(f"its coordinate system, {system.name}, {cause}; convert it to WGS 84")
    for k in roles.values:
        unit = table.unit(k) or "deg"
        factors.append(units.degrees_in(unit) or 1.0)
        if not units.degrees_in(unit) or re.search(r"(?i)[_ (°](west|south|w|s)\b", table.name(k)):
            table.doubts.append(
                f"column {table.name(k)} is taken as degrees east or north, but may not be: its "
                f"unit is {unit}"
            )
    return roles._replace(factors=tuple(factors))


def _bars(table: Fields, among: list[int]) -> Roles:
    """Where the roles are certain, they are any dimension, the birth and the death, in order."""
    named = [k for k in among if k not in table.index and (not table.names or table.names[k])]
    roles = [[among[k] for k in found] for found in names.bar_roles(_names(table, among))]
    dimension, births, deaths = roles
    if len(births) == len(deaths) == 1 and births != deaths:
        return Roles(table, dimension + births + deaths)
    rest = [k for k in (among if table.all_count else named) if k not in dimension]
    if births or deaths or (dimension and len(rest) < 2):
        ends = [k for k in rest if k in deaths or names.end_named(table.name(k)) == 1]
        starts = [k for k in rest if k in births or names.end_named(table.name(k)) == 0]
        if len(starts) == len(ends) == 1 and starts != ends:
            return Roles(table, dimension + starts + ends)
        raise table.origin.error(
            f"it has {_listed(table, among)}, but needs one column named birth and one named "
            f"death. A persistence is not a death until the birth is added; otherwise, {ASK}"
        )
    held = _names(table, rest)
    if len(held) == 2 and not names.are_alike(held) and list(map(names.end_named, held)) != [0, 1]:
        table.doubts.append(f"the columns {', '.join(held)} are taken as birth and death")
    if dimension and len(rest) == 2:
        return Roles(table, dimension + rest)
    return Roles(table, sorted(dimension + rest), certain=False)


def _asked_bars(table: Fields, chosen: list[int]) -> Roles:
    found = names.bar_roles(_names(table, chosen[-2:]))
    if len(chosen) > 1 and any(found) and found != [[], [0], [1]]:
        table.doubts.append(
            f"the columns {_listed(table, chosen[-2:])} are taken as birth and death, as was "
            "asked, but are not named so"
        )
    return Roles(table, chosen)


def _costs(table: Fields, among: list[int]) -> Roles:
    labels = _labels(table, among)
    if ends := _ends_of_pairs(table, among, labels):
        costs = [k for k in among if k not in (*labels, *ends)]
        if table.all_count:
            table.doubts.append(f"{_MAY_BE_PAIRS}, pass its .pivot(...).fillna(inf)")
            return Roles(table, among)
        if len(costs) > 1:
            raise table.origin.error(
                f"it seems to have a row for each pair, but {_listed(table, costs)} could each be "
                f"the cost; {AS_PAIRS}, or if it is a matrix, {AS_COSTS}"
            )
        return Roles(table, costs, ends=ends)
    chosen = among if table.all_count else [k for k in among if k not in labels]
    doubtful = [k for k in chosen if k in labels or _TOTAL.fullmatch(names.key(table.name(k)))]
    if len(chosen) > 1 and not any(table.name(k) != str(k) or table.is_numeric(k) for k in labels):
        head = table.values(chosen[:2])
        if len(chosen) in (3, 4) and look_like_pairs(head):
            table.doubts.append(f"{_MAY_BE_PAIRS}, {'pivot it' if table.all_count else AS_PAIRS}")
        elif look_like_ids(head[:, 0], head[:, 1], len(chosen)):
            doubtful.append(chosen[0])
    if empty := [
        k for k in labels if table.name(k) != str(k) and set(map(str, table.sample(k))) == {""}
    ]:
        table.doubts.append(f"column {table.name(empty[0])} is empty, and so is not used")
    if doubtful:
        table.doubts.append(
            f"column {table.name(doubtful[0])} is taken as costs, but may be labels or totals; if "
            f"so, {'make it the index' if table.all_count else AS_COSTS}"
        )
    return Roles(table, chosen, certain=False)


def _labels(table: Fields, among: list[int]) -> list[int]:
    """The columns of a table of costs that are text, an index, or named as ids are."""
    held = _names(table, among)
    numbered = [bool(re.fullmatch(r"[-+\d.]+", name)) for name in held]
    pivot = len(held) > 2 and all(numbered[1:]) and not numbered[0]
    first = len(held) > 1 and (pivot or names.end_named(held[0]) == 0)
    return [
        k
        for k in among
        if k in table.index
        or not table.is_numeric(k)
        or (held and (names.is_label(held[k]) or (first and not k)))
    ]


def _ends_of_pairs(table: Fields, among: list[int], labels: list[int]) -> tuple[int, ...]:
    """The columns from and to, if the table declares that it has a row for each pair."""
    held = _names(table, among)
    ends = [
        k
        for end in (0, 1)
        for k in [k for k, x in enumerate(held) if names.end_named(x) == end][:1]
    ]
    rest = [k for k in among if k not in (*labels, *ends)]
    amounts = [k for k in rest if held and names.is_amount(held[k])]
    if len(ends) == 2 and (amounts or len(rest) == 1):
        return tuple(ends)
    # Otherwise two columns of ids must come just before the only cost.
    cost = min(amounts or rest, default=0)
    if cost < 2 or [k for k in rest if not cost - 2 <= k < cost] != [cost]:
        return ()
    ids = (k in labels or not (table.values([k]) % 1).any() for k in (cost - 2, cost - 1))
    return (cost - 2, cost - 1) if all(ids) else ()
