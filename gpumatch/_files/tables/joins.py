"""Joins amounts or labels to the rows or columns that they are for, by name."""

import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ..._core.layout import Array
from .table import is_float


def order_by_name(
    what: str, held: list[Any], keys: Sequence[list[Any]], spare: bool = False
) -> Array | None:
    """Where each row's name is among those `held`; or None if one of the two has no names.

    Each of `keys` is one way in which the rows are named. With `spare`, more names may be held.
    """
    folds: list[Callable[[list[Any]], list[Any]]] = [list, _folded]
    for fold in folds:
        names = fold(held)
        places = {name: k for k, name in enumerate(names)}
        for key in map(fold, keys):
            if key == names:
                return np.arange(len(key))
            distinct = len(places) == len(names) and len(set(key)) == len(key)
            if distinct and (spare or len(key) == len(names)) and all(x in places for x in key):
                return np.array([places[x] for x in key], np.int64)
    named = [key for key in map(_folded, keys) if spare or not _are_positions(key)]
    if not named or (_are_positions(names) and not spare):
        return None
    wanted = max(named, key=lambda key: sum(name in places for name in key))
    if lacking := [name for name in wanted if name not in places]:
        cause = f"it has no entry for {lacking[0]!r}"
    elif extra := places.keys() - set(wanted) if not spare else None:
        cause = f"it has an entry for {min(extra)!r}, which is not among them"
    else:
        cause = "some name is repeated"
    raise ValueError(
        f"{what} is joined by its index or names to the rows or columns that it is for, but "
        f"{cause}; mend the names, or give bare numbers to have them taken in order"
    )


def _folded(names: list[Any]) -> list[str]:
    """The names as text, so that the number 7 in a frame is the 7 or the 7.0 in a file."""
    texts = (unicodedata.normalize("NFC", str(name)).strip() for name in names)
    return [str(Decimal(x).normalize()) if len(x) < 19 and is_float(x) else x for x in texts]


def _are_positions(names: list[str]) -> bool:
    """Whether folded names only count, as the default index of pandas or of R does."""
    first = int(names[:1] == ["1"])
    return names == _folded(list(range(first, first + len(names))))
