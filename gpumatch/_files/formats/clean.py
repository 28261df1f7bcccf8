"""Long delimited text with nothing unusual in it, which NumPy can parse with no pass in Python."""

import io
import os

import numpy as np

from ..source import Purpose, Source
from ..tables.fields import repeats
from .delimited import UNREAD, Text

_HEAD = 2**16  # bytes from which the layout is worked out
_PACKED = (".gz", ".bz2", ".xz", ".lzma")
_MARKS = (b"#", b'"', b"%", b"//", b"\0")  # of comments, quoted cells and binary data


def read_clean(source: Source) -> Text | None:
    """`Text(source)` by a quick parser, for a large and regular file; or else None."""
    data = source.data
    cut = data.rfind(b"\n", 0, _HEAD)
    if len(data) < 4 * _HEAD or cut < 0 or b"\0" in data[:cut]:
        return None
    if source.purpose is Purpose.COSTS:  # whose header may be told only by the number of rows
        return None
    try:
        text = Text(source, source.lines(data[:cut].rstrip(b"\r")))
        if len(text.numbers) < 2:
            return None
        first, file = text.numbers[0], io.BytesIO(data)
        if data.count(b"\r", 0, cut) != data.count(b"\r\n", 0, cut + 1):
            return None
        file.seek(3 * data.startswith(b"\xef\xbb\xbf"))
        for _ in range(first - 1):
            file.readline()
        numeric = [text.is_numeric(k) and any(text.sample(k)) for k in range(text.width)]
        if not all(numeric) and any(data.find(mark, file.tell()) >= 0 for mark in _MARKS):
            return None
        stop = len(data) - len(data[-_HEAD:]) + len(data[-_HEAD:].rstrip())
        size = _count_lines(np.frombuffer(data, np.uint8)[file.tell() : stop])
        kinds = np.dtype([("", _kind(text, k, flag)) for k, flag in enumerate(numeric)])
        # NumPy is quicker still on a file that it opens itself, but it unpacks some by their names.
        named = source.on_disk and not source.name.endswith(_PACKED) and file.tell() != 3
        given, skipped = (os.path.abspath(source.name), first - 1) if named else (file, 0)
        rows = np.loadtxt(
            given, kinds, None, text.delimiter, None, skipped, ndmin=1, encoding="latin-1"
        )
        if len(rows) != size:  # there are empty lines, so the rows' line numbers are not known
            return None
        tail = source.lines(data[stop - _HEAD : stop])[1:]
        text.check_last_rows(tail, range(first, first + size))
    except ValueError:
        return None
    text.take_parsed(rows, range(first, first + size))
    return text


def _kind(text: Text, column: int, numeric: bool) -> np.dtype:
    """Text is kept only where it may part the rows into groups."""
    return np.dtype(float if numeric else object if repeats(text.sample(column)) else UNREAD)


def _count_lines(data: np.ndarray) -> int:
    parts = range(0, len(data), 2**18)  # so that the comparison stays in the cache
    return 1 + sum(int(np.count_nonzero(data[k : k + 2**18] == ord("\n"))) for k in parts)
