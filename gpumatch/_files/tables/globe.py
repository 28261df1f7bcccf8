"""The columns of a table that are places on the globe, and their units."""

import re
from collections.abc import Sequence

from ..._core.geometry.globe import GREAT_CIRCLE
from ..._core.warn import warn
from . import names, units
from .declarations import name_of
from .fields import Fields

_MINUTES = re.compile(r"(ra|dec?|lat|long?)(itude)? ?(m|mins?|minutes)")
_REVERSED = re.compile(r"(?i)(?<![a-z])(west|south)(?![a-z])|([(\[°\udcb0]|deg\w*)[ _]?[ws]\b")


def metric_of(declared: dict[str, bool | None]) -> str:
    """The default metric, given whether each set declares longitude and latitude.

    None stands for a set whose columns have no names.
    """
    places = [name for name, said in declared.items() if said]
    if not places or len(places) == len(declared):
        return GREAT_CIRCLE if places else "euclidean"
    remedy = f'give metric="{GREAT_CIRCLE}" or "euclidean" (--metric)'
    if planar := [name for name, said in declared.items() if said is False]:
        raise ValueError(
            f"{places[0]} has longitudes and latitudes, but {planar[0]} has not; {remedy}"
        )
    bare = next(name for name, said in declared.items() if said is None)
    warn(
        f"{places[0]} has longitudes and latitudes, but the columns of {bare} have no names, so "
        f"both are taken as planar; {remedy}"
    )
    return "euclidean"


def longitude_and_latitude(table: Fields, among: list[int], guessing: bool) -> list[int] | None:
    found = names.globe_columns(held := table.named(among))
    plain = [pair for stem, pair in found if not stem]
    if len(plain) == 2 and len({*plain[0], *plain[1]}) == 4:  # The Earth's come before the sky's.
        del plain[1]
    if len(pairs := plain or [pair for _, pair in found]) > 1:
        listed = " and ".join(", ".join(held[k] for k in pair) for pair in pairs[:4])
        raise table.origin.unclear(f"it has several positions, {listed}")
    if guessing and sum(bool(_MINUTES.fullmatch(" ".join(units.words_of(x)))) for x in held) > 1:
        raise table.origin.error(f"it has columns of minutes, but {units.SEXAGESIMAL}")
    if not pairs:
        return None
    refuse_sexagesimal(table, chosen := [among[k] for k in pairs[0]])
    return chosen


def refuse_sexagesimal(table: Fields, among: list[int]) -> None:
    for k in among:
        if cell := next(filter(units.is_sexagesimal, table.sample(k)), None):
            raise table.origin.error(f"column {table.name(k)} has {cell!r}: {units.SEXAGESIMAL}")


def degrees_in_units(table: Fields, chosen: Sequence[int]) -> tuple[float, ...]:
    """The degrees east or north in one unit of each column."""
    if (system := table.system) and not (
        getattr(system, "is_geographic", False) and not system.prime_meridian.longitude
    ):
        raise table.origin.error(
            f"its reference system, {name_of(system)}, is not longitude "
            "from Greenwich and latitude; convert it to WGS 84"
        )
    factors = []
    for k in chosen:
        if not (factor := units.degrees_in(unit := table.unit(k) or "deg")):
            raise table.origin.error(f"column {table.name(k)} is in {unit}, which is no angle")
        if _REVERSED.search(f"{table.name(k)} {unit}"):
            raise table.origin.error(
                f"column {table.name(k)} counts to the west or south; negate it and rename it"
            )
        factors.append(factor)
    return tuple(factors)
