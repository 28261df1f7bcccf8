"""The points of one set with the lengths and the displacements of their pairs, as a PLY file."""

import numpy as np

from ..._core.layout import Array
from ..source import FilePath
from .output import replacing

_RAMP = np.array([[68, 1, 84], [33, 145, 140], [253, 231, 37]])  # from the shortest to the longest
_GREY = 160  # for a point in no pair
_TYPES = {"<f8": "double", "|u1": "uchar"}


def write_change(path: FilePath, points: Array, lengths: Array, moves: Array) -> None:
    """Points have up to 3 dimensions. One in no pair has NaN for its length and its move.

    CloudCompare takes a property whose name has "scalar" as a field to colour by. The colours are
    for readers that keep no other property.
    """
    points, moves = (np.pad(x, ((0, 0), (0, 3 - x.shape[1]))) for x in (points, moves))
    moves[np.isnan(lengths)] = np.nan
    shares = lengths / (np.nanmax(lengths, initial=0.0) or 1.0)
    colours = (np.nan_to_num(np.interp(shares, [0, 0.5, 1], x), nan=_GREY) for x in _RAMP.T)
    columns = dict(zip("xyz", points.T, strict=True))
    columns |= zip(("red", "green", "blue"), (x.round().astype("u1") for x in colours), strict=True)
    columns["scalar_length"] = lengths
    columns |= zip(("scalar_dx", "scalar_dy", "scalar_dz"), moves.T, strict=True)
    kinds = {name: "|u1" if x.dtype == np.uint8 else "<f8" for name, x in columns.items()}
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(points)}"]
    header += [f"property {_TYPES[kind]} {name}" for name, kind in kinds.items()]
    with replacing(path) as file:
        file.write("\n".join([*header, "end_header", ""]).encode())
        file.write(np.rec.fromarrays(list(columns.values()), list(kinds.items())).tobytes())
