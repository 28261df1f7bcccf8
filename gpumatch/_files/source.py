"""A file's bytes and lines, however it was compressed or encoded, within stated limits."""

import codecs
import enum
import gzip
import io
import os
import re
import zlib
from pathlib import Path
from typing import BinaryIO, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]

MOST_BYTES = 4 * 2**30
LONGEST_LINE = 2**20
_FREE_EXPANSION, _MOST_EXPANSION = 2**27, 200  # bytes that any archive may hold; the ratio beyond
_WIDE = rb"([^\0]\0){2}|(\0[^\0]){2}"  # UTF-16 with no mark
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Purpose(enum.Enum):
    """What a table is read as."""

    POINTS = enum.auto()
    GLOBE = enum.auto()
    DIAGRAM = enum.auto()
    COSTS = enum.auto()
    OTHER = enum.auto()


_SKIP = "; skip_missing=True (--skip-missing) drops such rows"
_IF_MISSING = {
    Purpose.POINTS: _SKIP,
    Purpose.GLOBE: _SKIP,
    Purpose.COSTS: "; to forbid a pair, write inf, or with --maximize -inf",
}


class Origin:
    """Where numbers come from, as errors name it: a file, or an argument."""

    def __init__(self, name: str) -> None:
        self.name = name

    def error(self, cause: str, line: int | None = None) -> ValueError:
        return ValueError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")


class Source(Origin):
    def __init__(
        self,
        path: FilePath,
        purpose: Purpose = Purpose.OTHER,
        skip_missing: bool = False,
        width: int | None = None,
    ) -> None:
        super().__init__(os.fspath(path))
        self.purpose, self.if_missing = purpose, _IF_MISSING.get(purpose, "")
        self.width = width  # floats in a row of a .bin file, if the user has said
        self.skip_missing = skip_missing  # readers then hand on a missing number as NaN
        self.suffix = Path(self.name.lower().removesuffix(".gz")).suffix
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            self.check_size(size, MOST_BYTES)
            self.data = file.read(size) + self._read(file, MOST_BYTES)
        self.on_disk = 0 < size == len(self.data) and not self.data.startswith(b"\x1f\x8b")
        if self.data.startswith(b"\x1f\x8b"):
            try:
                self.data = self._read(gzip.GzipFile(fileobj=io.BytesIO(self.data)), len(self.data))  # type: ignore[arg-type]
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise self.error(f"the gzip data is truncated or damaged ({error})") from None

    @property
    def start(self) -> bytes:
        """The file's first characters, if it is text, in lower case and whatever the encoding."""
        return self.data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()

    @property
    def is_binary(self) -> bool:
        """Whether the file has a zero byte near its start that is no part of a wide character."""
        head = self.data[:4096].rstrip(b"\0")
        wide = self.suffix not in (".stl", ".bin") and re.match(_WIDE, head)
        return b"\0" in head and not (wide or any(head.startswith(mark) for mark, _ in _MARKS))

    def check_size(self, size: int, stored: int) -> None:
        if size > MOST_BYTES:
            raise self.error("it holds more than the limit of 4 GiB")
        if size > max(_FREE_EXPANSION, _MOST_EXPANSION * stored):
            raise self.error(
                f"it expands over the limit of {_MOST_EXPANSION} times; unpack it first"
            )

    def lines(self, data: bytes | None = None) -> list[str]:
        text = self._decode(self.data if data is None else data).rstrip("\x1a\0")
        if "\0" in text:
            raise self.error("it is not text, nor a binary format that gpumatch reads")
        lines = (
            text.replace("\ufeff", "")
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace("\r", "\n")
            .split("\n")
        )
        if max(map(len, lines)) > LONGEST_LINE:
            number = next(k for k, line in enumerate(lines, 1) if len(line) > LONGEST_LINE)
            raise self.error(f"it is longer than the limit of {LONGEST_LINE:,} characters", number)
        return lines

    def _read(self, file: BinaryIO, stored: int) -> bytes:
        content = io.BytesIO()
        while chunk := file.read(2**22):
            content.write(chunk)
            self.check_size(content.tell(), stored)
        return content.getvalue()

    def _decode(self, data: bytes) -> str:
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
        if not encoding and (wide := re.match(_WIDE, data)):
            encoding = "utf-16-le" if wide[1] else "utf-16-be"
        try:
            return data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise self.error(
                    f"it is truncated, or is not the {encoding} text that it starts as"
                ) from None
        # Digits are the same in every code page, so a wrong guess can only garble a name.
        return data.decode("cp1252", errors="replace")
