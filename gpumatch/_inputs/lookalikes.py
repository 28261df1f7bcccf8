"""Labels of the two sides that differ only in spelling."""

import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from .._core.layout import Array
from .._files.tables.table import is_float

_UNDECODED = re.compile("[\udc80-\udcff]")  # These stand for the bytes that are not UTF-8.
_ROUNDING = 2.0**-22  # of a number: a little more than single precision can change it by
_FEWEST_DIGITS = 3  # of a number that is taken to be a longer one, rounded


def in_one_form(labels_a: Array, labels_b: Array) -> list[Array]:
    """The labels, with one spelling for those that differ only in Unicode form or outer spaces."""
    if not labels_a.dtype.kind == labels_b.dtype.kind == "U":
        return [labels_a, labels_b]
    words, codes = np.unique(np.r_[labels_a, labels_b], return_inverse=True)
    firsts = dict[str, str]()
    spelt = [firsts.setdefault(unicodedata.normalize("NFC", x).strip(), x) for x in words.tolist()]
    if len(firsts) == len(words):
        return [labels_a, labels_b]
    return np.split(np.array(spelt)[codes], [len(labels_a)])


def refuse_lookalikes(labels_a: Array, labels_b: Array) -> None:
    """Raise if a label that one side lacks may be one of that side's, spelt in another way."""
    kinds = {labels_a.dtype.kind, labels_b.dtype.kind}
    if not (len(labels_a) and len(labels_b)) or kinds <= set("imM"):
        return
    distinct = np.unique(labels_a), np.unique(labels_b)
    similar = _similar_words if "U" in kinds else _similar_numbers
    for side, (own, other) in zip("ab", (distinct, distinct[::-1]), strict=True):
        lone = own[~np.isin(own, other)]
        if undecoded := [x for x in lone.tolist() if "U" in kinds and _UNDECODED.search(x)]:
            raise ValueError(
                f"only {side} has the label {undecoded[0]!a}, whose encoding is not UTF-8; save "
                "both files as UTF-8"
            )
        if pair := next(similar(lone, other), None):
            raise ValueError(
                f"only {side} has the label {pair[0]!r}, but the other side has {pair[1]!r}; spell "
                "them alike if they mean the same, and otherwise give the labels as whole numbers"
            )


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
