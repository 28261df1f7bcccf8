"""What all results have in common, and what those of point sets have besides."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._files.results.archive import require_archive_name, write_archive
from .._inputs.options import flag
from .._plot.points import plot_points
from .._plot.shading import shaded_points
from .given import point_sets_of
from .saving import flattened
from .summary import summary
from .table import pairs_table


@dataclass(frozen=True, eq=False, repr=False)
class Witness:
    """Points of one side that have too few neighbours strictly nearer than the lower bound."""

    side: str  # "a" or "b"
    index: Array

    def __repr__(self) -> str:
        index = np.array2string(to_host(self.index), threshold=8)
        return f"Witness(side={self.side!r}, index={index})"


class Result:
    """The base of every result."""

    _version = 1  # of the format that added the class

    def __repr__(self) -> str:
        return summary(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result, proof included, as an .npz file that `load_result` reads."""
        require_archive_name(path)
        write_archive(path, type(self).__name__, *flattened(self))


class PointsResult(Result):
    """The base of the results for point sets.

    Their `plot` takes Matplotlib's axes or an empty figure as `ax`, and by default makes a figure.
    In a figure, points in 3 dimensions also get a close-up of the longest pair.
    """

    def table(self, a: Any, b: Any, unmatched: bool = False) -> dict[str, Array]:
        """The pairs as columns for a data frame: a_index, b_index, length, and a plan's mass.

        With `unmatched`, a point in no pair has a row too, with -1 for its mate and a NaN length.
        In a least-sum transport, so has each point at which some mass stays, with that mass.
        """
        return pairs_table(self, point_sets_of(self, a, b), flag("unmatched", unmatched))

    def _plot(self, a: Any, b: Any, title: str, ax: Any) -> Any:
        sets = point_sets_of(self, a, b)
        drawn = sets.degrees or [to_host(points) / sets.unit.ticks for points in sets.arrays]
        reach = sets.unit.radius(getattr(self, "lower_bound", 0.0))
        shaded = shaded_points(self, list(map(to_host, sets.arrays)), reach)
        return plot_points(self, drawn, pairs_table(self, sets, False), shaded, title, ax)
