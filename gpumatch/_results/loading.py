"""Reads a saved result."""

import os
from typing import Any, get_args

from .._files.results.archive import read_archive
from .base import Witness
from .classes import AnyResult
from .saving import restore
from .stats import Stats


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
    kind, values = read_archive(path)
    kinds = {x.__name__: x for x in get_args(AnyResult)}
    try:
        values["stats"] = Stats(**values["stats"])
        if "witness_side" in values:
            values["witness"] = Witness(values.pop("witness_side"), values.pop("witness_index"))
        restore(kinds[kind], values)
        return kinds[kind](**values)
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{path}: the result is incomplete or damaged ({error})") from None
