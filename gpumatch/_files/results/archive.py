"""The container of a saved result, which docs/files.md specifies.

Every version that a release has written must stay readable. When the layout changes, raise
FORMAT_VERSION, migrate older files in `_results/loading.py`, and keep a sample in tests/data.
"""

import json
import os
import re
import zipfile
from typing import Any

import numpy as np

from ..._core.arrays import on_device, to_host
from ..formats.arrays import ZIP, read_npz, zip_archive
from ..source import FilePath, Source
from .output import replacing

FORMAT_VERSION = 6
_FLAGS = "flags.json"
_OTHER_FORMATS = r"\.(csv|tsv|txt|json|xlsx|parquet|npy|mtx|mat|h5|pkl|gz|ply|xyz|las|pcd|png|pdf)"


def require_archive_name(path: FilePath) -> None:
    """Refuse a name that promises another format, or that a file of another format has."""
    suffix = os.path.splitext(name := os.fsdecode(path))[1].lower()
    held = os.path.isfile(path) and os.path.getsize(path) and not zipfile.is_zipfile(path)
    if re.fullmatch(_OTHER_FORMATS, suffix) or (held and suffix != ".npz"):
        raise ValueError(
            f"{name} is the name of another kind of file, but save writes an .npz archive; end the "
            "name in .npz, or for a table of the pairs use the method table"
        )


def write_archive(
    path: FilePath, kind: str, values: dict[str, Any], flags: dict[str, Any] | None = None
) -> None:
    """Write a result. `flags` say how a command read the inputs."""
    arrays = {
        name: to_host(value)
        for name, value in values.items()
        if isinstance(value, np.ndarray) or on_device(value)
    }
    fields = {name: value for name, value in values.items() if name not in arrays}
    arrays |= {"format_version": FORMAT_VERSION, "kind": kind, "fields": json.dumps(fields)}
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
        if flags:
            archive.writestr(_FLAGS, json.dumps(flags))


def read_flags(path: FilePath) -> dict[str, Any]:
    with zip_archive(Source(path)) as archive:
        flags = json.loads(archive.read(_FLAGS)) if _FLAGS in archive.namelist() else {}
    return flags if isinstance(flags, dict) else {}


def read_archive(path: FilePath) -> tuple[int, str, dict[str, Any]]:
    """The format version, the name of the class, and the fields."""
    source = Source(path)
    arrays = read_npz(source) if source.data.startswith(ZIP) else {}
    try:
        version, kind = int(arrays.pop("format_version").item()), str(arrays.pop("kind").item())
        fields = dict(json.loads(arrays.pop("fields").item())) if version <= FORMAT_VERSION else {}
    except (KeyError, OverflowError, RecursionError, TypeError, ValueError):
        raise source.error(
            "it is not a gpumatch result; only an .npz result holds the proof"
        ) from None
    if version > FORMAT_VERSION:
        raise source.error(f"it has format version {version}, which needs a newer gpumatch")
    return version, kind, fields | arrays
