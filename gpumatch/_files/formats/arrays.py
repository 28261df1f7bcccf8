"""NumPy's .npy and .npz files, whose headers are checked first and whose pickles never load."""

import contextlib
import io
import math
import zipfile
from collections.abc import Iterator

import numpy as np

from ..._core.layout import Array
from ..source import Source
from ..tables.table import require_rows

NPY, ZIP = b"\x93NUMPY", (b"PK\x03\x04", b"PK\x05\x06")


def read_npy(source: Source, data: bytes) -> Array:
    file, form = io.BytesIO(data), np.lib.format
    with source.reading("NumPy"):
        # NumPy would allocate whatever the header claims.
        first = form.read_magic(file) == (1, 0)
        shape, _, dtype = (form.read_array_header_1_0 if first else form.read_array_header_2_0)(
            file
        )
        if dtype.hasobject:
            raise source.error(
                "it holds pickled Python objects, which are never loaded; save an array of numbers"
            )
        if not all(0 <= size < 2**31 for size in shape) or not dtype.itemsize or dtype.shape:
            raise source.error(f"its shape {shape} or its dtype {dtype} is past the limits")
        require_rows(
            source, math.prod(shape), (len(data) - file.tell()) // dtype.itemsize, "values"
        )
        return np.load(io.BytesIO(data), allow_pickle=False)


@contextlib.contextmanager
def zip_archive(source: Source) -> Iterator[zipfile.ZipFile]:
    """The file as an archive whose members keep within the limits."""
    with source.reading("zip"), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        source.check_size(sum(part.file_size for part in archive.infolist()), len(source.data))
        yield archive


def read_npz(source: Source) -> dict[str, Array]:
    with zip_archive(source) as archive:
        # Opening a member checks its name, which if damaged could hide the array that is wanted.
        members = {archive.open(member): member for member in archive.infolist()}
        contents = {
            member.filename[:-4]: file.read(member.file_size + 1)
            for file, member in members.items()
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
