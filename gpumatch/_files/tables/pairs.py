"""Whether the coordinates of two tables can be compared with one another."""

from collections.abc import Sequence
from typing import NamedTuple

from .fields import System
from .names import axis_key, key
from .units import meaning

_SHOWN = 4  # pairs of names


class Axes(NamedTuple):
    """What a table says of its coordinates."""

    names: list[str]
    units: list[str | None]
    system: System | None = None

    def pick(self, chosen: list[int]) -> "Axes":
        return Axes([self.names[k] for k in chosen], [self.units[k] for k in chosen], self.system)


def same_order(first: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """Where each of the first names is among the others, if they are the same names."""
    for fold in (str, str.casefold, key):
        wanted, held = list(map(fold, first)), list(map(fold, names))
        if sorted(wanted) == sorted(held) and len(set(held)) == len(held):
            return [held.index(name) for name in wanted]
    return None


def mismatches(sides: Sequence[str], a: Axes, b: Axes, paired: bool = False) -> list[str]:
    """The warnings for two tables. `paired` says that their columns are known to correspond."""
    doubts, pairs = [], list(zip(a.names, b.names, strict=False))
    named = not any(all(map(str.isdecimal, x.names)) for x in (a, b))
    differ = named and any(axis_key(x) != axis_key(y) for x, y in pairs)
    if differ and not paired and len(a.names) == len(b.names):
        listed = ", ".join(f"{x} with {y}" for x, y in pairs[:_SHOWN])
        doubts.append(
            f"{sides[0]} and {sides[1]} name their coordinates differently, so they are matched "
            f"by position: {listed}{', ...' * (len(pairs) > _SHOWN)}"
        )
    unlike = [(x, y) for x, y in zip(a.units, b.units, strict=False) if x and y]
    unlike = [(x, y) for x, y in unlike if meaning(x) != meaning(y)]
    if a.system and b.system and not a.system.is_same(b.system):
        other = "another system" if a.system.name == b.system.name else b.system.name
        unlike = [(a.system.name, other)]
    return doubts + [
        f"{sides[0]} is in {x} but {sides[1]} is in {y}, and neither is converted"
        for x, y in unlike[:1]
    ]
