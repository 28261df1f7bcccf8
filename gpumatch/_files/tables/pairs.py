"""Matches the coordinates of two tables, or says why they cannot be compared."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .declarations import name_of
from .names import axis_keys, key
from .units import require_same

_SHOWN = 4  # pairs of names
_UNNAMED = re.compile(r"V?\d+|.*\[\d+\]")  # These are positions: pandas', R's, or those in a list.


class Axes(NamedTuple):
    """What a table says of its coordinates."""

    names: list[str]
    units: list[str | None]
    system: Any = None

    def pick(self, chosen: list[int]) -> "Axes":
        return Axes([self.names[k] for k in chosen], [self.units[k] for k in chosen], self.system)


def order_by_axis(first: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """Where each of the first names is among the others, if they name the same axes."""
    folds = list, lambda held: [key(name).replace(" ", "") for name in held], axis_keys
    for fold in folds:
        wanted, places = fold(first), {name: k for k, name in enumerate(fold(names))}
        if len(wanted) == len(places) == len(names) and set(wanted) == places.keys():
            return [places[name] for name in wanted]
    return None


def matched_order(sides: Sequence[str], a: Axes, b: Axes, remedy: str | None) -> list[int]:
    """The order of b's columns that matches a's.

    Names that do not agree are an error that ends with the `remedy`. If there is none, the columns
    are known to correspond as they stand.
    """
    order = order_by_axis(a.names, b.names) if remedy else None
    named = not any(all(map(_UNNAMED.fullmatch, x.names)) for x in (a, b))
    if remedy and named and not order and a.names != b.names and len(a.names) == len(b.names) > 1:
        pairs = [f"{x} with {y}" for x, y in zip(a.names, b.names, strict=True) if x != y]
        raise ValueError(
            f"{sides[0]} and {sides[1]} name their coordinates differently, and by position they "
            f"would compare {', '.join(pairs[:_SHOWN])}{', ...' * (len(pairs) > _SHOWN)}; {remedy}"
        )
    order = order or list(range(len(b.names)))
    if a.system and b.system and not _is_same(a.system, b.system):
        own, other = name_of(a.system), name_of(b.system)
        raise ValueError(
            f"{sides[0]} and {sides[1]} are in different reference systems, {own} and {other}; "
            "convert one to the other's"
        )
    for units in zip(a.units, b.pick(order).units, strict=False):
        require_same(dict(zip(sides, units, strict=True)))
    return order


def _is_same(first: Any, second: Any) -> bool:
    if hasattr(first, "equals"):
        return first.equals(second, ignore_axis_order=True)
    return bool(first == second)
