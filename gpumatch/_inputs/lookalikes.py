"""Warns of a label that only one side has, when the other side has what looks like the same one."""

import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from .._core.layout import Array
from .._core.warn import warn
from .._files.tables.table import is_float

_ROUNDING = 2.0**-22  # of a number: a little more than single precision can change it by
_FEWEST_DIGITS = 3  # of a number that is taken to be a longer one, rounded


def doubt_lookalikes(labels_a: Array, labels_b: Array) -> None:
    if not (len(labels_a) and len(labels_b)) or labels_a.dtype.kind in "mM":
        return
    if labels_a.dtype.kind == labels_b.dtype.kind == "i":
        return
    distinct = np.unique(labels_a), np.unique(labels_b)
    similar = _similar_words if labels_a.dtype.kind == "U" else _similar_numbers
    for side, (own, other) in zip("ab", (distinct, distinct[::-1]), strict=True):
        lone = own[~np.isin(own, other)]
        if len(lone) and (pairs := list(similar(lone, other))):
            (label, like), more = pairs[0], len(pairs) - 1
            # Two spellings that print alike must be shown by their characters' codes.
            same = unicodedata.normalize("NFKC", str(label)) == unicodedata.normalize(
                "NFKC", str(like)
            )
            shown = ascii if same else repr
            others = f" So it is with {more:,} more of its labels." if more else ""
            warn(
                f"only {side} has the label {shown(label)}, so its points cannot be paired; but "
                f"the other side has {shown(like)}.{others} If they mean the same, spell them alike"
            )
            return


def _similar_words(lone: Array, others: Array) -> Iterator[tuple[str, str]]:
    known = {_folded(word): word for word in others.tolist()}
    for word in lone.tolist():
        if (key := _folded(word)) in known:
            yield word, known[key]


def _folded(word: str) -> Any:
    """A word without its case, spacing, punctuation and Unicode form; or the number that it is."""
    word = unicodedata.normalize("NFKC", word).casefold().strip()
    if is_float(word) and np.isfinite(number := float(word)):
        return int(Decimal(word)) if number.is_integer() else f"{number:.6g}"
    return "".join(x for x in word if unicodedata.category(x)[0] not in "PZC") or word


def _similar_numbers(lone: Array, others: Array) -> Iterator[tuple[float, float]]:
    ranks = others.searchsorted(lone)
    below, above = others[np.maximum(ranks - 1, 0)], others[np.minimum(ranks, len(others) - 1)]
    with np.errstate(over="ignore", invalid="ignore"):
        nearest = np.where(lone - below < above - lone, below, above)
        close = abs(nearest - lone) <= 10.0 ** (1 - _FEWEST_DIGITS) * abs(lone)
    for own, other in zip(lone[close].tolist(), nearest[close].tolist(), strict=True):
        if own % 1 or other % 1:
            rounded = _is_rounded(own, other) or _is_rounded(other, own)
            if rounded or abs(own - other) <= _ROUNDING * abs(own):
                yield own, other


def _is_rounded(short: float, long: float) -> bool:
    _, digits, exponent = Decimal(repr(short)).normalize().as_tuple()
    decimals = -int(exponent)
    if decimals > 0 and len(digits) >= _FEWEST_DIGITS and round(long, decimals) == short:
        return True
    return abs(long) < 1e4 and float(np.float16(long)) == short and len(digits) > 5
