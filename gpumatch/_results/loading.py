"""Reads a saved result."""

import math
import os
from typing import Any

import numpy as np

from .._files.results.archive import read_archive
from .._proof.precision import POOLED_SHORTFALL
from . import CLASSES
from .records import Stats, Witness
from .saving import restore


def load_result(path: str | os.PathLike[str]) -> Any:  # Any, so that callers need no cast.
    """Read a result that `save`, or the command line's --out, wrote as an .npz file.

    Parameters
    ----------
    path : str or path
        The file, from this release or any earlier one.

    Returns
    -------
    result
        Of the class that was saved, with its proof. Loading does not check that; `verify` does.

    Raises
    ------
    ValueError
        If the file is no result, is damaged, or needs a newer release.

    See Also
    --------
    BottleneckMatching.save : Writes such a file, as every result can.

    Examples
    --------
    >>> import tempfile, gpumatch
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gpumatch.bottleneck_matching([0], [2]).save(f"{folder}/m.npz")
    ...     load_result(f"{folder}/m.npz").distance
    2.0
    """
    version, kind, values = read_archive(path)
    kinds = {x.__name__: x for x in CLASSES.values()}
    try:
        values["stats"] = Stats(**values["stats"])
        if "witness_side" in values:
            values["witness"] = Witness(values.pop("witness_side"), values.pop("witness_index"))
        restore(kinds[kind], values)
        if version == 2 and kind == "LeastSumMatching":
            _sum_bound_exactly(values)
        if version < 6 and "plan" in values:
            values["pooled"] = True
            if kind == "BottleneckTransport":
                values.setdefault("shortfall", POOLED_SHORTFALL)
        return kinds[kind](**values)
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{path}: the result is incomplete or damaged ({error})") from None


def _sum_bound_exactly(values: dict[str, Any]) -> None:
    """Version 2 added up the duals in floating point, which could leave the bound a little high."""
    pairs = len(values["a_index"])
    proved = math.fsum(x for side in "ab" for x in np.sort(values[f"dual_{side}"])[:pairs])
    if 0 < values["lower_bound"] - proved <= 2.0**-48 * pairs * values["total"]:
        values["lower_bound"] = max(proved, 0.0)
