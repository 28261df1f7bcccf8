"""NumPy's .npy and .npz files, whose headers are checked first and whose pickles never load."""

import io
import math
import tokenize
import warnings
import zipfile
import zlib

import numpy as np

from .._core.layout import Array
from .source import Source

NPY, ZIP = b"\x93NUMPY", (b"PK\x03\x04", b"PK\x05\x06")


def read_npy(source: Source, data: bytes) -> Array:
    file, form = io.BytesIO(data), np.lib.format
    try:
        read = (
            form.read_array_header_1_0
            if form.read_magic(file) == (1, 0)
            else form.read_array_header_2_0
        )
        with warnings.catch_warnings(action="ignore"):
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


def read_npz(source: Source) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            source.check_size(sum(member.file_size for member in members), len(source.data))
            contents = {
                member.filename[:-4]: archive.open(member).read(member.file_size + 1)
                for member in members
            }
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        OSError,
        OverflowError,
        ValueError,
    ) as error:
        if str(error).startswith(source.name):
            raise
        raise source.error(f"the archive is truncated or damaged ({error})") from None
    if not contents:
        raise source.error(
            "it holds no NumPy array; save a spreadsheet as CSV, and unpack a zip file"
        )
    return {name: read_npy(source, data) for name, data in contents.items()}


def read_columns(source: Source) -> tuple[Array, list[str] | None]:
    """The file's one table of numbers, and its columns' names if it has any."""
    if source.data.startswith(NPY):
        return _table(source, read_npy(source, source.data))
    arrays = read_npz(source)
    if len(arrays) == 1 or "points" in arrays:
        return _table(source, arrays.get("points", next(iter(arrays.values()))))
    if (
        len({array.shape for array in arrays.values()}) > 1
        or any(array.ndim != 1 for array in arrays.values())
        or "arr_0" in arrays
    ):
        raise source.error(
            f'it holds several arrays, {", ".join(arrays)}; save one, or name it "points"'
        )
    return _named(source, arrays)


def _table(source: Source, array: Array) -> tuple[Array, list[str] | None]:
    if array.dtype.names and array.ndim == 1:
        return _named(source, {name: array[name] for name in array.dtype.names})
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not all(array.shape[1:]):
        raise source.error(
            f"it should hold real numbers of shape (n, d), not {array.dtype} of shape {array.shape}"
        )
    return array if array.ndim == 2 else array[:, None], None


def _named(source: Source, arrays: dict[str, Array]) -> tuple[Array, list[str]]:
    names = [
        name for name, array in arrays.items() if array.dtype.kind in "biuf" and array.ndim == 1
    ]
    if not names:
        raise source.error("none of its fields holds one real number for each point")
    return np.column_stack([arrays[name] for name in names]), names
