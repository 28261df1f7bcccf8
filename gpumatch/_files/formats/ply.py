"""The vertices of a PLY file: ascii, or binary in either byte order."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._core.layout import Array
from ..._core.lazy import lazy_property
from ..source import Source
from ..tables.fields import Cloud
from ..tables.table import count, point_rows, require_no_more, require_rows, split_header

_TYPES = {
    "char": "i1",
    "uchar": "u1",
    "short": "i2",
    "ushort": "u2",
    "int": "i4",
    "uint": "u4",
    "float": "f4",
    "double": "f8",
}
_TYPES |= {np.dtype(code).name: code for code in (*_TYPES.values(), "i8", "u8")}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


@dataclass
class _Element:
    name: str
    size: int
    # The name, the type, and for a list the type of its length.
    properties: list[tuple[str, str, str | None]] = field(default_factory=list)


class Ply(Cloud):
    def __init__(self, source: Source) -> None:
        header, self._body = split_header(source, b"end_header", "the PLY header has no end_header")
        self._order, self._elements = _parse_header(source, header)
        self._source, self._first_line = source, len(header) + 1
        vertices = [element for element in self._elements if element.name == "vertex"]
        if len(vertices) != 1:
            raise source.error("a PLY file should have one element named vertex")
        self._vertex = vertices[0]
        names = [name for name, _, length in self._vertex.properties if not length]
        super().__init__(source, names, lambda k: self._vertices[f"f{k}"])

    def columns(self, chosen: Sequence[int]) -> list[Array]:
        return super().columns(chosen) if self._order else list(self._ascii(chosen).T)

    def _ascii(self, columns: Sequence[int]) -> Array:
        lines = self._source.lines(self._body)
        numbers = [number for number, line in enumerate(lines, self._first_line) if line.strip()]
        used = 0
        for element in self._elements:
            require_rows(self._source, element.size, len(numbers) - used, f"{element.name} rows")
            if element is self._vertex:
                wanted = numbers[used : used + element.size]
            used += element.size
        require_no_more(self._source, used, numbers, "rows")
        rows = [self._scalars(lines[number - self._first_line], number) for number in wanted]
        return point_rows(self._source, rows, wanted, columns)

    def _scalars(self, line: str, number: int) -> str:
        """A row without its lists."""
        words, kept, index = line.split(), [], 0
        if len(words) == self.width == len(self._vertex.properties):
            return line
        for _, _, length in self._vertex.properties:
            word = words[index] if index < len(words) else "0"
            index += 1 + (count(self._source, word, "length of a list", number) if length else 0)
            kept += [] if length else [word]
        if index != len(words):
            raise self._source.error(
                f"it has {len(words)} values, but a vertex has {index}", number
            )
        return " ".join(kept)

    @lazy_property
    def _vertices(self) -> Array:
        offset = 0
        for element in self._elements:
            records, offset = self._records(element, offset)
            if element is self._vertex:
                vertices = records
        return vertices

    def _records(self, element: _Element, offset: int) -> tuple[Array, int]:
        """An element's scalar properties, and where it ends."""
        body, order = self._body, self._order
        scalars = np.dtype(
            [("", order + code) for _, code, length in element.properties if not length]
        )
        least = sum(int((length or code)[1]) for _, code, length in element.properties)
        if least:
            require_rows(
                self._source, element.size, (len(body) - offset) // least, f"{element.name} rows"
            )
        if not least or not element.size:
            return np.empty(0, scalars), offset
        if least == scalars.itemsize:
            return np.frombuffer(body, scalars, element.size, offset), offset + element.size * least
        kept, ending = bytearray(), "little" if order == "<" else "big"
        sizes = [
            (int(code[1]), int(length[1]) if length else 0)
            for _, code, length in element.properties
        ]
        for row in range(element.size):
            for size, length in sizes:
                if length:
                    offset += length + size * int.from_bytes(body[offset : offset + length], ending)  # type: ignore[arg-type]
                else:
                    kept += body[offset : offset + size]
                    offset += size
            if offset > len(body):
                require_rows(self._source, element.size, row, f"{element.name} rows")
        return np.frombuffer(kept, scalars) if kept else np.empty(0, scalars), offset


def _parse_header(source: Source, lines: list[str]) -> tuple[str, list[_Element]]:
    order, elements = None, list[_Element]()
    for number, line in enumerate(lines, 1):
        match line.lower().split():
            case [] | ["ply"] | ["comment" | "obj_info", *_]:
                pass
            case ["format", form, _] if form in _ORDERS:
                order = _ORDERS[form]
            case ["element", name, size]:
                elements.append(
                    _Element(name, count(source, size, f"number of {name} rows", number))
                )
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append((name, _TYPES[kind], None))
            case ["property", "list", length, kind, name] if (
                elements and {length, kind} <= _TYPES.keys()
            ):
                elements[-1].properties.append((name, _TYPES[kind], _TYPES[length]))
            case ["format" | "element" | "property", *_]:
                raise source.error(
                    f"{line.strip()!r:.60} is not a valid line of a PLY header", number
                )
    if order is None:
        raise source.error("the PLY header has no format line")
    return order, elements
