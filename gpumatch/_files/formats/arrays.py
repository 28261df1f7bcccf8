"""NumPy's .npy and .npz files, whose headers are checked first and whose pickles never load."""

import contextlib
import io
import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator

import numpy as np

from ..._core.layout import Array
from ..._core.warn import silenced
from ..source import Source

NPY, ZIP = b"\x93NUMPY", (b"PK\x03\x04", b"PK\x05\x06")


def read_npy(source: Source, data: bytes) -> Array:
    file, form = io.BytesIO(data), np.lib.format
    try:
        read = (
            form.read_array_header_1_0
            if form.read_magic(file) == (1, 0)
            else form.read_array_header_2_0
        )
        with silenced():
            shape, fortran, dtype = read(file)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise source.error(f"its NumPy header is truncated or damaged ({error})") from None
    if dtype.hasobject:
        raise source.error(
            "it holds pickled Python objects, which are never loaded; save an array of numbers"
        )
    size = math.prod(shape)
    if (
        min(shape, default=0) < 0
        or max(shape, default=0) >= 2**31
        or not dtype.itemsize
        or dtype.shape
    ):
        raise source.error(f"its shape {shape} or its dtype {dtype} is past the limits")
    if size * dtype.itemsize > len(data) - file.tell():
        raise source.error(
            f"it is truncated: the header claims the shape {shape}, which the file is too short for"
        )
    return np.frombuffer(data, dtype, size, file.tell()).reshape(
        shape, order="F" if fortran else "C"
    )


@contextlib.contextmanager
def zip_archive(source: Source) -> Iterator[zipfile.ZipFile]:
    """The file as an archive whose members keep within the limits."""
    faults = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, OverflowError
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            source.check_size(sum(part.file_size for part in archive.infolist()), len(source.data))
            yield archive
    except (*faults, ValueError) as error:
        if str(error).startswith(source.name):
            raise
        raise source.error(f"the archive is truncated or damaged ({error})") from None


def read_npz(source: Source) -> dict[str, Array]:
    with zip_archive(source) as archive:
        contents = {
            member.filename[:-4]: archive.open(member).read(member.file_size + 1)
            for member in archive.infolist()
            if member.filename.endswith(".npy")
        }
    if not contents:
        raise source.error("it is a zip file with no NumPy array in it; unpack it first")
    return {name: read_npy(source, data) for name, data in contents.items()}


def read_numpy(source: Source) -> Array | dict[str, Array]:
    """The file's one array, or its named columns."""
    if source.data.startswith(NPY):
        return read_npy(source, source.data)
    arrays = read_npz(source)
    if len(arrays) == 1 or "points" in arrays:
        return arrays.get("points", next(iter(arrays.values())))
    if (
        len({array.shape for array in arrays.values()}) > 1
        or any(array.ndim != 1 for array in arrays.values())
        or "arr_0" in arrays
    ):
        raise source.error(
            f'it holds several arrays, {", ".join(arrays)}; save one, or name it "points"'
        )
    return arrays
