"""The Point Cloud Library's PCD files: ascii, binary and binary_compressed."""

import itertools
import struct

import numpy as np

from ..._core.layout import Array
from ..source import Source
from ..tables.fields import Cloud
from ..tables.table import content, count, number_rows, require_no_more, require_rows, split_header

_KINDS = {"f4", "f8", *(f"{sign}{size}" for sign in "iu" for size in (1, 2, 4, 8))}


def read_pcd(source: Source) -> Cloud:
    lines, body = split_header(source, rb"data[ \t]+\w+", "the PCD header has no DATA line")
    header = {line.split()[0].upper(): line.split()[1:] for line in content(lines)[1]}
    table = _fields(source, header, body, header["DATA"][0].lower(), len(lines) + 1)
    # An organised cloud is an image, in which NaN says that a pixel had no return.
    axes = [k for k in range(table.width) if table.name(k) in ("x", "y", "z")]
    if header.get("HEIGHT", ["1"]) != ["1"] and axes:
        table.deleted = np.isnan(table.values(axes)).any(axis=1)
    return table


def _fields(
    source: Source, header: dict[str, list[str]], body: bytes, encoding: str, line: int
) -> Cloud:
    (names, kinds, counts), size = _layout(source, header), _size(source, header)
    numeric = [number == 1 for number in counts]
    if encoding == "ascii":
        numbers, rows = content(source.lines(body), line)
        require_no_more(source, size, numbers, "points")
        for row, number in zip(rows, numbers, strict=True):
            if (width := len(row.split())) != sum(counts):
                raise source.error(f"it has {width} values, not {sum(counts)}", number)
        table = number_rows(source, rows, numbers, range(sum(counts)))
        firsts = [0, *itertools.accumulate(counts)]
        return Cloud(source, names, lambda k: table[:, firsts[k]], numeric)
    sizes = [int(kind[1]) * number for kind, number in zip(kinds, counts, strict=True)]
    starts = [0, *itertools.accumulate(sizes)]
    if encoding == "binary":
        require_rows(source, size, len(body) // starts[-1], "points")
    elif encoding == "binary_compressed":
        body = _unpacked(source, body, size * starts[-1])
    else:
        raise source.error(f"{encoding!r:.40} is not an encoding of PCD")

    def column(k: int) -> Array:
        if encoding != "binary" or not size:  # a field at a time, where binary has a point
            return np.frombuffer(body, f"<{kinds[k]}", size, size * starts[k])
        return np.ndarray(size, f"<{kinds[k]}", body, starts[k], (starts[-1],))

    return Cloud(source, names, column, numeric)


def _layout(source: Source, header: dict[str, list[str]]) -> tuple[list[str], list[str], list[int]]:
    names = header.get("FIELDS") or header.get("COLUMNS") or []
    parts = [
        header.get(word, [default] * len(names))
        for word, default in (("TYPE", "F"), ("SIZE", "4"), ("COUNT", "1"))
    ]
    if not names or any(len(part) != len(names) for part in parts):
        raise source.error("the PCD header needs a TYPE, SIZE and COUNT for each of its FIELDS")
    kinds = [kind.lower() + size for kind, size in zip(*parts[:2], strict=True)]
    counts = [count(source, word, "COUNT", None) for word in parts[2]]
    if not set(kinds) <= _KINDS or not 0 < sum(counts) <= 2**20:
        raise source.error("the PCD header has a TYPE, SIZE or COUNT that is not valid")
    return names, kinds, counts


def _size(source: Source, header: dict[str, list[str]]) -> int:
    given = {
        word: count(source, " ".join(header[word]), word, None)
        for word in ("POINTS", "WIDTH", "HEIGHT")
        if word in header
    }
    if not given.keys() & {"POINTS", "WIDTH"}:
        raise source.error("the PCD header does not say how many POINTS there are")
    return given["POINTS"] if "POINTS" in given else given["WIDTH"] * given.get("HEIGHT", 1)


def _unpacked(source: Source, body: bytes, size: int) -> bytes:
    packed, unpacked = struct.unpack_from("<II", body.ljust(8, b"\0"))
    if unpacked != size or packed > len(body) - 8:
        raise source.error("it is truncated, or holds other data than the header claims")
    source.check_size(size, packed)
    lzf = source.library("lzf", "a compressed PCD file")
    with source.reading("compressed"):
        result = lzf.decompress(body[8 : 8 + packed], size) if size else b""
    if result is None or len(result) != size:
        raise source.error("its compressed data is damaged")
    return result
