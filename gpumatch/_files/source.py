"""A file's bytes and lines, however it was compressed or encoded, within stated limits."""

import contextlib
import enum
import gzip
import importlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from .._core.warn import silenced

FilePath: TypeAlias = str | os.PathLike[str]

MOST_BYTES = 4 * 2**30
LONGEST_LINE = 2**20
_FREE_EXPANSION, _MOST_EXPANSION = 2**27, 200  # bytes that any archive may hold; the ratio beyond


class Purpose(enum.Enum):
    """What a file is read as. The value is the advice for an empty cell."""

    POINTS = "; skip_missing=True (--skip-missing) drops such rows"
    COSTS = "; to forbid a pair, write inf, or with --maximize -inf"
    OTHER = ""


class Origin:
    """Where numbers come from, as errors name it: a file, or an argument."""

    ask = "pick the columns yourself, and pass them as an array"

    def __init__(self, name: str) -> None:
        self.name = name

    def error(self, cause: str, line: int | None = None) -> ValueError:
        error: Any = ValueError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")
        error.where = self.name  # This tells it from the errors of other libraries.
        return error

    def unclear(self, cause: str) -> ValueError:
        """The error for a doubt that the user settles by choosing the columns."""
        return self.error(f"{cause}; {self.ask}")

    def library(self, name: str, kind: str) -> Any:
        try:
            return importlib.import_module(name)
        except ImportError:
            raise ImportError(
                f"{self.name}: reading {kind} needs the module {name.partition('.')[0]}; install "
                'gpumatch with its extra "formats": pip install "gpumatch[formats]"'
            ) from None

    @contextlib.contextmanager
    def reading(self, kind: str) -> Iterator[None]:
        """Turn a library's failure on damaged data, even a panic in Rust, into our error."""
        try:
            with silenced():
                yield
        except (KeyboardInterrupt, SystemExit, MemoryError, ImportError):
            raise
        except BaseException as error:
            if hasattr(error, "where"):
                raise
            raise self.error(f"the {kind} data is truncated or damaged ({error})") from None


class Source(Origin):
    ask = "pick the columns with columns= (--columns), by name or by position from 0"

    def __init__(
        self,
        path: FilePath,
        purpose: Purpose = Purpose.OTHER,
        skip_missing: bool = False,
        width: int | None = None,
    ) -> None:
        super().__init__(os.fspath(path))
        self.purpose, self.if_missing = purpose, purpose.value
        self.width = width  # floats in a row of a .bin file, if the user has said
        self.skip_missing = skip_missing  # readers then hand on a missing number as NaN
        self.suffix = Path(self.name.lower().removesuffix(".gz")).suffix
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            self.check_size(size, MOST_BYTES)
            self.data = file.read(size) + self._read(file, MOST_BYTES)
        self.on_disk = 0 < size == len(self.data) and not self.data.startswith(b"\x1f\x8b")
        if self.data.startswith(b"\x1f\x8b"):
            with self.reading("gzip"):
                self.data = self._read(gzip.GzipFile(fileobj=io.BytesIO(self.data)), len(self.data))  # type: ignore[arg-type]

    @property
    def start(self) -> bytes:
        """The file's first characters, if it is text, in lower case and whatever the encoding."""
        return self.data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()

    @property
    def is_binary(self) -> bool:
        """Whether the file has a zero byte near its start that is no part of a wide character."""
        head = self.data[:4096].rstrip(b"\0")
        return b"\0" in head and not head.startswith((b"\xff\xfe", b"\xfe\xff"))

    def check_size(self, size: int, stored: int) -> None:
        if size > MOST_BYTES:
            raise self.error("it holds more than the limit of 4 GiB")
        if size > max(_FREE_EXPANSION, _MOST_EXPANSION * stored):
            raise self.error(
                f"it expands over the limit of {_MOST_EXPANSION} times; unpack it first"
            )

    def lines(self, data: bytes | None = None) -> list[str]:
        import webencodings  # `bench.hardware` reads no text, and must run without this.

        data = self.data if data is None else data
        with self.reading("UTF-16"):  # A byte that is not UTF-8 is kept, as a surrogate.
            text, _ = webencodings.decode(data, "utf-8", "surrogateescape")
        if "\0" in (text := text.rstrip("\x1a\0")):
            raise self.error(
                "it is not text in UTF-8 or in UTF-16 with a byte order mark, nor a binary format "
                "that gpumatch reads"
            )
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
