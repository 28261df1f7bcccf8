"""The Point Cloud Library's PCD files: ascii, binary and binary_compressed."""

import re
import struct
from typing import Any

import numpy as np

from ..._core.layout import Array
from ..._jit.compiler import kernel
from ..source import Source
from ..tables.fields import Cloud
from ..tables.table import content, count, require_rows, word_rows

_KINDS = {"f4", "f8", *(f"{sign}{size}" for sign in "iu" for size in (1, 2, 4, 8))}


def read_pcd(source: Source) -> Cloud:
    data = source.data
    if b"\0" in data[:8]:  # ascii, saved again as UTF-16
        data = "\n".join(source.lines()).encode()
    newline = rb"\r?\n" if b"\n" in data[:200] else rb"\r"
    end = re.search(rb"(?i)[\r\n][ \t]*data[ \t]+(\w+)[ \t]*(" + newline + rb"|\Z)", data[: 2**20])
    if not end:
        raise source.error("it is truncated: the PCD header has no DATA line")
    lines = source.lines(data[: end.start()].rstrip(b"\r"))
    header = {line.split()[0].upper(): line.split()[1:] for line in content(lines)[1]}
    names, kinds, counts = _layout(source, header)
    size, body, encoding = _size(source, header), data[end.end() :], end[1].decode().lower()
    numeric = [number == 1 for number in counts]
    if encoding == "ascii":
        numbers, rows = content(source.lines(body), len(lines) + 2)
        require_rows(source, size, len(rows), "points")
        if len(rows) > size:
            raise source.error("there are more rows than the header claims", numbers[size])
        table = word_rows(source, rows, numbers, sum(counts))
        return Cloud(source, names, lambda k: table[:, sum(counts[:k])], numeric)
    sizes = [int(kind[1]) * number for kind, number in zip(kinds, counts, strict=True)]
    if encoding == "binary":
        require_rows(source, size, len(body) // sum(sizes), "points")
    elif encoding == "binary_compressed":
        body = _unpacked(source, body, size * sum(sizes))
    else:
        raise source.error(f"{encoding!r:.40} is not an encoding of PCD")

    def column(k: int) -> Array:
        if encoding != "binary" or not size:  # a field at a time, where binary has a point
            return np.frombuffer(body, f"<{kinds[k]}", size, size * sum(sizes[:k]))
        return np.ndarray(size, f"<{kinds[k]}", body, sum(sizes[:k]), (sum(sizes),))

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
    result = np.empty(size, np.uint8)
    if not _expand_lzf(np.frombuffer(body, np.uint8, packed, 8), result):
        raise source.error("its compressed data is damaged")
    return result.tobytes()


@kernel
def _expand_lzf(packed: Array, result: Array) -> bool:
    """Each run is either literal or a copy of earlier output. Returns whether all was in order."""
    read: Any = 0
    written: Any = 0
    while read + 1 < len(packed):
        code, read = np.int64(packed[read]), read + 1
        if code < 32:
            length, origin, start = code + 1, packed, read
            read += length
        else:
            length = (code >> 5) + 2
            if length == 9 and read + 1 < len(packed):
                length, read = length + np.int64(packed[read]), read + 1
            origin, start = result, written - ((code & 31) << 8) - np.int64(packed[read]) - 1
            read += 1
        if read > len(packed) or start < 0 or written + length > len(result):
            return False
        for k in range(length):
            result[written + k] = origin[start + k]
        written += length
    return read == len(packed) and written == len(result)
