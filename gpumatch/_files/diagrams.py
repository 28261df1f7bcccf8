"""Reads a persistence diagram: birth and death, with or without a column of dimensions."""

import numpy as np

from .._core.layout import Array
from . import columns as choose
from .arrays import NPY, ZIP, read_columns
from .columns import Columns
from .delimited import Text
from .points import labels
from .source import FilePath, Source
from .table import Table, require_finite

_DIMENSION = ("dim", "dimension", "degree", "homology", "homology dimension")


def read_diagram(path: FilePath, *, dimension: int | None = None, columns: Columns = None) -> Array:
    """Read a persistence diagram as a float64 array of (birth, death) rows.

    Parameters
    ----------
    path : str or path
        Delimited text, .npy or .npz. With three columns, one is the homology dimension.
    dimension : int, optional
        The homology dimension to read. It is needed if the file has several.
    columns : sequence of names, or of positions counted from 0, optional
        Birth and death, or dimension, birth and death.
    """
    return diagram_table(Source(path), dimension, columns).values


def diagram_table(source: Source, dimension: int | None, columns: Columns) -> Table:
    text = None if source.data.startswith((NPY, *ZIP)) else Text(source)
    if text and not text.numbers:
        if text.notes and not text.names:
            raise source.error("it holds text, but no bars")
        return Table(np.empty((0, 2)), ["birth", "death"])
    array, names = (np.empty((0, text.width)), text.names) if text else read_columns(source)
    if not text and not array.size:
        return Table(np.empty((0, 2)), ["birth", "death"])
    chosen = (
        _by_name(names)
        if columns is None
        else choose.requested(source, columns, names, array.shape[1])
    )
    guessed, chosen = not chosen, chosen or list(range(array.shape[1]))
    if len(chosen) not in (2, 3):
        raise source.error(
            f"a diagram has 2 or 3 columns, not {len(chosen)}; pick them with columns= (--columns)"
        )
    values = text.values(chosen, labels(names, chosen)) if text else array[:, chosen].astype(float)
    require_finite(source, values, text.numbers if text else None, infinite_ok=True)
    if guessed and len(chosen) == 3 and _dimension_is_last(source, values):
        chosen, values = [2, 0, 1], values[:, [2, 0, 1]]
    table = Table(
        np.ascontiguousarray(values[:, -2:]), labels(names, chosen[-2:]), text.notes if text else []
    )
    if len(chosen) == 3:
        _keep_dimension(source, table, values[:, 0], dimension)
    elif dimension is not None:
        table.notes.append("no column of dimensions, so every bar is read")
    return table


def _by_name(names: list[str] | None) -> list[int]:
    keys = [choose.key(name).removesuffix(" time").removesuffix("s") for name in names or ()]
    if keys.count("birth") != 1 or keys.count("death") != 1:
        return []
    return [
        *[k for k, word in enumerate(keys) if word in _DIMENSION][:1],
        keys.index("birth"),
        keys.index("death"),
    ]


def _dimension_is_last(source: Source, values: Array) -> bool:
    """GUDHI puts it first, and giotto-tda last."""
    first, last = (np.isin(values[:, k], np.arange(32)).all() for k in (0, 2))
    if first == last and not (first and source.suffix == ".pers"):
        raise source.error(
            "it is unclear which column is the dimension; "
            "give dimension, birth and death with columns= (--columns)"
        )
    return not first


def _keep_dimension(source: Source, table: Table, dimensions: Array, wanted: int | None) -> None:
    present = np.unique(dimensions)
    if wanted is None and len(present) > 1:
        listed = ", ".join(f"{value:g}" for value in present[:10])
        raise source.error(
            f"it has bars of dimensions {listed}; pick one with dimension= (--dimension)"
        )
    if wanted is not None:
        table.values = table.values[dimensions == wanted]
        table.notes.append(
            f"{len(dimensions) - len(table.values):,} bars not of dimension {wanted} left out"
        )
